"""Which half-offset vectors a survey has recorded, and regular ones that cover the same area."""

import math
from bisect import bisect_left

import numpy as np
from scipy.spatial import KDTree

from sfcrs.core.arrays import Doubles, Points
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.kernels.supergathers.offset_bins import folded

_SAMPLE = 20_000  # traces: at a fold of 200, a hundred of them stand for each vector
_PROBES = 200  # of those, around which the usual density is counted
_THINNEST = 0.1  # of the usual density. A few stray offsets must not add a trace to every bin
_FEWEST_VECTORS = 4  # by default, however low the fold: fewer would make a stack
_MOST_CANDIDATES = 10**6


class OffsetCoverage:
    """`step` gives about as many vectors as the survey's fold. Vectors lie along axes that are turned by `turn`."""

    def __init__(self, survey: AreaSurvey, turn: complex = 1) -> None:
        cell = survey.columns.step
        chosen = np.random.default_rng(0).permutation(len(survey.order))[:_SAMPLE]
        sample = folded(survey.half_offset_vector[chosen]) * cell / turn
        self._probes = sample[:_PROBES]
        self._both_ways = np.concatenate([sample, -sample])

        wanted = max(survey.fold, _FEWEST_VECTORS)
        steps = cell * np.arange(1, math.ceil(survey.largest_half_offset / cell) + 2)
        coarse_enough = bisect_left(steps, True, key=lambda step: len(self._vectors(step, step, step)) <= wanted)
        self.step = float(steps[min(coarse_enough, len(steps) - 1)])

    def vectors(self, dhx: float, dhy: float) -> Points:
        """The multiples of these steps on a half plane, as far as the survey has traces around them."""
        return self._vectors(dhx, dhy, self.step)

    def _vectors(self, dhx: float, dhy: float, least_window: float) -> Points:
        last_x = math.ceil(self._both_ways.real.max() / dhx)
        last_y = math.ceil(self._both_ways.imag.max() / dhy)
        if (2 * last_x + 1) * (last_y + 1) > _MOST_CANDIDATES:
            raise InputError(f"dhx={dhx:g} and dhy={dhy:g} give too many offset vectors; check their unit")
        lattice = np.add.outer(1j * dhy * np.arange(last_y + 1), dhx * np.arange(-last_x, last_x + 1)).ravel()
        lattice = lattice[lattice == folded(lattice)]

        def in_windows(points: Points) -> Doubles:
            return np.column_stack([points.real / max(dhx, least_window), points.imag / max(dhy, least_window)])

        tree = KDTree(in_windows(self._both_ways))
        counts, usual = (
            tree.query_ball_point(in_windows(each), 0.5, p=np.inf, return_length=True)
            for each in (lattice, self._probes)
        )
        return np.asarray(lattice[counts >= _THINNEST * np.median(usual)])
