"""One function for each method, with the parameters of its program.

Prestack `data` is an array shaped (midpoint, offset, time) or (trace, time), with `dt`, `midpoint` and `offset`;
or an RSF file, as a path or an `m8r.File`; or the result of a function that gives gathers.
"""

from typing import Any

from sfcrs.api.inputs import ArrayGeometry, line_and_parameters
from sfcrs.api.result import Result, result_of
from sfcrs.api.signatures import takes
from sfcrs.io.parameters import PrestackInput
from sfcrs.methods.zo.parameters import CrsParameters
from sfcrs.methods.zo.stack import CrsStack


@takes(CrsParameters, ArrayGeometry, PrestackInput)
def crszo(data: Any, **parameters: Any) -> Result:
    """The zero-offset CRS stack and its wavefront attributes.

    The result has `stack`, `cmpstack`, `diffr`, `angle`, `rnip`, `rn`, `vnmo`, `coher` and `fold`, shaped
    (midpoint, time), and `attr`, shaped (dip, attribute, midpoint, time).
    """
    line, given = line_and_parameters(data, CrsParameters, parameters)
    return result_of(CrsStack(line, given), given)
