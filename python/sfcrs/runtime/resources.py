"""The parameters that say where and with how much a method runs."""

from sfcrs.core.parameters import Parameters, parameter

DEFAULT_MEMSIZE = 1024


class Cores(Parameters):
    threads: int | None = parameter(
        "threads to use", default=None, derived="OMP_NUM_THREADS, else all usable cores", least=1, most=4096
    )


class Resources(Cores):
    memsize: float | None = parameter(
        "memory for one block of the line",
        default=None,
        derived=f"RSFMEMSIZE, else {DEFAULT_MEMSIZE}",
        unit="MB",
        above=0,
    )
    scheduler: str | None = parameter("spread the blocks with Dask: local, or a scheduler's address", default=None)
    checkpoint: str | None = parameter(
        "a folder that keeps finished blocks, so that an interrupted run can resume", default=None
    )
