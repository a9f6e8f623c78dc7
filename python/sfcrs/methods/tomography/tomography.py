"""The entry point of NIP-wave tomography: it checks the inputs, picks events, and names the outputs."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcrs.attributes.attribute_file import AttributeFile, check_same_grid
from sfcrs.core.arrays import Doubles, Flags, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, Product, quantity
from sfcrs.core.errors import InputError, warn
from sfcrs.core.parameters import warn_of_idle
from sfcrs.geometry.ground import ELEVATION, Ground
from sfcrs.geometry.profiles import topography_keys
from sfcrs.methods.common.near_model import NearModel
from sfcrs.methods.tomography.half_models import check_halves, depth_mismatch, picks_of_halves
from sfcrs.methods.tomography.multiple_picks import multiples_among
from sfcrs.methods.tomography.picking import SILENT, NipPicker, Scales
from sfcrs.methods.tomography.picks import NipPicks, read_picks
from sfcrs.methods.tomography.problem import TomographySetting
from sfcrs.methods.tomography.tomography_parameters import TomographyParameters
from sfcrs.methods.tomography.velocity_model import NoModelError, VelocityModel, model_from_near, model_from_picks
from sfcrs.methods.tomography.water import FAINTEST, Water

_EARLIEST = 4.0  # periods: before that, events are first breaks more often than not
_EARLIEST_AT_SEA = 2.0  # periods: a sea floor may be so early
_RINGING = 2.75  # periods: two echoes in a thin weathered layer, or one in a thick one


class Tomogram(NamedTuple):
    products: dict[str, Product]
    samples: dict[str, Singles]
    picks: NDArray[Any]
    chosen: dict[str, object]


def tomography(
    attr: Dataset,
    stack: Dataset | None,
    inpicks: Any,
    near_file: Dataset | None,
    halves: Dataset | None,
    given: TomographyParameters,
    tell: Callable[[str], None],
) -> Tomogram:
    """A velocity model in depth from the attributes `attr` of the CRS stack.

    `stack` guides the picking, and `inpicks` replaces it. `near_file` is the model of the refraction tomography, and
    `halves` holds the attributes of the odd and of the even shots. `tell` is given lines that report progress.
    The products are `vel`, `coverage`, `whole` and `start`; and with `halves`, `mismatch`.
    """
    file = AttributeFile(attr)
    if stack:
        check_same_grid(stack, file)
    if halves:
        check_halves(halves, file)
    ground = file.ground()
    scales = Scales.of(file)
    pickdx = given.pickdx or scales.step
    datum = _highest_station(ground) if given.datum is None else given.datum
    near = None if near_file is None else _near_model(near_file, file, ground, datum, given)
    setting = TomographySetting(
        file=file, ground=ground, datum=datum, period=scales.period, apm=scales.apm, near=near, water=None
    )

    if inpicks is None:
        picks = _picker(setting, stack, given).picks(pickdx)
    else:
        warn_of_idle(given, ("pickdx", "cmin", "tmin", "tmax"), "picking, which inpicks= replaces")
        picks = read_picks(inpicks, file)
    if given.water:
        setting = replace(setting, water=_water(setting, picks))
    is_multiple = _multiples(setting, picks, pickdx) if given.multiples else np.zeros(len(picks), bool)
    tell(f"{len(picks)} picks, of which {np.sum(is_multiple)} look like multiples")

    of_halves = picks_of_halves(halves, file, picks) if halves else []
    try:
        model = model_from_picks(setting, picks, ~is_multiple, of_halves, given, tell)
    except NoModelError as error:
        if near is None:
            raise
        cause = str(error).partition(";")[0]
        warn(f"{cause}; the output is the refraction model, continued below its rays with its last velocity")
        model = model_from_near(setting, near, picks, len(of_halves), given)

    depth = model.depth
    samples = _samples(setting, model)
    products = _products(file, depth, datum, near)
    return Tomogram(
        products={name: each for name, each in products.items() if name in samples},
        samples={name: each.astype(np.float32, order="C") for name, each in samples.items()},
        picks=model.picks,
        chosen={"z0": depth.origin, "dz": depth.step, "nz": depth.n, "datum": datum, "pickdx": pickdx} | model.chosen,
    )


def _highest_station(ground: Ground) -> float:
    if ground.kind != "flat" and ground.stations:
        return float(ground.stations.values.max())
    return float(ground.sites[:, ELEVATION].max())


def _picker(setting: TomographySetting, stack: Dataset | None, given: TomographyParameters) -> NipPicker:
    if given.tmin is not None:
        earliest = max(given.tmin, 1e-9)  # a pick at time zero has no ray
    elif given.water:
        earliest = _EARLIEST_AT_SEA * setting.period
    else:
        earliest = _EARLIEST * setting.period
    rejects_echoes = setting.near is not None and given.multiples
    return NipPicker(
        file=setting.file,
        ground=setting.ground,
        stack=stack,
        period=setting.period,
        apm=setting.apm,
        cmin=given.cmin,
        times=(earliest, given.tmax or math.inf),
        ringing=_RINGING * setting.period if rejects_echoes else 0.0,
        faintest=FAINTEST if given.water else SILENT,
    )


def _multiples(setting: TomographySetting, picks: NipPicks, pickdx: float) -> Flags:
    velocity = picks.velocity(setting.ground)
    is_multiple = multiples_among(picks, velocity, pickdx)
    if setting.water:
        is_multiple |= setting.water.is_multiple(picks, velocity)
    return is_multiple


def _water(setting: TomographySetting, picks: NipPicks) -> Water | None:
    if setting.near:
        raise InputError("water=y and near= both describe the top of the model; leave one of them out")
    water = Water.found_in(picks, setting.ground, setting.datum, setting.period)
    if water is None:
        warn(
            "no first event has the velocity v0, so the sea floor is unknown, and the model is smooth up to the surface"
        )
    return water


def _near_model(
    near: Dataset, file: AttributeFile, ground: Ground, datum: float, given: TomographyParameters
) -> NearModel:
    """The refraction model. If the stack took the surface as flat, the model's ground is moved onto that surface."""
    if given.vinit is not None:
        raise InputError("near= is the model to start from, so vinit= has no effect; leave one of them out")
    model = NearModel.read(near, file.x.unit, datum)
    first, last = model.layer.x[0], model.layer.x[-1]
    middle_of_line = 0.5 * (file.x.origin + file.x.last)
    if first > middle_of_line or last < middle_of_line:
        raise InputError(f"near= runs from {first:.8g} to {last:.8g}, which is not this line ({file.x})")
    if ground.kind == "flat":
        return model.hung_from(datum - float(ground.sites[0, ELEVATION]))
    return model


def _samples(setting: TomographySetting, model: VelocityModel) -> dict[str, Doubles]:
    """Each product, as [midpoint, depth]."""
    if setting.near:
        samples = _joined_with(setting.near, model, setting.file.x.values)
    else:
        samples = {"vel": model.velocity, "coverage": model.coverage, "whole": model.velocity, "start": model.start}
    if model.halves:
        odd, even = model.halves
        samples["mismatch"] = depth_mismatch(odd, even, model.depth, setting.ground_depth)
    return samples


def _joined_with(near: NearModel, model: VelocityModel, x: Doubles) -> dict[str, Doubles]:
    """Where first arrivals pass, the finer refraction model replaces the smooth one."""
    depth = model.depth
    share = near.share(x, depth)
    in_earth = depth.values >= near.layer.at(x).ground[:, None]
    after_statics = near.after_statics(x, depth)
    return {
        "vel": share * after_statics + (1 - share) * model.velocity,
        "coverage": np.maximum(model.coverage, share * in_earth),
        "whole": share * near.whole(x, depth) + (1 - share) * model.velocity,
        "start": share * after_statics + (1 - share) * model.start,
    }


def _products(file: AttributeFile, depth: Axis, datum: float, near: NearModel | None) -> dict[str, Product]:
    unit = file.x.unit
    keys = {
        **file.map().keys(unit),
        **topography_keys(None, ""),
        "crs_surface": "flat",
        "crs_datum": datum,
        "crs_format": "",
    }
    velocity = keys | quantity("velocity", "Velocity", unit and f"{unit}/s")
    to_migrate_with = Product((depth, file.x), velocity | (near.layer.replaced_keys if near else {}))
    return {
        "vel": to_migrate_with,
        "start": to_migrate_with,
        "mismatch": Product((depth, file.x), keys | quantity("mismatch", "Mismatch in depth", unit)),
        "coverage": Product((depth, file.x), keys | quantity("coverage", "Coverage")),
        "whole": Product((depth, file.x), velocity),
    }
