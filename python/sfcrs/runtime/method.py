"""What a method must offer to be run in blocks."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, runtime_checkable

from sfcrs.core.arrays import Singles
from sfcrs.core.dataset import Product
from sfcrs.runtime.block_progress import Pass
from sfcrs.runtime.threads import Threads

Results = dict[str, Singles]  # for each product, the rows that a block fills
Work = Callable[[Threads], Results]

TALLY = "tally"  # a result that is no product: counts, for a method that reviews them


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
        """Read the block's input. The work that is left needs no file, and can be pickled."""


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
