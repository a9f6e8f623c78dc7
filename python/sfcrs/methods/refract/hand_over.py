"""What the later programs take from the model: its grid, the statics, v0, and the limits of the NMO velocity."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table, round_step
from sfcrs.core.errors import InputError
from sfcrs.methods.common.near_model import BLEND_ZONE, NearModel, WeatheredLayer
from sfcrs.methods.refract.coverage import depths_of_rays
from sfcrs.methods.refract.fitting import Fitted
from sfcrs.methods.refract.layered_model import LayeredModel
from sfcrs.methods.refract.refract_parameters import RefractParameters

# A layer is kept if its thickest tenth exceeds so many periods of two-way time. The mute takes the first three.
_HOLDS_REFLECTORS, _THICKEST_TENTH = 7.0, 0.9
# Where vrep= is close to the layer's own velocity, the kept layer and the depth axis would grow without limit.
_THICKEST_KEPT = 3  # times the largest thickness
_SMOOTH_ENOUGH = 3.0  # wavelengths in the medium: the standard deviation of what a smooth model can carry
_BLURRED_BASE = 0.8  # of the velocity below a sharp base: where the layer ends in a model that has no base
_BASE_STEPS = 200  # of the search for that depth, down to twice the sharp base, which finds it to 1%
# vrep= is taken for a slip of the unit below this multiple of the layer's velocity, or above this one of the medium's.
_SLOWEST_VREP, _FASTEST_VREP = 0.5, 10

# The default depth axis.
_STEP_SHARE = 0.1  # of the layer's mean thickness, so that the grid shows its base
_MOST_DEFAULT_DEPTHS = 1000  # down to the deepest ray, which limits the file's size under a thin layer
_STEP_MARGIN = 0.8  # the step is lowered by this before it is rounded, since rounding may raise it
_MOST_DEPTHS = 10**5  # as nz= allows

# The velocities for the search.
_TOP_PERIODS = 2.0  # of one-way time below a layer that is kept: over them v0 is the mean velocity
_RMS_COLUMNS = 200  # of the model at most, which are enough for a quantile along the line
_SLOW_QUANTILE = 0.05  # of those columns, so that no single slow one widens the search of the whole line
_SLOWEST, _FASTEST = 0.75, 2.0  # times the rms velocity. Dips of 60 degrees double the NMO velocity
_FASTEST_OVER_V0 = 4  # the least vmax, since rocks below the rays may be much faster than those that they reach


def weathered_layer(
    fitted: Fitted, period: float, burial: float, longest: float, given: RefractParameters
) -> WeatheredLayer:
    """The layer along the line, and what the statics are to do with it.

    `burial` is the usual depth of the sources, and `longest` the longest offset.
    """
    model, layered = fitted.model, fitted.layered
    stations = layered.layout.stations
    x = stations.values
    ground = layered.layout.ground.at(x)
    below = 1 / layered.medium_slowness(x, layered.base_at(x) + 0.5 * layered.thickness.mean())  # the velocity there
    if model.layout.has_layer:
        thickness = model.thickness
        velocity = 1 / model.layer_slowness(x)
    else:
        thickness, velocity = _blurred_layer(model, x, 2 * layered.thickness, _BLURRED_BASE * below)

    if given.vrep is None:
        smooth_slowness = _smoothed(1 / below, stations, _SMOOTH_ENOUGH * period * float(np.median(below)))
        replacement = np.maximum(1 / smooth_slowness, velocity)
    else:
        _check_vrep(given.vrep, velocity, below)
        replacement = np.full(len(x), given.vrep)

    keeps = given.keep
    if keeps is None:
        is_thick = np.quantile(2 * thickness / velocity, _THICKEST_TENTH) > _HOLDS_REFLECTORS * period
        keeps = bool(is_thick) and given.vrep is None
    kept = np.zeros(len(x))
    if keeps:
        # Only a smooth delay may stay. One that bends within the spread would pass for moveout.
        contrast = 1 / velocity - 1 / replacement
        smooth_delay = _smoothed(thickness * contrast, stations, longest)
        kept = smooth_delay / np.where(contrast > 0, contrast, np.inf)
        kept = np.minimum(kept, _THICKEST_KEPT * thickness.max())

    reach, deepest = depths_of_rays(fitted, x)
    just_below_base = ground + np.maximum(thickness, kept) + model.layout.levels[2]
    return WeatheredLayer(
        x=x,
        ground=ground,
        thickness=thickness,
        velocity=velocity,
        replacement=replacement,
        kept=kept,
        crossed=thickness - 0.5 * np.minimum(burial, thickness),
        reach=np.maximum(reach, just_below_base),
        deepest=np.maximum(deepest, just_below_base),
    )


def _check_vrep(vrep: float, in_layer: Doubles, below: Doubles) -> None:
    """Compare it with the velocities in the layer and below it."""
    if not _SLOWEST_VREP * in_layer.min() < vrep < _FASTEST_VREP * below.max():
        raise InputError(f"vrep={vrep:g} is far from the {np.median(below):.4g} below the layer; check its unit")


def _smoothed(values: Doubles, stations: Axis, length: float) -> Doubles:
    """By a Gaussian with this length as its standard deviation."""
    return np.asarray(gaussian_filter1d(values, min(length / stations.step, stations.n), mode="reflect"))


def _blurred_layer(model: LayeredModel, x: Doubles, deepest: Doubles, ends_at: Doubles) -> tuple[Doubles, Doubles]:
    """The thickness and the mean velocity of the top part that is slower than `ends_at`, down to `deepest` at most."""
    depth = np.maximum(deepest, 1e-9)[:, None] * (np.arange(_BASE_STEPS) + 0.5) / _BASE_STEPS
    slowness = model.medium_slowness(x[:, None], model.layout.ground.at(x)[:, None] + depth)
    in_layer = np.logical_and.accumulate(slowness > 1 / ends_at[:, None], axis=1)
    in_layer[:, 0] = True
    thickness = deepest * in_layer.mean(axis=1)
    velocity = in_layer.sum(axis=1) / np.sum(slowness * in_layer, axis=1)
    return thickness, velocity


def depth_axis(layer: WeatheredLayer, model: LayeredModel, unit: str, given: RefractParameters) -> Axis:
    """The given axis, or one that resolves the layer and ends below the rays."""
    first_level = model.layout.levels[1]
    wanted = np.clip(_STEP_SHARE * float(layer.thickness.mean()), _STEP_SHARE * first_level, first_level)
    wanted = max(wanted, float(np.max(layer.deepest - layer.ground.min())) / _MOST_DEFAULT_DEPTHS)
    step = given.dz or round_step(_STEP_MARGIN * wanted)
    origin = given.z0 or 0.0
    bottom = float(np.max(layer.deepest + BLEND_ZONE * (layer.deepest - layer.ground)))
    count = given.nz or max(math.ceil((bottom - origin) / step) + 1, 2)
    if count > _MOST_DEPTHS:
        raise InputError(f"dz={step:g} gives {count} depths; check its unit, and that of datum=")
    return Axis(count, origin, step, "Depth", unit)


def velocity_grid(model: LayeredModel, x: Axis, depth: Axis) -> Table:
    """The model's velocities [x, depth]. Above the ground they are those at the ground."""
    in_layer = np.zeros((x.n, depth.n))  # the share of each cell
    if model.layout.has_layer:
        in_layer = np.clip(0.5 + (model.base_at(x.values)[:, None] - depth.values) / depth.step, 0, 1)
    medium = model.medium_slowness(x.values[:, None], depth.values)
    slowness = in_layer * model.layer_slowness(x.values)[:, None] + (1 - in_layer) * medium
    return Table(1 / slowness, depth, x)


def station_statics(layer: WeatheredLayer, x: Doubles, burial: Doubles) -> Doubles:
    """The seconds to subtract at stations with these positions and depths: h·(1/v₁ - 1/vrep).

    h is the thickness below the station that is replaced. A buried station stays at its depth.
    """
    own = layer.at(x)
    crossed = np.maximum(own.thickness - burial, 0) - np.maximum(own.kept - burial, 0)
    return np.asarray(crossed * (1 / own.velocity - 1 / own.replacement))


def search_velocities(near: NearModel, time: Axis, period: float) -> tuple[Doubles, Doubles, Doubles]:
    """For the data after the statics: v0 at each column of the model; and vmin and vmax at each time."""
    x, depth = near.velocity.second, near.velocity.first
    layer = near.layer.at(x.values)
    velocity = near.after_statics(x.values, depth)

    # Sums [x, depth] from the ground down to where the rays reach.
    is_earth = (depth.values >= layer.ground[:, None]) & (depth.values <= layer.reach[:, None])
    dz = np.where(is_earth, depth.step, 0.0)
    one_way = np.cumsum(dz / velocity, axis=1)
    below_ground = np.cumsum(dz, axis=1)
    moment = np.cumsum(dz * velocity, axis=1)  # ∫v dz = ∫v² dt

    v0 = layer.replacement
    if layer.kept.any():
        top_time = np.minimum(layer.kept / layer.velocity + _TOP_PERIODS * period, one_way[:, -1])
        top_depth = np.array([np.interp(top_time[k], one_way[k], below_ground[k]) for k in range(x.n)])
        v0 = top_depth / top_time
        v0 = gaussian_filter1d(v0, _SMOOTH_ENOUGH * period * np.median(v0) / x.step, mode="reflect")

    # Below the rays the rms velocity is held constant, since a slower bed may lie there.
    columns = np.flatnonzero(one_way[:, -1] > 0)[:: x.n // _RMS_COLUMNS + 1]
    rms = np.empty((len(columns), time.n))
    for row, k in enumerate(columns):
        times = one_way[k, is_earth[k]]
        rms[row] = np.interp(0.5 * time.values, times, np.sqrt(moment[k, is_earth[k]] / times))

    vmin = _SLOWEST * np.quantile(rms, _SLOW_QUANTILE, axis=0)
    vmax = max(_FASTEST * rms.max(), _FASTEST_OVER_V0 * float(np.median(v0)))
    return v0, vmin, np.full(time.n, vmax)
