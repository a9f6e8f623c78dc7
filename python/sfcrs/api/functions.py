"""One function for each method, with the parameters of its program.

Prestack `data` is an array shaped (midpoint, offset, time) or (trace, time), with `dt`, `midpoint` and `offset`;
or an RSF file, as a path or an `m8r.File`; or the result of a function that gives gathers.
"""

from typing import Any

from sfcrs.api.inputs import ArrayGeometry, checked, dataset_from, line_and_parameters, section_from, wanted_traces
from sfcrs.api.result import Result, result_of
from sfcrs.api.signatures import takes
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.methods.cds.cds_parameters import CdsParameters
from sfcrs.methods.cds.cds_stack import CdsStack
from sfcrs.methods.migration.migration_parameters import MigrationParameters
from sfcrs.methods.migration.time_migration import TimeMigration
from sfcrs.methods.partial.partial_parameters import PartialParameters, PredictionParameters
from sfcrs.methods.partial.partial_stack import PartialStack
from sfcrs.methods.redatum.redatum_parameters import RedatumParameters
from sfcrs.methods.redatum.redatuming import Redatuming
from sfcrs.methods.zo.crs_parameters import CrsParameters
from sfcrs.methods.zo.crs_stack import CrsStack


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

    `attr` is the result of `crszo`, or an attribute file. It gives v0, the surface and the operator, and `autoangle`
    keeps its dips.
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


@takes(MigrationParameters, ArrayGeometry, PrestackInput)
def cspmp(data: Any, *, attr: Any = None, csp: bool = False, **parameters: Any) -> Result:
    """Partial time migration, and the multi-parameter stack of its gathers.

    The velocity is `vel`, or comes from `attr`: the result of `crszo`, or an attribute file. The result has `image`
    and `vout`, shaped (midpoint, time). With `csp=True` it also has `csp`, shaped (midpoint, offset, time); with
    `mode="csp"` it has that in place of `image`.
    """
    line, given = line_and_parameters(data, MigrationParameters, parameters)
    known = None if attr is None else dataset_from(attr, "attr", "attr")
    return result_of(TimeMigration(line, given, known, ("csp", "vout") if csp else ("vout",)), given)


@takes(RedatumParameters)
def crsredatum(stack: Any, *, attr: Any = None, **parameters: Any) -> Result:
    """A stack and its attributes, moved to a horizontal datum. The result has `stack` and `oattr`.

    `stack` is the result of `crszo`, which brings its own attributes; or else a result, an RSF file or an array
    shaped (midpoint, time), on the grid of `attr`.
    """
    given = checked(RedatumParameters, parameters)
    known = dataset_from(stack if attr is None and isinstance(stack, Result) else attr, "attr", "attr")
    return result_of(Redatuming(section_from(stack, known), given, known), given)
