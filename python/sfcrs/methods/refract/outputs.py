"""The files of the refraction tomography, except the table of its picks."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product, quantity
from sfcrs.core.units import metres_in
from sfcrs.geometry.check.velocity import SEISMIC
from sfcrs.geometry.profiles import topography_keys
from sfcrs.io.csv_table import table_of_columns
from sfcrs.methods.common.near_model import NearModel, WeatheredLayer, no_layer_keys
from sfcrs.methods.common.shots import Shots
from sfcrs.methods.refract import hand_over
from sfcrs.methods.refract.arrivals import RECEIVER, SOURCE, Arrivals
from sfcrs.methods.refract.coverage import coverage_grid
from sfcrs.methods.refract.fitting import Fitted
from sfcrs.methods.refract.layered_model import LayeredModel
from sfcrs.methods.refract.refract_parameters import RefractParameters


def sections(
    shots: Shots, fitted: Fitted, layer: WeatheredLayer, datum: float, period: float, given: RefractParameters
) -> tuple[dict[str, Product], dict[str, Singles], dict[str, object]]:
    """The headers and the samples of the outputs, by name; and the depth axis as parameters."""
    line = shots.survey.line
    x = _positions(shots.survey.columns, fitted.model)
    depth = hand_over.depth_axis(layer, fitted.model, line.unit, given)

    # The velocities for the search come from the default grid, so that they do not depend on dz=, nz= or z0=.
    own_depth = hand_over.depth_axis(layer, fitted.model, line.unit, RefractParameters(z0=float(layer.ground.min())))
    near = NearModel(hand_over.velocity_grid(fitted.model, x, own_depth), layer)
    v0, vmin, vmax = hand_over.search_velocities(near, line.time, period)

    unit = line.unit
    metres = metres_in(unit)
    if metres:
        # Stay just inside the range that later programs accept. Over hard rock they would suspect a wrong unit.
        _, fastest = SEISMIC
        vmax = np.minimum(vmax, 0.99 * fastest / metres)
    keys = {**line.map.keys(unit), **topography_keys(None, ""), "crs_surface": "flat", "crs_datum": datum}
    keys |= {"crs_format": "", "head": "", **no_layer_keys()}
    velocity = quantity("velocity", "Velocity", f"{unit}/s" if unit else "")
    products = {
        "vel": Product((depth, x), keys | velocity | layer.keys),
        "coverage": Product((depth, x), keys | quantity("coverage", "Coverage")),
        "ov0": Product((x,), {"head": ""} | velocity),
        "ovmin": Product((line.time,), {"head": ""} | velocity),
        "ovmax": Product((line.time,), {"head": ""} | velocity),
    }
    samples = {
        "vel": hand_over.velocity_grid(fitted.model, x, depth).values,
        "coverage": coverage_grid(fitted, x, depth),
        "ov0": v0,
        "ovmin": vmin,
        "ovmax": vmax,
    }
    grid: dict[str, object] = {"z0": depth.origin, "dz": depth.step, "nz": depth.n}
    return products, {name: each.astype(np.float32, order="C") for name, each in samples.items()}, grid


def _positions(midpoints: Axis, model: LayeredModel) -> Axis:
    """The line's midpoints, and as many more as reach its outermost stations. A short spread resolves twice as many."""
    step = midpoints.step if model.layout.has_layer else midpoints.step / 2
    first, last = model.layout.ground.x[[0, -1]]
    added_before = max(math.ceil((midpoints.origin - first) / step - 1e-6), 0)
    origin = midpoints.origin - step * added_before
    count = math.ceil((max(last, midpoints.last) - origin) / step - 1e-6) + 1
    return replace(midpoints, n=count, origin=origin, step=step)


def statics_table(
    shots: Shots, arrivals: Arrivals, layer: WeatheredLayer, triggers: Doubles, is_reversed: Flags
) -> NDArray[Any]:
    """A row for each source, and then for each receiver. A source's static includes its trigger."""
    sources, receivers = shots.sources, shots.receivers
    points = np.concatenate([sources.points, receivers.points])
    position = np.concatenate([sources.position, receivers.position])
    source_burial = _mean_by_station(arrivals.burial[:, SOURCE], sources.of_trace)
    receiver_burial = _mean_by_station(arrivals.burial[:, RECEIVER], receivers.of_trace)
    of_layer = hand_over.station_statics(layer, position, np.concatenate([source_burial, receiver_burial]))
    trigger = np.append(triggers, np.zeros(len(receivers.points)))
    own = layer.at(position)
    return table_of_columns(
        kind=np.repeat(("source", "receiver"), [len(sources.points), len(receivers.points)]),
        x=points.real.round(6),
        y=points.imag.round(6),
        static=(of_layer + trigger).round(6),
        polarity=np.where(is_reversed, -1, 1),
        trigger=trigger.round(6),
        position=position.round(6),
        thickness=own.thickness.round(6),
        velocity=own.velocity.round(6),
    )


def _mean_by_station(values: Doubles, station: Indices) -> Doubles:
    return np.asarray(np.bincount(station, values) / np.bincount(station))
