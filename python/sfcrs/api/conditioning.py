"""The functions that prepare traces for the stack: conditioning, statics, and the removal of multiples."""

from dataclasses import replace
from typing import Any

from sfcrs.api.area_inputs import line_or_area_and_parameters
from sfcrs.api.inputs import line_and_parameters, optional_dataset
from sfcrs.api.result import Result, on_area, on_line, result_of, result_with, with_tables
from sfcrs.api.signatures import LINE_DATA, takes
from sfcrs.geometry.line import Line
from sfcrs.methods.demultiple.demultiple_parameters import DemultipleParameters
from sfcrs.methods.prep.prep_parameters import PrepParameters
from sfcrs.methods.refract.refract_parameters import RefractParameters
from sfcrs.methods.statics.statics_parameters import StaticsParameters
from sfcrs.runtime.method import Compute
from sfcrs.runtime.resources import Resources
from sfcrs.runtime.run import joined, tell_nobody
from sfcrs.runtime.spool import Spool


@takes(PrepParameters, data=LINE_DATA)
def crsprep(data: Any, *, sx: Any = None, sy: Any = None, gx: Any = None, gy: Any = None, **parameters: Any) -> Result:
    """Condition raw records for stacking, with defaults that are measured on the records.

    It removes mains hum, kills bad traces, mutes the first breaks, attenuates ground roll, filters, whitens, resamples
    and applies a gain. The data may also be a 3-D survey: a file, or an array with its stations.

    Parameters
    ----------
    sx : array_like, optional
        The map x of each trace's source [length]. For an array (trace, time) of a 3-D survey, it and the next three
        take the place of `midpoint` and `offset`.
    sy : array_like, optional
        The map y of each trace's source [length].
    gx : array_like, optional
        The map x of each trace's receiver [length].
    gy : array_like, optional
        The map y of each trace's receiver [length].

    Returns
    -------
    Result
        It keeps the geometry, so it can be the `data` of the next function. If a direct wave gives a near-surface
        velocity, that is `parameters["v0"]`.

        data : shaped as the input, except that the time axis may be resampled
            The conditioned traces.
        killed : table
            The traces that are zero: `trace` (counted from 1), `reason`, `midpoint` [length] and the full `offset`
            [length]. A 3-D survey has `sx`, `sy`, `gx` and `gy` in place of the last two.

    Examples
    --------
    >>> data[20, 3] = 0
    >>> prepared = sfcrs.crsprep(data, band=(8, 60), decimate=1, **geometry)
    >>> prepared.data.shape
    (48, 12, 200)
    >>> prepared.killed[["trace", "reason"]].tolist()
    [(244, 'dead')]
    """
    from sfcrs.methods.prep.prep import Prep

    stations = {name: each for name, each in {"sx": sx, "sy": sy, "gx": gx, "gy": gy}.items() if each is not None}
    recording, given = line_or_area_and_parameters(data, PrepParameters, parameters | stations)
    prep = Prep(recording, given)
    result = result_of(prep, given)
    if isinstance(recording, Line):
        result = on_line(result, replace(recording, has_agc=recording.has_agc or given.gain == "agc"))
    else:
        result = on_area(result, recording)
    return with_tables(result, killed=prep.killed)


@takes(RefractParameters, data=LINE_DATA)
def crsrefract(data: Any, *, inbreaks: Any = None, **parameters: Any) -> Result:
    """Find a near-surface velocity model and refraction statics from the first breaks of raw records.

    Parameters
    ----------
    inbreaks : table or path, optional
        First-break picks to use in place of automatic picking: a table like `breaks`, a CSV file or a .sgt file.

    Returns
    -------
    Result
        Give its `statics` to `crsstatics` as `apply`. Give the whole result to `niptomo` as `near`, and to `crszo` as
        `v0`, `vmin` and `vmax`.

        vel : (midpoint, depth)
            The velocity [length/s]. Depth is positive down from `datum`.
        coverage : (midpoint, depth)
            How well rays constrain the model, from 0 to 1.
        ov0 : (midpoint,)
            The near-surface velocity of the data after the statics [length/s].
        ovmin, ovmax : (time,)
            The lowest and the highest NMO velocity to search in those data [length/s].
        breaks : table
            A row for each trace, with its picked `time` [s], the pick's `quality` and the `modelled` time [s].
        statics : table
            A row for each station, with its `static` [s] and `polarity`, and the `thickness` [length] and `velocity`
            [length/s] of the weathered layer below it.

    Notes
    -----
    The picks are inverted by delay times, and then by a first-arrival tomography. Over a weathered layer of thickness
    d and velocity v1, which is replaced by the velocity vrep, the static of a station is::

        d (1 / v1 - 1 / vrep)

    References
    ----------
    Moser. Shortest path calculation of seismic rays.

    Examples
    --------
    The first breaks here are a direct wave of 2000 m/s.

    >>> raw = event(2 * h / 2000) + 0.3 * data
    >>> near = sfcrs.crsrefract(raw, **geometry)
    >>> round(float(np.median(near.ov0)), -2)
    2000.0
    """
    from sfcrs.methods.refract.refraction import refraction

    line, given = line_and_parameters(data, RefractParameters, parameters)
    found = refraction(line, inbreaks, given, _in_memory(given), tell_nobody)
    result = result_with(found.products, found.samples, found.chosen)
    return with_tables(result, breaks=found.breaks, statics=found.statics)


@takes(StaticsParameters, data=LINE_DATA)
def crsstatics(data: Any, *, apply: Any = None, raw: Any = None, **parameters: Any) -> Result:
    """Find surface-consistent residual statics, and remove them from the data.

    Parameters
    ----------
    apply : table or path, optional
        Statics to apply in place of a search: the `statics` of this function or of `crsrefract`, or a CSV file.
    raw : array_like, path or Result, optional
        The same traces before their mute, in the same form as `data`. Their first breaks show which stations have
        reversed polarity.

    Returns
    -------
    Result
        It keeps the geometry, so it can be the `data` of the next function.

        data : shaped as the input
            The corrected traces.
        statics : table
            A row for each station: its `kind` (source or receiver), `x` and `y` [length], the delay `static` that was
            removed [s], and its `polarity` (1 or -1).

    Notes
    -----
    Each trace is correlated with a pilot trace, the partial CRS stack at its own position. Each station is shifted to
    the peak of the summed correlations of its traces. The CRS attributes are then searched again, up to `niter` times.

    References
    ----------
    Koglin, Mann and Heilmann. CRS-stack-based residual static correction.

    Examples
    --------
    This line has no statics, so none reaches a millisecond.

    >>> corrected = sfcrs.crsstatics(data, v0=2000, **geometry)
    >>> bool(np.abs(corrected.statics["static"]).max() < 0.001)
    True
    """
    from sfcrs.methods.statics.correction import correction

    line, given = line_and_parameters(data, StaticsParameters, parameters)
    raw_line = None
    if raw is not None:
        raw_line, _ = line_and_parameters(raw, StaticsParameters, parameters)
    shifting, table = correction(line, given, apply, raw_line, _in_memory(given), tell_nobody)
    return with_tables(on_line(result_of(shifting, given), line), statics=table)


@takes(DemultipleParameters, data=LINE_DATA)
def crsdemultiple(data: Any, *, attr: Any = None, **parameters: Any) -> Result:
    """Remove surface-related multiples, and events that are slower than the primaries.

    Give data without gain, or gained with a power of time.

    Parameters
    ----------
    attr : Result or path, optional
        The result of `crszo`, or an attribute file, which gives the NMO velocity of the primaries. Default: the
        attributes are searched.

    Returns
    -------
    Result
        It keeps the geometry, so it can be the `data` of the next function. `parameters["removed"]` names the stages
        that found multiples.

        primaries : shaped as the input
            The data without the multiples.
        multiples : shaped as the input
            What was removed.

    Notes
    -----
    Surface-related multiples are predicted from the data (SRME), matched to the data and subtracted. Slow events are
    modelled by a sparse Radon transform.

    References
    ----------
    Verschuur, Berkhout and Wapenaar. Adaptive surface-related multiple elimination.

    Examples
    --------
    An event of 1500 m/s is added at 0.45 s. Less than 5% of its energy is left.

    >>> slow = 0.5 * event(np.hypot(0.45, 2 * h / 1500))
    >>> cleaned = sfcrs.crsdemultiple(data + slow, mode="slow", v0=2000, vguide=2000, **geometry)
    >>> bool(np.sum((cleaned.primaries - data) ** 2) < 0.05 * np.sum(slow**2))
    True
    """
    from sfcrs.methods.demultiple.demultiple import Stages, demultiple

    line, given = line_and_parameters(data, DemultipleParameters, parameters)
    attributes = optional_dataset(attr, "attr")
    stages = Stages(_in_memory(given), lambda method, _: Spool(method, given), tell_nobody)
    subtraction = demultiple(line, given, attributes, ["multiples"], stages)
    return on_line(result_of(subtraction, given), line)


def _in_memory(resources: Resources) -> Compute:
    """Runs one stage of a method, and shows no progress."""
    return lambda method, _stage: joined(method, resources)
