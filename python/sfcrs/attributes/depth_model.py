"""A velocity model in depth: checking it against a line, and turning it into a velocity for time migration."""

from dataclasses import replace

import numpy as np

from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.core.units import length_unit, metres_in
from sfcrs.geometry.check.velocity import check_velocity
from sfcrs.geometry.survey import Survey

_SLACK = 0.02  # of its length, by which an image may pass the end of its model


def checked_model(name: str, model: Table, survey: Survey, x: Axis) -> Table:
    """One in the line's unit, whose depths ascend, and that covers the midpoints `x` as far as the line goes."""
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
    for trace, sample in np.argwhere(~(np.isfinite(model.values) & (model.values > 0)))[:1]:
        place = f"at depth {model.first.values[sample]:g} on trace {trace + 1}"
        raise InputError(
            f"{name}= holds {model.values[trace, sample]:g} {place}; velocities must be positive and finite"
        )
    check_velocity(name, float(np.median(model.values)), survey)
    if model.second.n > 1:
        low, high = np.clip(sorted((x.origin, x.last)), survey.columns.origin, survey.columns.last)
        start, end = sorted((model.second.origin, model.second.last))
        if max(start - low, high - end) > _SLACK * (high - low) + abs(model.second.step):
            raise InputError(
                f"the midpoints of {name}= ({model.second}) do not cover those of the image, {low:g} to {high:g}; "
                "check their unit, or narrow the image with x0= and nx="
            )
    return model


def rms_velocity(model: Table, time: Axis, top: float = 0.0) -> Table:
    """Against the two-way time along vertical rays from the depth `top`. The model goes on as it ends."""
    coarse = replace(
        time, n=min(time.n, 200), origin=0.0, step=max(time.last, time.step) / max(min(time.n, 200) - 1, 1)
    )
    depth = np.linspace(top, max(model.first.last, top + 1e-9), 400)
    v = model.at(depth, model.second.values)
    middle, step = 0.5 * (v[:, 1:] + v[:, :-1]), depth[1] - depth[0]
    beyond = 2 * coarse.last
    times = np.cumsum(np.column_stack([np.zeros(len(v)), 2 * step / middle, np.full(len(v), beyond)]), axis=1)
    squares = np.cumsum(np.column_stack([np.zeros(len(v)), 2 * step * middle, beyond * v[:, -1] ** 2]), axis=1)
    wanted = np.maximum(coarse.values, 1e-3 * coarse.step)
    rms = np.sqrt([np.interp(wanted, t, square) / wanted for t, square in zip(times, squares, strict=True)])
    return Table(rms, coarse, model.second)
