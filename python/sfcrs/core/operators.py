"""The names of the traveltime operators. They stand here so that self-documentation needs no kernel."""

from typing import Literal

OperatorName = Literal["hyperbolic", "ncrs"]  # each is a file in kernels/traveltime
