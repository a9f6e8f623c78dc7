"""How smooth the model must be, by cross-validation on whole stretches of the line.

Relaxing the smoothness always lowers the misfit, but in the end only fits errors. Neighbouring picks share their
errors: a static that is left in the data bends every event below it. So a pick that is left out alone would be
predicted by a wrong model too, and all the picks of a stretch are left out together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.methods.tomography.inversion import RELAXATION, STIFFEST, NipInversion, TracedModel

_SUBSETS = 3  # models, each without its own third of the stretches. Each costs one inversion
_STRETCH = 2.5  # steps between knots. A spline bridges a shorter gap with the errors of both sides
_FEWEST_STRETCHES = 2 * _SUBSETS  # so that each model is tested in two places

# The weight is relaxed until one of these is reached.
_SOFTEST = 0.15  # the lowest weight. No earth of the tests profits from less
_CLEARLY_WORSE = 1.2  # times the least test loss so far: the models have begun to fit errors
_CLOSE_ENOUGH = 0.5  # the mean loss, in units of the operator's error: a closer fit would explain only that error

# These choose among the weights that were tried.
_AS_GOOD = 1.02  # times the least test loss: of such models, the smoothest is taken
_WORTH_RELAXING = 0.9  # times the test loss of the stiffest model. On field picks, chance lowers it almost as much
_AT_ODDS = 0.05  # a median misfit that picks on primaries stay below. Above it, a softer model would fit multiples


class _WeightTrial(NamedTuple):
    """How well the models of one smoothing weight predict the picks that they were fitted without."""

    weight: float
    test_loss: float  # the mean over those picks
    test_misfit: float  # their median relative misfit


def best_smoothing(inversion: NipInversion, start: Doubles, primary: Flags, tell: Callable[[str], None]) -> float:
    """The smoothing weight for the model of all `primary` picks. `start` holds the starting coefficients."""
    subset = _subsets(inversion.rays[:, 0], primary, inversion.knots.x.step)
    left_out = [primary & (subset == number) for number in np.unique(subset[primary])]
    if len(left_out) < 2:
        return STIFFEST
    fitted = [primary & ~each for each in left_out]

    weight = STIFFEST
    models = [inversion.solved(start, picks, weight) for picks in fitted]
    scatter = inversion.scatter(models[0], primary)  # kept for all weights, so that their losses can be compared
    trials = []
    while True:
        trial = _WeightTrial(weight, _mean_loss(inversion, models, left_out, scatter), _median_misfit(models, left_out))
        trials.append(trial)
        tell(f"smooth={weight:.3g}: the median pick that is left out is missed by {trial.test_misfit:.2%}")

        is_overfitted = trial.test_loss > _CLEARLY_WORSE * min(each.test_loss for each in trials)
        fits_closely = _mean_loss(inversion, models, fitted, inversion.operator_error) < _CLOSE_ENOUGH
        is_softest = weight / RELAXATION < _SOFTEST
        if is_overfitted or fits_closely or is_softest:
            return _chosen_weight(trials)

        weight /= RELAXATION
        models = [inversion.stepped(model, picks, weight) for model, picks in zip(models, fitted, strict=True)]


def _chosen_weight(trials: list[_WeightTrial]) -> float:
    """`trials` run from the stiffest to the softest."""
    least_loss = min(each.test_loss for each in trials)
    best = next(each for each in trials if each.test_loss <= _AS_GOOD * least_loss)
    relaxing_hardly_helps = least_loss > _WORTH_RELAXING * trials[0].test_loss
    picks_are_at_odds = best.test_misfit > _AT_ODDS
    if relaxing_hardly_helps or picks_are_at_odds:
        return STIFFEST
    # The final model has no gaps to bridge, so it can be softer by one step.
    return best.weight / RELAXATION


def _mean_loss(inversion: NipInversion, models: list[TracedModel], picks: list[Flags], scatter: Doubles) -> float:
    """The loss per pick, where each model is judged on its own set of `picks`."""
    total = sum(inversion.loss(model, among, scatter) for model, among in zip(models, picks, strict=True))
    count = sum(int(among.sum()) for among in picks)
    return total / count


def _median_misfit(models: list[TracedModel], picks: list[Flags]) -> float:
    """Each model is judged on its own set of `picks`. A lost ray counts as the largest misfit."""
    misfits = np.concatenate([model.misfit[among] for model, among in zip(models, picks, strict=True)])
    return float(np.median(np.nan_to_num(np.abs(misfits), nan=np.inf)))


def _subsets(x: Doubles, primary: Flags, knot_step: float) -> Indices:
    """For each pick, the number of the model that is fitted without it."""
    start = x[primary].min()
    length = max(float(np.ptp(x[primary])), 1e-30)
    stretches = max(round(length / (_STRETCH * knot_step)), _FEWEST_STRETCHES)
    stretch = np.clip(stretches * (x - start) / length, 0, stretches - 1).astype(np.intp)
    return np.asarray(stretch % _SUBSETS)
