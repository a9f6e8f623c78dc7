"""Are the image gathers flatter than in the model that the tomography started from?"""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.dataset import Dataset, table_of
from sfcrs.methods.common.filters import running_mean
from sfcrs.report.checks.check import Check, judged, not_done
from sfcrs.report.checks.model import has_fitted_picks
from sfcrs.report.extents import last_covered
from sfcrs.report.line_results import LineResults

NAME = "gathers"

_LIMIT = 0.85  # of the starting model's flatness. A start that is right already cannot be bettered; 2% off loses more
_CHANCE = 2.0  # standard errors over the gathers, by which noise may take them below that
_BALANCE = 2.0  # wavelengths, over which the traces are balanced, or else a few loud refractions would decide
_FEWEST_OFFSETS = 4  # that are live at a depth. Fewer would give a correlation that is mostly chance
_FLOOR = 1e-6  # of the mean energy, below which a trace is not gained


def check(results: LineResults) -> Check:
    if not (results.has("gathers", "start-gathers", "velocity") and has_fitted_picks(results)):
        return not_done(NAME, "there are no image gathers in a model that was fitted to the reflections")
    final, start = results.rsf("gathers"), results.rsf("start-gathers")
    x, start_x = (each.header.axis(3, needs_step=False) for each in (final, start))
    nearest = np.round((start_x.values - x.origin) / x.step).astype(np.intp)
    shared = np.flatnonzero((nearest >= 0) & (nearest < x.n))
    if not len(shared):
        return not_done(NAME, "the gathers in the two models are not at the same midpoints")
    wavelength = np.median(table_of(results.rsf("velocity")).values) / final.header.number("fdom")
    deepest = last_covered(results.rsf("coverage")) if results.has("coverage") else None
    after = np.array([flatness(final, int(nearest[each]), wavelength, deepest) for each in shared])
    before = np.array([flatness(start, int(each), wavelength, deepest) for each in shared])
    margin = after - _LIMIT * before
    by_chance = _CHANCE * margin.std() / math.sqrt(len(margin))
    detail = (
        f"the mean correlation between the offsets of an image gather is {after.mean():.3f}, and {before.mean():.3f} "
        f"in the starting model; the lower limit is {_LIMIT * before.mean() - by_chance:.3f}"
    )
    advice = "look for multiples in the image gathers and in picks.csv, and suppress them with a higher vmin="
    return judged(NAME, margin.mean() >= -by_chance, detail, advice)


def flatness(cube: Dataset, midpoint: int, wavelength: float, deepest: float | None) -> float:
    """The mean correlation between two offsets of a gather.

    It falls steadily with the model's error. The correlation of a near and a far stack does not, since it skips
    cycles. `wavelength` and `deepest`, the last depth that counts, are in the unit of the cube's depths.
    """
    depth, offset = (cube.header.axis(k, needs_step=False) for k in (1, 2))
    traces = cube.rows(midpoint * offset.n + np.arange(offset.n))
    gather = _balanced(traces, wavelength / depth.step)
    fold = np.count_nonzero(gather, axis=0)
    energy = np.sum(gather**2, axis=0)
    counted = (fold >= _FEWEST_OFFSETS) & (depth.values <= (deepest or math.inf))
    products = gather.sum(axis=0) ** 2 - energy  # of all pairs of different offsets
    possible = (fold - 1) * energy  # what they would be if all offsets were equal
    return float(products[counted].sum() / (possible[counted].sum() + 1e-30))


def _balanced(gather: Singles, wavelength: float) -> Doubles:
    gather = gather / max(float(np.abs(gather).max()), 1e-30)
    energy = np.maximum(running_mean(gather**2, _BALANCE * wavelength), 0)
    return np.asarray(gather / np.sqrt(energy + _FLOOR * energy.mean() + 1e-30), np.float64)
