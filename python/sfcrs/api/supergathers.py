"""The functions that give supergathers: regular prestack data with less noise."""

from typing import Any

from sfcrs.api.inputs import dataset_from, line_and_parameters, wanted_traces
from sfcrs.api.result import Result, result_of
from sfcrs.api.signatures import LINE_DATA, takes
from sfcrs.core.errors import in_other_dimension
from sfcrs.methods.partial.partial_parameters import PartialParameters, PredictionParameters
from sfcrs.methods.partial.partial_stack import PartialStack


@takes(PartialParameters, data=LINE_DATA)
def partialcrs(data: Any, *, attr: Any, ohead: Any = None, **parameters: Any) -> Result:
    """Compute regular supergathers, without NMO correction, by the partial CRS stack.

    Parameters
    ----------
    attr : Result or path
        The result of `crszo` for this line, or its attribute file.
    ohead : array_like or path, optional
        The trace headers of the traces that are wanted: an integer array with a row for each trace, or an RSF file.
        Default: a regular grid of midpoints and offsets.

    Returns
    -------
    Result
        It can be the `data` of the next function. With `ohead`, the outputs are shaped (trace, time).

        gathers : (midpoint, offset, time)
            The supergathers.
        fold : (midpoint, offset, time)
            The number of live traces in each stack.

    Notes
    -----
    Each output sample is the stack of the traces within `apm` of its midpoint and `apdh` of its half-offset, along the
    zero-offset CRS surface that passes through the sample. `crszo` gives the equation of that surface.

    References
    ----------
    Baykulov and Gajewski (2009). Prestack seismic data enhancement with partial common-reflection-surface (CRS) stack.
    Geophysics 74, V49-V58.

    Examples
    --------
    A missing trace is filled. At its half-offset of 100 m, the first reflection arrives at 0.316 s, or sample 79.

    >>> data[24, 4] = 0
    >>> crs = sfcrs.crszo(data, v0=2000, **geometry)
    >>> filled = sfcrs.partialcrs(data, attr=crs, **geometry)
    >>> round(float(filled.gathers[24, 4, 79]), 1)
    1.0
    """
    with in_other_dimension("give it to sfpartialcrs3"):
        line, given = line_and_parameters(data, PartialParameters, parameters)
    attributes = dataset_from(attr, "attr", "attr")
    return result_of(PartialStack(line, given, attributes, wanted_traces(ohead, parameters)), given)


@takes(PredictionParameters, data=LINE_DATA)
def fopredict(data: Any, *, attr: Any, ohead: Any = None, **parameters: Any) -> Result:
    """Compute supergathers with finite-offset CRS operators, which can follow events that are not hyperbolic.

    Parameters
    ----------
    attr : Result or path
        The result of `crszo` for this line, or its attribute file.
    ohead : array_like or path, optional
        The trace headers of the traces that are wanted: an integer array with a row for each trace, or an RSF file.
        Default: a regular grid of midpoints and offsets.

    Returns
    -------
    Result
        It can be the `data` of the next function. With `ohead`, one axis of traces replaces midpoint and offset.

        gathers : (midpoint, offset, time)
            The supergathers.
        fold : (midpoint, offset, time)
            The number of live traces in each stack.
        coher : (midpoint, offset, time)
            The semblance of each stack, from 0 to 1.
        foattr : (5, midpoint, offset, time)
            The slopes p and q [s/length], and the curvatures X, H and M [s/length²].

    Notes
    -----
    Around an output sample at time T, the operator is::

        t² = (T + p m + q dh)² + T (X m² + H dh² + 2 M m dh)

    m is the distance in midpoint, and dh the distance in half-offset. The five attributes are extrapolated from those
    at zero offset, and then refined on the nearby traces.

    References
    ----------
    Wißmath, Vanelle, Schwarz and Gajewski. Prestack data enhancement with finite-offset CRS attributes.

    Examples
    --------
    At a half-offset of 200 m, the first reflection has T = 0.36 s and the slope q = 4 h / (v² T) = 0.55 ms/m.

    >>> crs = sfcrs.crszo(data, v0=2000, **geometry)
    >>> predicted = sfcrs.fopredict(data, attr=crs, **geometry)
    >>> p, q, X, H, M = predicted.foattr[:, 24, 8, 90]
    >>> bool(abs(1000 * q - 0.55) < 0.02)
    True
    """
    line, given = line_and_parameters(data, PredictionParameters, parameters)
    attributes = dataset_from(attr, "attr", "attr")
    return result_of(PartialStack(line, given, attributes, wanted_traces(ohead, parameters)), given)
