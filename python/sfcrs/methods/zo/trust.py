"""How far a section can be trusted: the agreement of two independent searches and stacks.

Each takes half of the traces. The best of many operators can make an event out of noise, but not the same one out of
other noise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.geometry.survey import Survey
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.methods.zo.crs_sections import CrsPlan
from sfcrs.runtime.threads import Threads

_PERIODS = 2.0  # the half-length of the window in time
_LATERAL_TAPS = 9  # across the aperture, within which a stack changes little
_NARROWEST = 4  # columns: the half-width of the window
_IN_A_SHOT = 4  # traces, on average, where the traces come in shots


def halves_of(survey: Survey) -> Flags:
    """For each live trace: alternate shots; for a CMP cube, or without shots, alternate traces."""
    shot = survey.line.stations(survey.order)[0].of_trace
    if survey.line.midpoint_axis is None and 1 < shot.max() + 1 <= len(shot) / _IN_A_SHOT:
        return np.asarray(shot % 2 == 1)
    gather = np.unique(survey.midpoint, return_inverse=True)[1]
    in_gather = np.arange(len(gather)) - np.searchsorted(gather, gather)
    return np.asarray((gather + in_gather) % 2 == 1)


@dataclass(frozen=True)
class TrustPlan:
    whole: CrsPlan

    @property
    def _reach(self) -> int:
        return max(round(float(np.median(self.whole.space.nodes(range(1)).apm))), _NARROWEST)

    @property
    def half(self) -> CrsPlan:
        """The stack of half the traces, on the line's own columns."""
        space = self.whole.space
        time = space.time.widened(math.ceil(_PERIODS * space.time.period))
        on_columns = replace(space, x=space.columns, time=time, fold=space.fold / 2)
        return replace(self.whole, space=on_columns, scale=1.0, share=0.5)

    def columns(self, outputs: range) -> range:
        """Those that the halves are stacked on."""
        return self.whole.space.widen(self.whole.space.nearest_columns(outputs), self._reach + 1)

    def trust(self, outputs: range, panel: Panel, is_odd: Flags, threads: Threads) -> Singles:
        """2·Σab / Σ(a² + b²) around each sample of the stacks a and b, where that is positive."""
        space, columns = self.whole.space, self.columns(outputs)
        a, b = (
            self.half.sections(("stack",), columns, _part_of(panel, rows), threads)["stack"].astype(np.float64)
            for rows in (is_odd, ~is_odd)
        )
        shared, total = (self._local_sums(each) for each in (2 * a * b, a * a + b * b))
        agreement = np.clip(shared / (total + 1e-300), 0, 1)
        place = np.clip(space.positions(outputs), 0, space.columns.n - 1) - columns.start
        left, share = place.astype(int), (place % 1)[:, None]
        section = (1 - share) * agreement[left] + share * agreement[np.minimum(left + 1, len(columns) - 1)]
        return space.time.restored(section.astype(np.float32), 1.0)

    def _local_sums(self, values: Doubles) -> Doubles:
        samples = math.floor(_PERIODS * self.whole.space.time.period)
        across = np.unique(np.round(np.linspace(-self._reach, self._reach, _LATERAL_TAPS))).astype(int)
        return _bell_sums(_bell_sums(values, across).T, np.arange(-samples, samples + 1)).T


def _bell_sums(values: Doubles, shifts: Indices) -> Doubles:
    """Along the first axis, in an order that does not depend on its length."""
    reach, sums = int(shifts.max()), np.zeros_like(values)
    padded = np.pad(values, ((reach, reach), (0, 0)))
    for shift in shifts:
        sums += math.cos(0.5 * math.pi * shift / (reach + 1)) ** 2 * padded[reach + shift : reach + shift + len(values)]
    return sums


def _part_of(panel: Panel, rows: Flags) -> Panel:
    samples = panel.samples[: len(rows)][rows] if rows.any() else np.zeros_like(panel.samples[:1])
    return panel._replace(
        samples=samples,
        midpoint=panel.midpoint[rows],
        half_offset=panel.half_offset[rows],
        elevation=panel.elevation[rows],
    )
