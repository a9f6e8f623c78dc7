"""A velocity model in depth: checking it against a line, and turning it into a velocity for time migration."""

from dataclasses import replace

import numpy as np

from sfcrs.attributes.air import without_air
from sfcrs.attributes.model_placement import on_line
from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.core.units import length_unit, metres_in
from sfcrs.geometry.check.velocity import check_velocity
from sfcrs.geometry.profiles import Profile
from sfcrs.geometry.survey import Survey

# The grid of the conversion to RMS velocity. That velocity is smooth, and a finer grid costs time for every trace.
_TIMES, _DEPTHS = 200, 400
_PARTS_OF_A_HOLE = 16  # enough to place the base of a weathered layer within 3% of its depth
_SLACK = 0.02  # of its length, by which an image may pass the end of its model


def checked_model(name: str, model: Table, survey: Survey, x: Axis, ground: Profile) -> Table:
    """The model, if it is in the line's unit, its depths ascend, and it covers the midpoints `x` within the line.

    It comes back laid on the line, and without the air above `ground`, which is the depth of the surface on the
    model's own axis.
    """
    unit = survey.line.unit
    if model.first.unit == "s" or model.first.label.lower() == "time":
        raise InputError(
            f"the first axis of {name}= is time; give interval velocities against depth, as sfniptomo does"
        )
    for axis in (model.first, model.second):
        if metres_in(axis.unit) and metres_in(unit) and length_unit(axis.unit) != unit:
            raise InputError(
                f"{name}= is in {axis.unit}, and the data are in {unit}; convert its axes and its velocities"
            )
    if model.first.step < 0:
        raise InputError(f"the depths of {name}= ({model.first}) must increase; reverse its first axis")
    model = on_line(name, model, survey.line.map.projection)
    if model.second.n > 1:
        low, high = np.clip(sorted((x.origin, x.last)), survey.columns.origin, survey.columns.last)
        start, end = sorted((model.second.origin, model.second.last))
        if max(start - low, high - end) > _SLACK * (high - low) + abs(model.second.step):
            raise InputError(
                f"the midpoints of {name}= ({model.second}) do not cover those of the image, {low:g} to {high:g}; "
                "check their unit, or narrow the image with x0= and nx="
            )
    model = without_air(name, model, ground, unit)
    wrong = ~(np.isfinite(model.values) & (model.values > 0))
    if wrong.any():
        trace, sample = np.argwhere(wrong)[0]
        place = f"at depth {model.first.values[sample]:g} on trace {trace + 1}"
        raise InputError(
            f"{name}= holds {model.values[trace, sample]:g} {place}; velocities must be positive and finite"
        )
    check_velocity(name, float(np.median(model.values)), survey)
    return model


def velocity_at(model: Table, x: Doubles, depth: Doubles) -> Doubles:
    """The velocity at single points, in the model's nearest trace. Beyond its edges the model keeps their values."""
    trace = np.clip(np.round((x - model.second.origin) / model.second.step), 0, model.second.n - 1).astype(np.intp)
    place = np.clip((depth - model.first.origin) / model.first.step, 0, model.first.n - 1)
    above = place.astype(np.intp)
    below = np.minimum(above + 1, model.first.n - 1)
    share = place - above
    return np.asarray((1 - share) * model.values[trace, above] + share * model.values[trace, below])


def vertical_time(model: Table, x: Doubles, top: Doubles, thickness: Doubles) -> Doubles:
    """One-way, in seconds, from the depth `top` down through so much of the model."""
    shares = (np.arange(_PARTS_OF_A_HOLE) + 0.5) / _PARTS_OF_A_HOLE
    slowness = sum(1 / velocity_at(model, x, top + share * thickness) for share in shares) / _PARTS_OF_A_HOLE
    return np.asarray(thickness * slowness)


def rms_velocity(model: Table, time: Axis, ground: Doubles, delay: Doubles) -> Table:
    """The RMS velocity against two-way time, √(∫ v² dt / t), along vertical rays.

    Each ray starts at the depth `ground` of its trace, at the two-way time `delay`. Below the model, the velocity is
    that of its last depth.
    """
    count = min(time.n, _TIMES)
    coarse = replace(time, n=count, origin=0.0, step=max(time.last, time.step) / max(count - 1, 1))
    rms = []
    for values, top, start in zip(model.values, ground, delay, strict=True):
        edges = np.linspace(top, max(model.first.last, top + 1e-9), _DEPTHS)
        step = edges[1] - edges[0]
        v = np.interp(0.5 * (edges[1:] + edges[:-1]), model.first.values, values)
        spent = np.append(2 * step / v, 2 * coarse.last + abs(start))  # in each layer, and below them
        times = np.append(0, np.cumsum(spent))
        squares = np.append(0, np.cumsum(spent * np.append(v, v[-1]) ** 2))  # ∫ v² dt
        wanted = np.maximum(coarse.values - start, 1e-3 * coarse.step)
        rms.append(np.sqrt(np.interp(wanted, times, squares) / wanted))
    return Table(np.array(rms), coarse, model.second)
