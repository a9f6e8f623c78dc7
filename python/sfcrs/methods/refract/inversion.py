"""First-arrival tomography: Gauss-Newton steps with robust weights and a line search.

The penalty on the model's roughness is relaxed step by step, for as long as that predicts better the picks that are
left out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.methods.common.least_squares import regularised_least_squares, with_scaled_rows
from sfcrs.methods.refract.arrivals import Arrivals
from sfcrs.methods.refract.layered_model import LayeredModel
from sfcrs.methods.refract.priors import Priors
from sfcrs.methods.refract.rays import TracedArrivals, traced
from sfcrs.runtime.threads import Threads

DEVIATION_OVER_MEDIAN = 1.48  # the standard deviation of a normal distribution, over the median of its absolute values

# Cross-validation divides the smoothing weight by a factor, from the stiffest toward the softest.
_STIFFEST, _SOFTEST = 9.0, 0.05
_RELAXATION = 3.0  # a smaller factor finds the best weight more exactly, but takes more fits
_PATIENCE = 2  # relaxations without an improvement, after which it stops. A single one may fail by chance
_WORTH_RELAXING = 0.04  # the share by which the loss of the left-out picks must fall. A tie goes to the smoother model
_CLOSE_ENOUGH = 0.05  # periods of their median misfit. Waves of that length tell nothing finer

# Gauss-Newton steps. Each traces all rays again, so stricter limits cost time.
_MOST_STEPS = 4  # at one weight
_STEPS_AFTER_RELAXING = 2  # fewer, since the model of the weight before is close already
_CONVERGED = 0.05  # the share of the cost that a step must remove, or the model is taken as it is
_STEP_SHARES = 1.0, 0.4, 0.1  # of a full step, which the line search tries in turn

# Robust standard deviations at which a pick has half its weight. A late one is more suspect: where the first arrival is
# weak, the pick falls on a later event.
_EARLY, _LATE = 2.5, 1.5
# The limits of that standard deviation, in periods. No pick is more exact, and a larger misfit is the model's fault.
_LEAST_SCATTER, _MOST_SCATTER = 0.04, 0.15
_INDEPENDENT = 8.0  # picks for each station that count as independent. Neighbouring traces share their errors


class Fit(NamedTuple):
    model: LayeredModel
    rays: TracedArrivals


def _half_weight(residual: Doubles) -> Doubles:
    """The standard deviations at which each pick has half its weight."""
    return np.where(residual < 0, _EARLY, _LATE)


@dataclass(frozen=True)
class RefractionInversion:
    """Fits a model to picks. Its cost is `loss`, of the picks, plus `Priors.cost`, of the model."""

    arrivals: Arrivals  # all of them picked
    start: LayeredModel  # the model that the priors pull toward
    period: float
    free_triggers: Flags  # of each shot: whether its time zero is unknown
    threads: Threads

    def fit_of(self, model: LayeredModel, derivatives: bool = True) -> Fit:
        return Fit(model, traced(model, self.arrivals, self.threads, derivatives))

    def residual(self, fit: Fit) -> Doubles:
        """The seconds by which each pick is later than the model's time."""
        return self.arrivals.time - fit.rays.times

    def scatter(self, fit: Fit) -> float:
        """The robust standard deviation of the picks about the model."""
        scatter = DEVIATION_OVER_MEDIAN * np.median(np.abs(self.residual(fit)))
        return float(np.clip(scatter, _LEAST_SCATTER * self.period, _MOST_SCATTER * self.period))

    def median_misfit(self, fit: Fit, among: Flags) -> float:
        """Of these picks, in seconds."""
        return float(np.median(np.abs(self.residual(fit)[among])))

    def loss(self, fit: Fit, weights: Doubles, scatter: float) -> float:
        """Cauchy's loss, which an outlier hardly raises: Σ weight·c²·ln(1 + (r / (c·scatter))²).

        r is a pick's residual, and c its `_half_weight`.
        """
        residual = self.residual(fit)
        width = _half_weight(residual)
        return float(weights @ (width**2 * np.log1p((residual / (width * scatter)) ** 2)))

    def cross_validated(self, start: Fit, left_out: Flags, tell: Callable[[str], None]) -> tuple[Fit, float]:
        """The model and the smoothing weight that best predict the picks that are left out."""
        left_out_weights = self.arrivals.weight * left_out
        remaining = replace(self.arrivals, weight=self.arrivals.weight * ~left_out)
        training = replace(self, arrivals=remaining)

        smooth = _STIFFEST
        fit = training.settled(start, smooth)
        best, best_smooth = fit, smooth
        while smooth > _SOFTEST:
            has_stalled = smooth <= best_smooth / _RELAXATION**_PATIENCE
            is_close_enough = self.median_misfit(best, left_out) < _CLOSE_ENOUGH * self.period
            if has_stalled or is_close_enough:
                break
            smooth /= _RELAXATION
            fit = training.settled(fit, smooth, _STEPS_AFTER_RELAXING)
            milliseconds = 1000 * self.median_misfit(fit, left_out)
            tell(f"smooth={smooth:.3g}: picks that are left out are missed by {milliseconds:.3g} ms")

            scatter = self.scatter(best)
            to_beat = (1 - _WORTH_RELAXING) * self.loss(best, left_out_weights, scatter)
            if self.loss(fit, left_out_weights, scatter) < to_beat:
                best, best_smooth = fit, smooth
        return best, best_smooth

    def settled(self, fit: Fit, smooth: float, steps: int = _MOST_STEPS) -> Fit:
        """The fit after Gauss-Newton steps at this smoothing weight, until they no longer help."""
        priors = Priors.of(self.start, smooth, self.period, self.free_triggers)
        for _ in range(steps):
            fit, improvement = self._stepped(fit, priors)
            if improvement < _CONVERGED:
                break
        return fit

    def _stepped(self, now: Fit, priors: Priors) -> tuple[Fit, float]:
        """The fit after one step, which is shortened until it lowers the cost; and the share of the cost it removed."""
        assert now.rays.jacobian is not None
        model = now.model
        residual = self.residual(now)
        scatter = self.scatter(now)
        independent_share = min(_INDEPENDENT * model.layout.stations.n / len(self.arrivals), 1)
        weights = independent_share * self.arrivals.weight

        # With these factors on its rows, least squares has the gradient of Cauchy's loss.
        robust = np.sqrt(weights / (scatter**2 + (residual / _half_weight(residual)) ** 2))
        data_rows = with_scaled_rows(now.rays.jacobian, robust)
        prior_rows, prior_residual = priors.linearised(model.unknowns)
        change = regularised_least_squares(data_rows, robust * residual, prior_rows, prior_residual)

        def cost(fit: Fit) -> float:
            return self.loss(fit, weights, scatter) + priors.cost(fit.model.unknowns)

        cost_now = cost(now)
        triggers = slice(len(change) - len(self.free_triggers), None)  # they are the last unknowns
        for share in _STEP_SHARES:
            step = np.clip(share * change, -priors.largest_change, priors.largest_change)
            step[triggers] *= self.free_triggers
            trial = self.fit_of(model.with_unknowns(model.unknowns + step))
            new_cost = cost(trial)
            if new_cost < cost_now:
                return trial, 1 - new_cost / cost_now
        return now, 0.0
