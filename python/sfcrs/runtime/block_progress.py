"""How much of a block is done. The runtime counts it from the kernels that run, so no method's physics has to."""

from collections import Counter
from collections.abc import Callable, Sequence

Pass = tuple[Callable[..., object], float]  # a kernel's run over a block's midpoints, and its usual time in any unit


class BlockProgress:
    """Tells `report` of the outputs done, in fractions that add up to their number."""

    def __init__(self, passes: Sequence[Pass], outputs: int, report: Callable[[float], None]) -> None:
        self._outputs, self._report, self._reported = outputs, report, 0.0
        self._passes = Counter(kernel.__name__ for kernel, _ in passes)
        self._shares, self._done = dict.fromkeys(self._passes, 0.0), dict.fromkeys(self._passes, 0.0)
        for kernel, time in passes:
            self._shares[kernel.__name__] += time / sum(time for _, time in passes)

    def count(self, work: Callable[..., object], share: float) -> None:
        """A kernel has done a share of one pass."""
        name = getattr(work, "func", work).__name__
        if name in self._passes:
            self._done[name] += share / self._passes[name]
        self._reach(sum(share * min(self._done[name], 1.0) for name, share in self._shares.items()))

    def finish(self) -> None:
        self._reach(1.0)

    def _reach(self, share: float) -> None:
        self._report((share - self._reported) * self._outputs)
        self._reported = share
