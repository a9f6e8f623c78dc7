"""The model to start from: the mean curve of the first arrivals, and the delay times of the stations.

The curve gives the layer's velocity, its mean thickness, and the velocity below it against depth. What each station
adds to that curve is its own share of the layer: delay = h·cos i / v₁, with sin i = v₁/v₂.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.errors import InputError
from sfcrs.geometry.profiles import Profile
from sfcrs.methods.common.least_squares import Sparse, regularised_least_squares, with_scaled_rows
from sfcrs.methods.refract.arrivals import RECEIVER, SOURCE, Arrivals
from sfcrs.methods.refract.layered_model import LayeredModel, ModelLayout, linear_basis

_CLASSES = 24  # of offset in the mean curve. More follow its knee better, but leave fewer picks for each median
_FLATTEST = 0.3  # of its mean slope: the least that the curve keeps. Stations that all lie up dip give less
_THICKEST = 5.0  # periods of intercept time. A thicker cover holds reflectors, and belongs to the medium
_PAST_THE_KNEE = 1.3, 2.2  # times its offset: where the head wave is measured, clear of the stations' own crossovers
_LEAST_CONTRAST = 1.1  # the medium's velocity over the layer's. Toward 1, any delay would ask for an endless thickness
_MOST_THINNING = 0.7  # of the mean thickness, so that the layer starts everywhere with some thickness

_ROBUST_ROUNDS = 4  # of reweighting. The tomography refines the result, so it need not converge
_LEAST_SCATTER = 0.05  # periods. On very good picks, smaller misfits must not count as outliers
# As weights against one pick. Triggers are damped more, so that a delay which either could explain goes to the layer.
_DELAY_DAMPING, _TRIGGER_DAMPING = 0.03, 0.3


class MeanCurve(NamedTuple):
    """The mean time of the first arrivals against offset. It starts at the source, and its slope never rises."""

    offset: Doubles
    time: Doubles

    @property
    def slowness(self) -> Doubles:
        """The slope between each two neighbouring points."""
        return np.asarray(np.diff(self.time) / np.diff(self.offset))

    def at(self, offset: Doubles | float) -> Doubles:
        return np.asarray(np.interp(offset, self.offset, self.time))


class MeanLayer(NamedTuple):
    """The one horizontal layer that explains the mean curve."""

    slowness: float
    refractor: float  # the slowness below it
    thickness: float
    crossover: float  # the offset beyond which the refracted wave comes first

    @property
    def delay_per_depth(self) -> float:
        """cos i / v₁ = √(1/v₁² - 1/v₂²)."""
        return float(np.sqrt(self.slowness**2 - self.refractor**2))


def starting_model(
    arrivals: Arrivals, ground: Profile, receivers: Doubles, period: float, free_triggers: Flags
) -> LayeredModel:
    """`free_triggers` are the shots whose time zero may be wrong."""
    curve = _mean_curve(arrivals)
    layer = _mean_layer(curve, period, float(np.median(arrivals.burial.sum(axis=1))))
    layout = ModelLayout.for_line(ground, receivers, float(curve.offset[-1]), layer.thickness)
    refracted = arrivals.where(arrivals.distance > layer.crossover)
    delays, triggers = _delay_times(refracted, curve, layout, period, free_triggers)
    # Long wavelengths that no layer can explain belong to the cover below it.
    change = np.clip(delays / layer.delay_per_depth, -_MOST_THINNING * layer.thickness, layer.thickness)
    medium = np.log(_below_layer(curve, layer, layout.levels))
    return LayeredModel(
        layout=layout,
        thickness=layer.thickness + change,
        layer=np.full(len(layout.layer_knots), np.log(layer.slowness)),
        medium=np.tile(medium, (len(layout.knots), 1)),
        triggers=triggers,
    )


def _mean_curve(arrivals: Arrivals) -> MeanCurve:
    apart = arrivals.where((arrivals.straight > 0) & (arrivals.time > 0))
    distance = apart.straight
    # The root makes the classes finer near the source, where the curve bends most.
    number = np.round(_CLASSES * np.sqrt(distance / distance.max(initial=1e-30)))
    classes = [number == each for each in np.unique(number)]
    if len(classes) < 3:
        raise InputError("the first breaks have too few different offsets for a model; three or more are needed")
    offset = np.array([0.0, *(np.median(distance[each]) for each in classes)])
    time = np.array([0.0, *(np.median(apart.time[each]) for each in classes)])
    steps = np.diff(offset)
    slowness = _never_rising(np.diff(time), steps)
    slowness = np.maximum(slowness, _FLATTEST * np.median(time[1:]) / np.median(offset[1:]))
    return MeanCurve(offset, np.append(0, np.cumsum(slowness * steps)))


def _never_rising(rises: Doubles, steps: Doubles) -> Doubles:
    """The slopes of the curve, with neighbours pooled wherever the later is the steeper (isotonic regression).

    Piece k gets min over (first ≤ k) of max over (last ≥ k) of the mean slope of the pieces from first to last.
    """
    time = np.append(0, np.cumsum(rises))
    offset = np.append(0, np.cumsum(steps))
    first, last = np.indices((len(steps), len(steps)))
    is_span = last >= first
    mean_slope = (time[last + 1] - time[first]) / np.maximum(offset[last + 1] - offset[first], 1e-30)
    mean_slope[~is_span] = -np.inf
    steepest_onward = np.maximum.accumulate(mean_slope[:, ::-1], axis=1)[:, ::-1]  # [first, k]
    return np.asarray(np.where(is_span, steepest_onward, np.inf).min(axis=0))


def _mean_layer(curve: MeanCurve, period: float, burial: float) -> MeanLayer:
    """The layer ends at the knee of the curve, or at an earlier one if that is too late for a weathered layer."""
    end = len(curve.offset) - 1
    while True:
        offset, time = curve.offset[: end + 1], curve.time[: end + 1]
        above_chord = time - offset * time[-1] / offset[-1]
        knee = max(int(np.argmax(above_chord)), 1)
        near, far = np.minimum(np.multiply(_PAST_THE_KNEE, offset[knee]), (offset[-2], offset[-1]))
        refractor = float(curve.at(far) - curve.at(near)) / (far - near)
        intercept = float(curve.at(far)) - refractor * far
        if intercept < _THICKEST * period or knee < 2:
            break
        end = min(knee, end - 1)

    direct = max(knee // 2, 1)  # a point that is surely on the direct wave
    slowness = max(time[direct] / offset[direct], _LEAST_CONTRAST * refractor)
    delay_per_depth = np.sqrt(slowness**2 - refractor**2)

    # The intercept time comes from h below the receiver, and from h - burial below the source, if that is positive.
    both_legs = max(intercept, 0) / delay_per_depth
    thickness = 0.5 * (both_legs + min(burial, both_legs))
    return MeanLayer(slowness=slowness, refractor=refractor, thickness=float(thickness), crossover=float(near))


def _below_layer(curve: MeanCurve, layer: MeanLayer, levels: Doubles) -> Doubles:
    """The slowness at depths below the base, by Herglotz and Wiechert: z(X) = (1/π) ∫₀^X arcosh(p(x)/p(X)) dx."""
    slowness = np.minimum(curve.slowness, layer.refractor)
    ratio = np.maximum(slowness / slowness[:, None], 1)  # [X, x]
    depth = np.arccosh(ratio) @ np.diff(curve.offset) / np.pi
    rising_depth = depth + 1e-9 * levels[-1] * np.arange(len(depth))  # also where two slopes are equal
    return np.asarray(np.interp(levels, rising_depth, slowness))


def _delay_times(
    refracted: Arrivals, curve: MeanCurve, layout: ModelLayout, period: float, free_triggers: Flags
) -> tuple[Doubles, Doubles]:
    """Fit t = a(source) + a(receiver) + b(shot) + curve(offset) by robust least squares.

    Returns the delays a at `layout.stations`, and the triggers b of the shots, in seconds. Only large b are kept.
    """
    knots = layout.stations.values
    shots = len(free_triggers)
    count = len(refracted)
    of_stations = linear_basis(knots, refracted.x[:, SOURCE]) + linear_basis(knots, refracted.x[:, RECEIVER])
    is_free = free_triggers[refracted.shot]
    of_shots = Sparse((is_free.astype(float), refracted.shot, np.arange(count + 1)), (count, shots))
    design = Sparse(scipy.sparse.hstack([of_stations, of_shots], format="csr"))
    residual = refracted.time - curve.at(refracted.straight)

    # The steps only fill the gaps between stations. The damping divides what shots and receivers could share.
    steps = scipy.sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(len(knots) - 1, len(knots) + shots))
    damping = scipy.sparse.diags_array(np.repeat([_DELAY_DAMPING, _TRIGGER_DAMPING], [len(knots), shots]))
    priors = Sparse(scipy.sparse.vstack([steps, damping], format="csr"))

    terms = np.zeros(design.shape[1])
    if count:
        terms = _robust_fit(design, residual, refracted.weight, priors, _LEAST_SCATTER * period)
    delays, triggers = np.split(terms, [len(knots)])

    # What all triggers share belongs to the layer, half of it at each end of a ray.
    shared = float(np.median(triggers[free_triggers])) if free_triggers.any() else 0.0
    is_large = free_triggers & (np.abs(triggers - shared) > period)  # the tomography finds the smaller ones
    return delays + 0.5 * shared, (triggers - shared) * is_large


def _robust_fit(design: Sparse, times: Doubles, quality: Doubles, priors: Sparse, least_scatter: float) -> Doubles:
    """Reweighted least squares with Cauchy's weights: a pick with twice the median misfit has half its weight."""
    terms = np.zeros(design.shape[1])
    weights = np.sqrt(quality)
    for _ in range(_ROBUST_ROUNDS):
        rows = with_scaled_rows(design, weights)
        terms += regularised_least_squares(rows, weights * (times - design @ terms), priors, -(priors @ terms))
        misfit = np.abs(times - design @ terms)
        scatter = max(2 * float(np.median(misfit)), least_scatter)
        weights = np.sqrt(quality / (1 + (misfit / scatter) ** 2))
    return terms
