"""The model that the inversion starts from, as B-spline coefficients."""

from dataclasses import replace

import numpy as np

from sfcrs.attributes.air import without_air
from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.axis import Table
from sfcrs.core.errors import InputError
from sfcrs.core.units import in_unit
from sfcrs.geometry.ground import ELEVATION, V0, Ground
from sfcrs.geometry.profiles import Profile
from sfcrs.methods.common.near_model import NearModel
from sfcrs.methods.tomography.inversion import NipInversion
from sfcrs.methods.tomography.model import Knots
from sfcrs.methods.tomography.near_surface import NearPrior

# The gradients that are tried, as the velocity at the model's bottom over that at its top. Neighbours differ by under
# 10%, which one step of the inversion can make up.
_RISES = np.geomspace(0.8, 10, 30)
_RISES_BELOW_NEAR = np.geomspace(1, 5, 30)  # below a refraction model, which holds a part of the rise already
_MOST_PICKS = 300  # that judge those trials: more cost time, and only one gradient is sought
_SLOWEST = 0.3  # of v0: keeps a steep gradient positive above the mean ground
_PLAUSIBLE = 0.05, 50  # times v0: a vinit= outside this range has a wrong unit


def start_from_gradient(inversion: NipInversion, primary: Flags, ground: Ground, datum: float) -> Doubles:
    """v0, with the vertical gradient that fits the picks best."""
    knots = inversion.knots
    v0 = ground.at(knots.x.values)[:, V0, None]
    mean_ground = np.mean(datum - ground.sites[:, ELEVATION])
    relative_depth = (knots.z.values - mean_ground) / knots.thickness
    models = [np.maximum(v0 * (1 + (rise - 1) * relative_depth), _SLOWEST * v0).ravel() for rise in _RISES]
    return best_of(models, inversion, primary)


def start_from_near(inversion: NipInversion, primary: Flags, near: NearModel) -> Doubles:
    """The refraction model, and below its rays the gradient that fits the picks best."""
    prior = NearPrior.on(inversion.knots, near)
    return best_of([prior.continued(rise) for rise in _RISES_BELOW_NEAR], inversion, primary)


def start_from_given(vinit: object, knots: Knots, ground: Ground, datum: float, unit: str) -> Doubles:
    """The user's `vinit=` at the knots."""
    surface = Profile.through(ground.x.values, datum - ground.sites[:, ELEVATION], 1e-9)
    model = without_air("vinit", _as_table(vinit, datum, unit), surface, unit)
    values = model.at(knots.z.values, knots.x.values)

    v0 = ground.at(knots.x.values)[:, V0]
    lowest, highest = _PLAUSIBLE[0] * v0.min(), _PLAUSIBLE[1] * v0.max()
    if not np.all((values > lowest) & (values < highest)):
        raise InputError(
            f"vinit= runs from {values.min():g} to {values.max():g}, far from v0={v0.mean():g}; check its unit"
        )
    return np.asarray(values.ravel())


def best_of(models: list[Doubles], inversion: NipInversion, primary: Flags) -> Doubles:
    """The model with the least mean misfit, on a sample of the `primary` picks."""
    stride = primary.sum() // _MOST_PICKS + 1
    some = np.flatnonzero(primary)[::stride]
    of_some = replace(inversion, rays=inversion.rays[some], observed=inversion.observed[some])

    def mean_misfit(model: Doubles) -> float:
        sizes = np.abs(of_some.traced(model, with_derivatives=False).misfit)
        return float(np.nan_to_num(sizes, nan=1).clip(0, 1).mean())  # an outlier or a lost ray counts as 1

    return min(models, key=mean_misfit)


def _as_table(vinit: object, datum: float, unit: str) -> Table:
    """In the line's unit, with depths counted from this datum."""
    if isinstance(vinit, float):
        return Table.of(vinit)
    if not isinstance(vinit, Table) or vinit.first.unit == "s":
        raise InputError("vinit= must be a number, or a file or a result with velocities against depth")
    depth = in_unit(vinit.first, unit)
    shift = 0 if vinit.datum is None else datum - vinit.datum
    return Table(vinit.values, replace(depth, origin=depth.origin + shift), in_unit(vinit.second, unit))
