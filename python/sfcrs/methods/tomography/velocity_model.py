"""From the picks to a velocity model on the output's grid, with its coverage and the table of the picks."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.axis import Axis, round_step
from sfcrs.core.errors import InputError, warn
from sfcrs.kernels.tomography.rays import END_X, END_Z, START_X, START_Z
from sfcrs.methods.common.near_model import NearModel
from sfcrs.methods.tomography.inversion import OUTLIER, STIFFEST, NipInversion, TracedModel
from sfcrs.methods.tomography.model import Knots
from sfcrs.methods.tomography.picks import NipPicks
from sfcrs.methods.tomography.problem import TomographySetting, inversion_of, knots_for
from sfcrs.methods.tomography.smoothing import best_smoothing
from sfcrs.methods.tomography.starting_models import best_of, start_from_given, start_from_gradient, start_from_near
from sfcrs.methods.tomography.tomography_parameters import TomographyParameters
from sfcrs.runtime.threads import Threads, usable_cores

_FEWEST_PICKS = 20  # with fewer, a handful of picks on noise could decide the model

# Limits on the median misfit. Picks on noise, or all on multiples, give 0.4 or more.
_POOR_FIT = 0.1  # gives a warning
_NO_FIT = 0.25  # the refraction model, if there is one, is given instead

_SAMPLES_IN_WAVELENGTH = 16  # of the default depth step: as in the depth migration, which takes the model's own step
_PROFILE_DEPTHS = 100  # of the typical velocity function, from which the default depth axis follows
_MOST_DEPTHS = 10**5  # as for nz=


class VelocityModel(NamedTuple):
    """The arrays are [midpoint, depth]."""

    depth: Axis
    velocity: Doubles
    coverage: Doubles
    start: Doubles
    halves: list[Doubles]  # the velocities from each half of the shots
    picks: NDArray[Any]  # the table
    chosen: dict[str, object]


class NoModelError(InputError):
    """The picks are too few for a model, or no model fits them."""


def model_from_picks(
    setting: TomographySetting,
    picks: NipPicks,
    primary: Flags,
    halves: list[NipPicks],
    given: TomographyParameters,
    tell: Callable[[str], None],
) -> VelocityModel:
    """Invert the picks marked `primary`. `halves` has the same picks as each half of the shots gives them, or none."""
    water = setting.water
    in_water = ~water.is_below(picks) if water else np.zeros(len(picks), bool)
    primary = primary & ~in_water
    _check_enough(primary)

    knots = knots_for(setting, picks.where(primary), given)
    threads = Threads(given.threads or usable_cores())
    inversion = inversion_of(setting, knots, picks, threads)
    start = _starting_model(setting, inversion, primary, given.vinit)
    if setting.near:  # the refraction model's own structure is not to be smoothed away
        inversion = replace(inversion, expected_roughness=inversion.roughness @ start)

    if given.smooth:
        smooth = given.smooth
    elif given.niter == 0:
        smooth = STIFFEST
    else:
        smooth = best_smoothing(inversion, start, primary, tell)
    final = inversion.solved(start, primary, smooth, given.niter)

    deviations = inversion.deviations(final, inversion.scatter(final, primary))
    used = primary & (np.abs(deviations) < OUTLIER)
    _check_enough(used)
    misfit = float(np.median(np.abs(final.misfit[used])))
    if given.niter > 0:
        _check_fit(misfit, has_near=setting.near is not None)

    x = setting.file.x.values
    depth = _depth_axis(*_typical_velocities(knots, final.coefficients), setting, given)

    def on_grid(coefficients: Doubles) -> Doubles:
        earth = knots.on_grid(coefficients, x, depth.values)
        return water.over(earth, x, depth) if water else earth

    def model_of_half(its_picks: NipPicks) -> Doubles:
        """It has the same start, errors and smoothing as the model of all shots."""
        own = inversion_of(setting, knots, its_picks, threads)
        half = replace(inversion, rays=own.rays, observed=own.observed)
        usable = primary & (its_picks.knip > 0)
        return on_grid(half.solved(start, usable, smooth, given.niter).coefficients)

    is_lost = np.isnan(final.misfit)
    table = picks.table(
        point_x=np.where(in_water, inversion.rays[:, START_X], final.results[:, END_X]),
        point_z=np.where(in_water, inversion.rays[:, START_Z], final.results[:, END_Z]),
        misfit=np.where(in_water, 0, np.nan_to_num(np.expm1(final.misfit), nan=-1)),
        status=np.select([used, in_water, ~primary, is_lost], ["fitted", "water", "multiple", "no ray"], "outlier"),
    )
    return VelocityModel(
        depth=depth,
        velocity=on_grid(final.coefficients),
        coverage=_coverage(setting, knots, final, used, depth),
        start=on_grid(start),
        halves=[model_of_half(each) for each in halves],
        picks=table,
        chosen={
            "knotx": float(knots.x.step),
            "knotz": float(knots.z.step),
            "smooth": smooth,
            "misfit": round(misfit, 5),
        },
    )


def model_from_near(
    setting: TomographySetting, near: NearModel, picks: NipPicks, halves: int, given: TomographyParameters
) -> VelocityModel:
    """The refraction model alone, for a line whose picks give no model. `halves` is their number, 0 or 2."""
    x = setting.file.x.values
    top = float(near.layer.ground.min())
    thickness = float(near.layer.reach.max() - near.layer.ground.min())
    profile = Axis(_PROFILE_DEPTHS, top, thickness / (_PROFILE_DEPTHS - 1))
    depth = _depth_axis(profile.values, np.median(near.without_layer(x, profile), axis=0), setting, given)
    velocity = near.without_layer(x, depth)

    count = len(picks)
    table = picks.table(
        point_x=picks.x, point_z=np.zeros(count), misfit=np.full(count, -1.0), status=np.full(count, "no ray")
    )
    return VelocityModel(
        depth=depth,
        velocity=velocity,
        coverage=np.zeros_like(velocity),
        start=velocity,
        halves=[velocity] * halves,
        picks=table,
        chosen={},
    )


def _starting_model(setting: TomographySetting, inversion: NipInversion, primary: Flags, vinit: object) -> Doubles:
    knots = inversion.knots
    if vinit is not None:
        return start_from_given(vinit, knots, setting.ground, setting.datum, setting.file.x.unit)
    if setting.water:
        return best_of(setting.water.starting_models(knots.x, knots.z), inversion, primary)
    if setting.near:
        return start_from_near(inversion, primary, setting.near)
    return start_from_gradient(inversion, primary, setting.ground, setting.datum)


def _check_enough(is_usable: Flags) -> None:
    usable = is_usable.sum()
    if usable < _FEWEST_PICKS:
        raise NoModelError(
            f"too few picks for a model: {usable} usable of {len(is_usable)}, and {_FEWEST_PICKS} are needed; the stack"
            " has too few coherent events, so improve it with sfcrsprep and sfcrsstatics, or lower cmin= and pickdx="
        )


def _check_fit(misfit: float, has_near: bool) -> None:
    if has_near and misfit > _NO_FIT:
        raise NoModelError(f"the picks contradict the first breaks, since their K_NIP is missed by {misfit:.0%}")
    if misfit > _POOR_FIT:
        warn(f"the model misses the median pick's K_NIP by {misfit:.0%}; look at picks=, for multiples or a wrong v0")


def _coverage(setting: TomographySetting, knots: Knots, model: TracedModel, used: Flags, depth: Axis) -> Doubles:
    """1 - exp(-n), where n rays pass through a cell of the knots. It is 1 in water, and 0 outside the model."""
    assert model.lengths is not None
    x = setting.file.x.values
    rays_per_cell = used @ model.lengths / knots.z.step
    coverage = -np.expm1(-knots.on_grid(rays_per_cell, x, depth.values).clip(0))
    if setting.water:
        coverage = np.maximum(coverage, setting.water.share(x, depth))
    is_above_bottom = depth.values <= knots.z.last - knots.z.step
    is_below_ground = depth.values >= setting.ground_depth[:, None]
    return np.asarray(coverage * (is_above_bottom & is_below_ground))


def _typical_velocities(knots: Knots, coefficients: Doubles) -> tuple[Doubles, Doubles]:
    """Depths from the model's top to its bottom, and the median velocity at each."""
    z = np.linspace(knots.z.origin + knots.z.step, knots.z.last - knots.z.step, _PROFILE_DEPTHS)
    return z, np.median(knots.on_grid(coefficients, knots.x.values, z), axis=0)


def _depth_axis(z: Doubles, velocity: Doubles, setting: TomographySetting, given: TomographyParameters) -> Axis:
    """By default it reaches the depth of the record's last time, in these velocities at the evenly spaced depths z."""
    last_time = setting.file.time.last
    two_way_time = np.cumsum(2 * (z[1] - z[0]) / velocity)
    time_below = max(last_time - two_way_time[-1], 0)
    bottom = np.interp(last_time, two_way_time, z) + 0.5 * velocity[-1] * time_below

    short_wavelength = float(np.quantile(velocity, 0.1)) * setting.period
    wanted_step = short_wavelength / _SAMPLES_IN_WAVELENGTH
    if setting.near:  # the weathered layer must show too, but at the price of four times the depths at most
        step_for_layer = 2 * setting.near.velocity.first.step
        wanted_step = max(min(wanted_step, step_for_layer), wanted_step / 4)

    step = given.dz or round_step(wanted_step)
    origin = given.z0 or 0.0
    count = given.nz or max(math.ceil((bottom - origin) / step) + 1, 2)
    if count > _MOST_DEPTHS:
        raise InputError(f"dz={step:g} gives {count} depths; check its unit")
    return Axis(count, origin, step, "Depth", setting.file.x.unit)
