"""Taking the air out of a velocity model in depth.

Models often hold the speed of sound, zeros or a null value above the ground. No wave that was recorded went there, but
smoothing and interpolation would carry such values into the rock, and delay every ray.
"""

from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.core.axis import Table
from sfcrs.core.errors import InputError, warn
from sfcrs.core.units import metres_in
from sfcrs.geometry.profiles import Profile

_FASTEST_AIR = 360.0  # m/s: the speed of sound on the hottest day
_AIR_OVER_ROCK = 0.25  # stands in for that where the unit is unknown: water, the slowest bulk of a model, gives 0.24
_SAME_VALUE = 1e-3  # relative: a filling is one number, but for rounding
# A model's ground comes from another map, and may usually lie below the stations by the larger of these:
_SLACK_STEPS = 2  # of its depth axis
_SLACK_OF_RELIEF = 0.1
_HOLE = 3.0  # times that slack: air so deep at a single place is worth a warning
_SHARP_BASE = 2.0  # times the filling's velocity, which the rock below has at least


def without_air(name: str, model: Table, ground: Profile, unit: str) -> Table:
    """The model with each trace's first velocity in the ground continued upward. One without air is left as it is.

    `ground` is the depth of the surface, on the model's own axis. Soil can be as slow as air, so a slow top of the
    model counts as air only if it ends at the ground.
    """
    values, depth = model.values, model.first
    x = model.second.values if model.second.n > 1 else np.median(ground.x, keepdims=True)
    void = ~(np.isfinite(values) & (values > 0))
    air_cells = _leading(void | _is_slow_filling(values, void, unit))
    has_air = (air_cells > 0) & (air_cells < depth.n)
    if not has_air.any():
        return model

    above_ground = np.clip(np.ceil((ground.at(x) - depth.origin) / depth.step - 1e-3), 0, depth.n - 1).astype(np.intp)
    surveyed = has_air & (x >= ground.x[0]) & (x <= ground.x[-1])
    compared = surveyed if surveyed.any() else has_air
    below_ground = (air_cells - above_ground)[compared] * depth.step
    slack = max(_SLACK_STEPS * depth.step, _SLACK_OF_RELIEF * float(np.ptp(ground.values)))
    is_void = bool(void[has_air, 0].any())
    if np.median(below_ground) > slack:
        _name_air_below_ground(name, model, air_cells, has_air, float(np.median(below_ground)), is_void)
        return model
    if not (is_void or above_ground[has_air].any()):  # slow soil at the top of a model that starts at the ground
        return model
    if below_ground.max() > _HOLE * slack:
        warn(
            f"at {x[compared][below_ground.argmax()]:.10g}, the air in {name}= reaches {below_ground.max():g} below "
            "the stations, and is replaced by the velocity under it; check the model's ground there"
        )

    first_rock = np.where(has_air, np.maximum(air_cells, above_ground), 0)
    taken_from = np.maximum(np.arange(depth.n), first_rock[:, None])
    return replace(model, values=np.take_along_axis(values, taken_from, axis=1))


def _leading(flags: Flags) -> Indices:
    """How many cells at the top of each trace are marked."""
    return np.asarray(np.logical_and.accumulate(flags, axis=1).sum(axis=1))


def _is_slow_filling(values: Doubles, void: Flags, unit: str) -> Flags:
    """The cells that hold the value with which the top is filled, if there is one that is as slow as air."""
    top = values[~void[:, 0], 0]
    if not len(top):
        return np.zeros_like(void)
    metres = metres_in(unit)
    fastest = _FASTEST_AIR / metres if metres else _AIR_OVER_ROCK * float(np.median(values[~void]))
    slow = top[top <= fastest]
    if not len(slow):
        return np.zeros_like(void)
    filling = float(np.quantile(slow, 0.5, method="lower"))
    is_one_number = np.mean(np.abs(slow - filling) <= _SAME_VALUE * filling) > 0.5
    return np.asarray(is_one_number & (np.abs(values - filling) <= _SAME_VALUE * filling))


def _name_air_below_ground(
    name: str, model: Table, air_cells: Indices, has_air: Flags, thickness: float, is_void: bool
) -> None:
    """Velocities that are missing there are refused. Slow ones may be those of soil, and are only questioned."""
    top = model.values[has_air, 0]
    cure = "check datum= and surface=, or fill it with the velocity of the ground"
    if is_void:
        raise InputError(f"{name}= has no positive velocity down to about {thickness:g} below the stations; {cure}")
    rock = model.values[has_air, air_cells[has_air]]
    if np.median(rock / top) > _SHARP_BASE:
        warn(
            f"{name}= holds {top[0]:g} down to about {thickness:g} below the stations, and is used unchanged; "
            f"if it is air, {cure}"
        )
