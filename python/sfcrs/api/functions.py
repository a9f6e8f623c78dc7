"""One function for each method, with the parameters of its program.

Prestack `data` is an array shaped (midpoint, offset, time) or (trace, time), with `dt`, `midpoint` and `offset`;
or an RSF file, as a path or an `m8r.File`; or the result of a function that gives gathers.
"""

from typing import Any

from sfcrs.api.inputs import ArrayGeometry, dataset_from, line_and_parameters, wanted_traces
from sfcrs.api.result import Result, result_of
from sfcrs.api.signatures import takes
from sfcrs.io.parameters import PrestackInput
from sfcrs.methods.cds.parameters import CdsParameters
from sfcrs.methods.cds.stack import CdsStack
from sfcrs.methods.partial.parameters import PartialParameters, PredictionParameters
from sfcrs.methods.partial.stack import PartialStack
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


@takes(CdsParameters, ArrayGeometry, PrestackInput)
def cdsstack(data: Any, *, attr: Any = None, **parameters: Any) -> Result:
    """The common-diffraction-surface stack. The result has `stack`, shaped (midpoint, time).

    `attr` is the result of `crszo`, or an attribute file. It gives v0 and the surface, and `autoangle` keeps its dips.
    """
    line, given = line_and_parameters(data, CdsParameters, parameters)
    return result_of(CdsStack(line, given, None if attr is None else dataset_from(attr, "attr", "attr")), given)


@takes(PartialParameters, ArrayGeometry, PrestackInput)
def partialcrs(data: Any, *, attr: Any, ohead: Any = None, **parameters: Any) -> Result:
    """Regular, NMO-uncorrected supergathers by the partial CRS stack.

    `attr` is the result of `crszo`, or an attribute file. `ohead` is a table of the traces wanted: an RSF file, or an
    integer array with a row for each. The result has `gathers` and `fold`, shaped (midpoint, offset, time), or
    (trace, time) with `ohead`.
    """
    line, given = line_and_parameters(data, PartialParameters, parameters)
    return result_of(
        PartialStack(line, given, dataset_from(attr, "attr", "attr"), wanted_traces(ohead, parameters)), given
    )


@takes(PredictionParameters, ArrayGeometry, PrestackInput)
def fopredict(data: Any, *, attr: Any, ohead: Any = None, **parameters: Any) -> Result:
    """Supergathers by finite-offset operators, predicted from the zero-offset attributes and refined.

    As `partialcrs`; the result also has `coher`, and `foattr` with p, q, X, H and M along a further first axis.
    """
    line, given = line_and_parameters(data, PredictionParameters, parameters)
    return result_of(
        PartialStack(line, given, dataset_from(attr, "attr", "attr"), wanted_traces(ohead, parameters)), given
    )
