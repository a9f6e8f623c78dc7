"""The NMO velocity of a survey's first reflection, which stands in for v0 where there are no first arrivals."""

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.units import FOOT, metres_in
from sfcrs.geometry.area.area import Area
from sfcrs.methods.common.filters import running_mean, with_long_agc

_PLACES = 9  # at which a gather is scanned
_AGREEING = 3  # of them must show a reflection
_TRACES = 200  # in a gather: enough for events under noise of twice their size, from midpoints that dip hardly parts
_VELOCITIES = 300.0, 7000.0  # m/s: from dry soil to the deep crust
_VELOCITY_STEP = 1.03  # from one trial to the next. v0 only sets defaults, so it need be known no better
_STRETCH = 1.5  # t / t0, beyond which a trace is left out. That keeps any linear noise from passing for a reflection
_FEWEST_TRACES = 12  # at a time and a velocity. Fewer leave the velocity open
_EVENT_SCORE = 10.0  # semblance times fold. Noise has 1 on average, and up to 7 at its best trial
_OF_THE_BEST = 0.3  # of the gather's highest score. A weaker event may be a part of another, at a wrong velocity


def first_reflection_velocity(area: Area, frequency: float) -> float:
    """The median over some places, to three digits. 0 if the records show no reflection."""
    metres = metres_in(area.unit)
    slowest, fastest = _VELOCITIES[0] / (metres or 1.0), _VELOCITIES[1] / (metres or FOOT)
    trials = np.exp(np.arange(np.log(slowest), np.log(fastest), np.log(_VELOCITY_STEP)))
    usable = np.flatnonzero(area.usable)
    midpoint = area.midpoint[usable]
    found = []
    for place in np.random.default_rng(0).choice(midpoint, _PLACES):
        nearest = usable[np.argpartition(np.abs(midpoint - place), min(_TRACES, len(usable) - 1))[:_TRACES]]
        gather = with_long_agc(np.nan_to_num(area.traces.read(nearest), posinf=0, neginf=0))
        offset = np.abs(area.receiver[nearest] - area.source[nearest])
        period = 1 / (frequency * area.time.step)
        scores = np.array([_scores(gather, offset / velocity, area.time, period) for velocity in trials])

        best = scores.max(axis=0)
        events = np.flatnonzero(best > max(_EVENT_SCORE, _OF_THE_BEST * best.max()))
        if len(events):
            first_wavelet = scores[:, events[0] : events[0] + round(period) + 1]
            found.append(trials[first_wavelet.max(axis=1).argmax()])
    return float(f"{np.median(found):.3g}") if len(found) >= _AGREEING else 0.0


def _scores(gather: Singles, moveout: Doubles, time: Axis, period: float) -> Singles:
    """Σ(Σu)² / ΣΣu² over one period, along t² = t0² + moveout², for each t0. The period is in samples."""
    t0 = time.values.astype(np.float32)
    arrival = np.sqrt(t0**2 + moveout[:, None].astype(np.float32) ** 2)
    is_used = (arrival < _STRETCH * t0) & (arrival < time.last)
    samples = np.where(is_used, (arrival - time.origin) / time.step + 0.5, 0).astype(np.intp)
    flattened = np.take_along_axis(gather, samples, axis=1) * is_used
    stacked = running_mean(flattened.sum(axis=0) ** 2, period)
    energy = running_mean(np.sum(flattened**2, axis=0), period)
    fold = np.count_nonzero(flattened, axis=0)
    # After the AGC, a trace has an energy near 1. Far less is the silence between the events of a model.
    score = stacked / (energy + np.float32(0.1) * fold + np.float32(1e-20))
    return np.asarray(np.where(fold >= _FEWEST_TRACES, score, 0), np.float32)
