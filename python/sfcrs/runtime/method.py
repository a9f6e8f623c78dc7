"""What a method must offer to be run in blocks."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from sfcrs.core.arrays import Singles
from sfcrs.core.dataset import Product
from sfcrs.runtime.block_progress import Pass
from sfcrs.runtime.threads import Threads

Results = dict[str, Singles]  # for each product, the rows that a block fills
Work = Callable[[Threads], Results]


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
