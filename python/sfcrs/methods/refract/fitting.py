"""The stages from picks to a model: delay times, wrong triggers, and the tomography."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.errors import InputError
from sfcrs.geometry.profiles import Profile
from sfcrs.methods.refract.arrivals import Arrivals
from sfcrs.methods.refract.delay_times import starting_model
from sfcrs.methods.refract.inversion import DEVIATION_OVER_MEDIAN, Fit, RefractionInversion
from sfcrs.methods.refract.layered_model import LayeredModel
from sfcrs.runtime.threads import Threads

FEWEST_PICKS = 10  # with fewer, leaving some out can no longer test the model

# The picks that are fitted: so many for each receiver, or all of a small line. More add time, and hardly any knowledge.
_PICKS_PER_RECEIVER, _ALL_PICKS = 20, 2000
_FIRST_SMOOTH = 3.0  # stiff enough that wrong picks do not bend the model which then finds them
_SHORT_SPREAD = 100  # stations. On fewer, the picks resolve the layer itself
_EXPLAINED = 3  # standard deviations of misfit. A pick beyond that is an outlier, and its ray is no coverage

# Cross-validation leaves out one shot in five. On a line of few shots that would leave gaps, so one pick in five.
_FOLDS, _MANY_SHOTS = 5, 20

# A trigger is wrong if it exceeds both limits. Lower ones would take a shot's own near surface for its trigger.
_TRIGGER_PERIODS = 0.25
_TRIGGER_DEVIATIONS = 4.0  # robust standard deviations of all shots
_AMONG_RECEIVERS = 1.6  # receiver steps: farther from any, a shot's wrong trigger looks like a thicker layer
_NEAREST = 8  # traces of the shot, whose misfit the trigger must halve. Farther ones may be on a later event
_RECORDED = 0.75  # periods. An earlier arrival is cut by the start of the record


class Fitted(NamedTuple):
    model: LayeredModel  # that explains the picks best; on a short spread it has no sharp layer
    layered: LayeredModel  # the last model that has a sharp layer
    lengths: Doubles  # [knot, level]: the length of all rays together
    smooth: float  # the weight of smoothness
    predicts: float | None  # the median seconds by which picks that were left out are missed


@dataclass(frozen=True)
class Fitting:
    """The stations of a line, and the two fits of a model to their picks."""

    ground: Profile
    sources: Doubles  # the position of each shot
    receivers: Doubles  # their positions, rising
    period: float
    threads: Threads

    def first_model(self, arrivals: Arrivals, finds_triggers: bool) -> LayeredModel:
        """A stiff model, which guides the second picking. Its triggers are zero but for the shots that are wrong."""
        some = self._thinned(arrivals)
        has_enough_shots = len(self.sources) > 2  # for one of them to stand out
        can_tell = self._among_receivers() & (finds_triggers and has_enough_shots)
        start = starting_model(some, self.ground, self.receivers, self.period, can_tell)
        inversion = RefractionInversion(
            arrivals=some, start=start, period=self.period, free_triggers=can_tell, threads=self.threads
        )
        fit = inversion.settled(inversion.fit_of(start), _FIRST_SMOOTH)

        triggers = _wrong_triggers(fit.model.triggers, can_tell, self.period)
        for shot in np.flatnonzero(triggers).tolist():
            if not _shows_on_nearest_traces(inversion, fit, shot, triggers[shot]):
                triggers[shot] = 0
        return replace(fit.model, triggers=triggers)

    def final_model(
        self, arrivals: Arrivals, first: LayeredModel, smooth: float | None, tell: Callable[[str], None]
    ) -> Fitted:
        """The model that is delivered. Without `smooth`, cross-validation chooses that weight."""
        some = self._thinned(arrivals)
        mean_medium = np.broadcast_to(np.median(first.medium, axis=0), first.medium.shape)
        inversion = RefractionInversion(
            arrivals=some,
            start=replace(first, medium=mean_medium),
            period=self.period,
            free_triggers=first.triggers != 0,
            threads=self.threads,
        )
        fit = inversion.settled(inversion.fit_of(first), _FIRST_SMOOTH, steps=1)
        layered = fit.model

        # Under a short spread the layer is thicker than the stations are apart, and is seldom uniform.
        # The picks then resolve it, and it becomes a part of the medium.
        if first.layout.stations.n < _SHORT_SPREAD:
            inversion = replace(inversion, start=layered.without_layer())
            fit = inversion.fit_of(inversion.start)

        predicts = None
        if smooth is None:
            left_out = self._left_out(some)
            fit, smooth = inversion.cross_validated(fit, left_out, tell)
            predicts = inversion.median_misfit(fit, left_out)
        fit = inversion.settled(fit, smooth)

        if fit.model.layout.has_layer:
            layered = fit.model
        lengths = _ray_lengths(inversion, fit)
        return Fitted(model=fit.model, layered=layered, lengths=lengths, smooth=smooth, predicts=predicts)

    def _left_out(self, arrivals: Arrivals) -> Flags:
        """The picks that cross-validation must predict."""
        pick_number = np.arange(len(arrivals))
        group = arrivals.shot if len(self.sources) >= _MANY_SHOTS else pick_number
        left_out = group % _FOLDS == _FOLDS // 2
        is_usable = 0 < left_out.mean() < 0.5  # those shots may have no picks, or most of them
        return np.asarray(left_out if is_usable else pick_number % _FOLDS == 0)

    def _thinned(self, arrivals: Arrivals) -> Arrivals:
        """A random choice of the picks to fit. It favours near ones, which are few, and alone tell of the layer."""
        picked = arrivals.where(arrivals.picked)
        if len(picked) < FEWEST_PICKS:
            raise InputError(f"there are only {len(picked)} first breaks, and a model needs {FEWEST_PICKS} or more")
        most = max(_PICKS_PER_RECEIVER * len(self.receivers), _ALL_PICKS)
        lot = np.random.default_rng(0).random(len(arrivals))[arrivals.picked]
        chosen = np.argsort(lot * np.sqrt(picked.distance), kind="stable")[:most]
        return picked.where(np.sort(chosen))

    def _among_receivers(self) -> Flags:
        """Whether each shot has a receiver close to it."""
        step = float(np.median(np.diff(self.receivers)))
        after = np.clip(np.searchsorted(self.receivers, self.sources), 1, len(self.receivers) - 1)
        to_left = np.abs(self.sources - self.receivers[after - 1])
        to_right = np.abs(self.sources - self.receivers[after])
        return np.asarray(np.minimum(to_left, to_right) < _AMONG_RECEIVERS * step)


def _wrong_triggers(triggers: Doubles, can_tell: Flags, period: float) -> Doubles:
    """Zero but for the shots that stand out. What all shots share is a part of the layer."""
    if not can_tell.any():
        return np.zeros_like(triggers)
    own = triggers - np.median(triggers[can_tell])
    scatter = DEVIATION_OVER_MEDIAN * np.median(np.abs(own[can_tell]))
    limit = max(_TRIGGER_PERIODS * period, _TRIGGER_DEVIATIONS * scatter)
    is_wrong = can_tell & (np.abs(own) > limit)
    return np.asarray(own * is_wrong)


def _shows_on_nearest_traces(inversion: RefractionInversion, fit: Fit, shot: int, trigger: float) -> bool:
    """A wrong trigger delays all traces. Picks on a later event are late too, but only from some offset on."""
    arrivals = inversion.arrivals
    is_whole = fit.rays.times > _RECORDED * inversion.period
    own = np.flatnonzero((arrivals.shot == shot) & (arrivals.distance > 0) & is_whole)
    if not len(own):
        return False
    nearest = own[np.argsort(arrivals.distance[own], kind="stable")[:_NEAREST]]
    with_trigger = inversion.residual(fit)[nearest]
    without_trigger = with_trigger + trigger
    return bool(np.median(np.abs(with_trigger)) <= 0.5 * np.median(np.abs(without_trigger)))


def _ray_lengths(inversion: RefractionInversion, fit: Fit) -> Doubles:
    """[knot, level]: the summed lengths of the rays whose picks the model explains."""
    assert fit.rays.lengths is not None
    explained = np.abs(inversion.residual(fit)) < _EXPLAINED * inversion.scatter(fit)
    return np.asarray(explained @ fit.rays.lengths).reshape(fit.model.medium.shape)
