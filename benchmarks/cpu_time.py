"""CPU times, which other work on the machine disturbs less than it does the time on the clock."""

import resource

from measuring import run


def cpu_seconds(command: str) -> float:
    """Of all processes of a shell command, each on one thread, in user and in system mode."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(f"export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1; {command}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime - before.ru_utime + after.ru_stime - before.ru_stime


def least_cpu_seconds(command: str, rounds: int = 3) -> float:
    """A busy neighbour on the same core can only add to a CPU time, so the least is the best estimate."""
    return min(cpu_seconds(command) for _ in range(rounds))
