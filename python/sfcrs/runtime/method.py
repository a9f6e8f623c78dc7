"""What a method must offer to be run in blocks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, Protocol, TypeVar, runtime_checkable

from sfcrs.core.arrays import Singles
from sfcrs.core.dataset import Product
from sfcrs.runtime.block_progress import Pass
from sfcrs.runtime.threads import Threads

Results = dict[str, Singles]  # for each product, the rows that a block fills
Work = Callable[[Threads], Results]

TALLY = "tally"  # a result that is no product: counts, for a method that reviews them

_Input = TypeVar("_Input")


@dataclass(frozen=True)
class ReadingWork(Generic[_Input]):
    """Work whose input lies in a file. On a worker that does not see it, `read_there` raises `UnseenFileError`."""

    work: Callable[[_Input, Threads], Results]
    read_there: Callable[[Threads], _Input]
    read_here: Callable[[], _Input]

    def __call__(self, threads: Threads) -> Results:
        return self.with_input()(threads)

    def with_input(self) -> Work:
        """The work with its input, which is read now."""
        return partial(self.work, self.read_here())

    def without_input(self) -> Work:
        """The work for a worker, which is to read the input."""
        return partial(_read_and_work, self.read_there, self.work)


def _read_and_work(
    read: Callable[[Threads], _Input], work: Callable[[_Input, Threads], Results], threads: Threads
) -> Results:
    return work(read(threads), threads)


class Method(Protocol):
    """Maps a range of outputs, in order along the line, and the input within its halo to that range's results.

    The samples must not depend on the range that they are computed in.
    """

    @property
    def count(self) -> int:
        """How many outputs there are."""

    @property
    def products(self) -> Mapping[str, Product]:
        """What the method gives, its main result first."""

    @property
    def chosen(self) -> Mapping[str, object]:
        """The values that it has derived, by parameter name."""

    @property
    def passes(self) -> Sequence[Pass]:
        """The kernels that take a block's time, for the progress bar."""

    def memory(self, outputs: range) -> float:
        """About how many bytes the block takes."""

    def load(self, outputs: range) -> Work:
        """Read the block's input. The work that is left needs no file and can be pickled, or is a `ReadingWork`."""


@runtime_checkable
class Tiled(Protocol):
    """A method that has cut its outputs into blocks itself, as that of a 3-D survey does."""

    @property
    def blocks(self) -> Sequence[range]: ...


@runtime_checkable
class Staged(Protocol):
    """A method whose blocks read what earlier passes over all the data have left on disk."""

    def run_earlier_stages(self, report: Callable[[float], None], tell: Callable[[str], None]) -> float:
        """`report` is told of the progress, in outputs. Returns the share of the work that is left."""


@runtime_checkable
class Reviewing(Protocol):
    """A method that has something to say of the line as a whole."""

    def review(self, tallies: list[Singles]) -> None:
        """Called at the end, with the TALLY of every block, in any order."""


Compute = Callable[[Method, str], Results]  # runs a method, and may show the name of the stage
