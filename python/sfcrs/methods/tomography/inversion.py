"""Fitting a velocity model to the picks, by Gauss-Newton steps.

The unknowns c are the model's B-spline coefficients. The data are the picks' M, the second derivative of the NIP
wave's time along the surface; `kernels/tomography/rays.py` models it. Each step lowers

    cost(c) = Σ k²·ln(1 + (r / k)²)  +  |S·c - s|²  +  w²·|R·c - q|²

The first term sums over the picks. There r = ln(modelled M / observed M) / std, with the pick's standard deviation std.
This is Cauchy's loss, with k = `_CAUCHY`: it is r² for a small misfit, and an outlier hardly raises it. The second term
holds the top of the model at known velocities. The third is the roughness, and w is the *smoothing weight*, `smooth=`.

Duveneck, "Velocity model estimation with data-derived wavefront attributes". Unlike in that paper, each ray is traced
down from its pick's own time and slope, so the reflection points are not unknowns.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.kernels.tomography.rays import MODELLED, RESULTS, Derivatives, new_scratch, trace_picks
from sfcrs.methods.common.least_squares import Sparse, least_squares
from sfcrs.methods.tomography.model import Knots
from sfcrs.runtime.threads import Threads

STIFFEST = 10.0  # the smoothing weight of the first steps. Rays in a rough model would lead those steps astray
RELAXATION = 2.0  # divides the weight from step to step. More saves steps, but each then starts farther from its goal
_FINAL_STEPS = 3  # at the final weight, so that the rays and the picks' weights can settle there

# These three are in standard deviations of a pick's misfit.
_CAUCHY = 2.0  # a pick has half its weight here. Less ignores more outliers, but also good picks while the fit is poor
OUTLIER = 4.0  # from here on a pick is reported as an outlier. Normal errors go so far once in 16,000 picks
_LOST_RAY = 10.0  # a ray that does not arrive counts as a clear outlier, so that no step profits from losing rays

_MEDIAN_TO_DEVIATION = 1.48  # for normal errors, the standard deviation is this times the median of their sizes

# The derivatives hold only near the present rays, so steps are kept short. Shorter ones are safer, but more are needed.
# The damping shapes the first steps on FORGE line 30200 and in shallow water; on the land earths it hardly acts.
_DAMPING = 0.3  # to change a coefficient by 100% costs as much as a misfit of so many standard deviations
_LARGEST_CHANGE = 0.25  # of a coefficient, in one step
_STEP_LENGTHS = 1.0, 0.4, 0.1  # fractions of the Gauss-Newton step, tried in turn. Each trial traces all rays again

_ENTRIES_PER_KNOT = 14  # in a row of derivatives, for each knot in depth: enough for a ray at 60 degrees
_RAYS_AT_A_TIME = 256  # the most that a thread takes at once. It does not change the result


class TracedModel(NamedTuple):
    """A model, and the rays of all picks in it. The two matrices are None if no derivatives were asked for."""

    coefficients: Doubles
    results: Doubles  # [pick, RESULTS]: the modelled M, and the reflection point
    misfit: Doubles  # ln(modelled M / observed M); NaN where the ray does not arrive
    jacobian: Sparse | None  # [pick, coefficient]: the derivatives of the misfit
    lengths: Sparse | None  # [pick, coefficient]: the length of the ray under each spline


@dataclass(frozen=True)
class NipInversion:
    """The data and the constraints, in the line's units. The letters are those of the cost above."""

    knots: Knots
    rays: Doubles  # [pick, (x, z, one-way time, horizontal slowness)] at the start of each ray
    observed: Doubles  # M
    operator_error: Doubles  # relative, of M. It is smooth along an event, so the scatter of misfits does not show it
    error: Doubles  # the same plus the effect of noise. It is known only up to a factor, which the misfits give
    surface: Sparse  # S, with each row divided by the error that is allowed there
    surface_values: Doubles  # s
    roughness: Sparse  # R
    expected_roughness: Doubles  # q: that of the refraction model if there is one, else zero
    threads: Threads

    def solved(self, start: Doubles, fitted: Flags, smooth: float, most_steps: int | None = None) -> TracedModel:
        """The model that fits the picks marked `fitted`, with the smoothing weight `smooth`.

        `start` holds the coefficients to start from. The first steps are stiffer than `smooth`.
        """
        model = self.traced(start)
        for weight in _smoothing_weights(smooth, most_steps):
            model = self.stepped(model, fitted, weight)
        return model

    def stepped(self, model: TracedModel, fitted: Flags, smooth: float) -> TracedModel:
        """The model after one step, which is shortened until it lowers the cost. If none does, the model stays."""
        scatter = self.scatter(model, fitted)
        constraints = Sparse(scipy.sparse.vstack([self.surface, smooth * self.roughness]))
        targets = np.append(self.surface_values, smooth * self.expected_roughness)

        def cost(of_model: TracedModel) -> float:
            violation = constraints @ of_model.coefficients - targets
            return self.loss(of_model, fitted, scatter) + float(np.sum(violation**2))

        full_change = self._gauss_newton_change(model, fitted, scatter, constraints, targets)
        largest_change = _LARGEST_CHANGE * model.coefficients
        present_cost = cost(model)
        for length in _STEP_LENGTHS:
            change = np.clip(length * full_change, -largest_change, largest_change)
            trial = self.traced(model.coefficients + change)
            if cost(trial) < present_cost:
                return trial
        return model

    def _gauss_newton_change(
        self, model: TracedModel, fitted: Flags, scatter: Doubles, constraints: Sparse, targets: Doubles
    ) -> Doubles:
        """The change Δc that solves three sets of equations, in the sense of least squares:

            (W / std)·J·Δc = -W·r              the picks, with the Jacobian J
            C·Δc = targets - C·c             the constraints C
            damping·Δc / c = 0

        The weights W = 1 / √(1 + (r / k)²) make least squares follow Cauchy's loss.
        """
        assert model.jacobian is not None
        deviations = self.deviations(model, scatter)
        is_used = fitted & ~np.isnan(model.misfit)
        weights = np.where(is_used, 1 / np.sqrt(1 + (deviations / _CAUCHY) ** 2), 0.0)

        pick_rows = scipy.sparse.diags_array(weights / scatter) @ model.jacobian
        damping_rows = scipy.sparse.diags_array(_DAMPING / model.coefficients)
        matrix = Sparse(scipy.sparse.vstack([pick_rows, constraints, damping_rows]))

        pick_side = -weights * deviations
        constraint_side = targets - constraints @ model.coefficients
        damping_side = np.zeros(len(model.coefficients))
        return least_squares(matrix, np.concatenate([pick_side, constraint_side, damping_side]))

    def scatter(self, model: TracedModel, among: Flags) -> Doubles:
        """The std of every pick: its expected error, scaled to the median misfit of the picks marked `among`."""
        sizes = np.abs(model.misfit / self.error)[among]
        sizes = np.nan_to_num(sizes, nan=np.inf)  # a lost ray counts as the largest misfit
        scale = _MEDIAN_TO_DEVIATION * np.median(sizes)  # infinite if most rays are lost: the picks then have no weight
        return np.asarray(np.maximum(scale * self.error, self.operator_error))

    def deviations(self, model: TracedModel, scatter: Doubles) -> Doubles:
        """The r of every pick: its misfit, in standard deviations."""
        return np.asarray(np.nan_to_num(model.misfit / scatter, nan=_LOST_RAY))

    def loss(self, model: TracedModel, among: Flags, scatter: Doubles) -> float:
        """The first term of the cost, summed over the picks marked `among`."""
        deviations = self.deviations(model, scatter)[among]
        return float(_CAUCHY**2 * np.log1p((deviations / _CAUCHY) ** 2).sum())

    def traced(self, coefficients: Doubles, with_derivatives: bool = True) -> TracedModel:
        """Trace the ray of every pick through the model that has these coefficients."""
        picks = len(self.rays)
        spline = self.knots.spline(coefficients)
        results = np.zeros((picks, RESULTS))
        derivatives = self._empty_derivatives(rows=picks if with_derivatives else 0)
        work = partial(trace_picks, spline, self.rays, results, derivatives)
        self.threads.each(range(picks), work, partial(new_scratch, spline), most=_RAYS_AT_A_TIME)

        modelled = np.where(results[:, MODELLED] > 0, results[:, MODELLED], np.nan)
        misfit = np.log(modelled / self.observed)
        if not with_derivatives:
            return TracedModel(coefficients, results, misfit, jacobian=None, lengths=None)
        jacobian, lengths = _as_matrices(derivatives, modelled, coefficients.size)
        return TracedModel(coefficients, results, misfit, jacobian, lengths)

    def _empty_derivatives(self, rows: int) -> Derivatives:
        """Rows that are long enough for all the splines that one ray meets."""
        x, z = self.knots.x, self.knots.z
        aspect = max(z.step / x.step, 1)  # a slanted ray crosses more cells where those are narrow
        entries = min(int(_ENTRIES_PER_KNOT * z.n * aspect), x.n * z.n)
        shape = rows, entries
        return Derivatives(coefficient=np.zeros(shape, np.int32), of_M=np.zeros(shape), length=np.zeros(shape))


def _smoothing_weights(final: float, most_steps: int | None) -> list[float]:
    """The weight of each step. For a final weight of 2, they are 10, 10, 5, 2.5, 2, 2 and 2."""
    relaxations = max(math.ceil(math.log(STIFFEST / final, RELAXATION)), 0)
    stiffer = [STIFFEST / RELAXATION**k for k in range(relaxations)]
    if stiffer:
        stiffer.insert(0, STIFFEST)  # the starting model is far off, and needs a second step at this weight
    if most_steps is None:
        return stiffer + [final] * _FINAL_STEPS
    final_steps = min(most_steps, _FINAL_STEPS)  # where steps are few, these are the last to be dropped
    return stiffer[: most_steps - final_steps] + [final] * final_steps


def _as_matrices(derivatives: Derivatives, modelled: Doubles, coefficients: int) -> tuple[Sparse, Sparse]:
    """The Jacobian of ln M, and the lengths of the rays. A ray that does not arrive has an empty row."""
    arrives = ~np.isnan(modelled)
    is_entry = (derivatives.of_M != 0) & arrives[:, None]
    entries_per_row = is_entry.sum(axis=1)
    row_starts = np.append(0, np.cumsum(entries_per_row))
    columns = derivatives.coefficient[is_entry]
    shape = len(modelled), coefficients

    of_log_M = derivatives.of_M[is_entry] / np.repeat(modelled, entries_per_row)  # d(ln M) = dM / M
    jacobian = Sparse((of_log_M, columns, row_starts), shape)
    lengths = Sparse((derivatives.length[is_entry], columns, row_starts), shape)
    return jacobian, lengths
