"""The angles of the stack, and the weights that make their sum independent of the step and of the fold."""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.geometry.ground import V0
from sfcrs.geometry.survey import Survey
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.resample import new_filter, resample
from sfcrs.kernels.sweeps.stacking import EDGE_WEIGHT
from sfcrs.methods.common.space import SearchSpace
from sfcrs.runtime.panels import padded_rows

_STEP = 0.35  # periods at the aperture's edge: the sum is then free of aliases up to nearly 3 times fdom
_WIDEST_STEP = 10.0  # degrees
_FILTER_REACH = 3.0  # periods


@dataclass(frozen=True)
class Angles:
    """Summed over a range P of slopes, the means over an aperture of length L return 1 / (f·L·P) of frequency f."""

    step: float  # degrees
    sines: Doubles
    shares: Doubles  # of the range of slopes
    slope_range: float  # samples per column
    solid: float  # the mean weight of a tapered aperture
    fold: Doubles  # of each column

    def weights(self, apm: Doubles, period: float, x: Doubles) -> Doubles:
        """[midpoint, node, angle], such that an event has its own amplitude at the dominant frequency."""
        edges, running = np.arange(len(self.fold) + 1) - 0.5, np.concatenate([[0], np.cumsum(self.fold)])

        def traces_within(reach: Doubles | float) -> Doubles:
            return np.asarray(
                np.interp(x[:, None] + reach, edges, running) - np.interp(x[:, None] - reach, edges, running)
            )

        resolved = np.clip(0.5 * period / max(self.slope_range, 1e-9), 0.5, np.maximum(self.solid * apm, 0.5))
        nominal = 2 * np.maximum(self.solid * apm, 0.5)
        length = traces_within(0.5 * nominal) / np.maximum(traces_within(resolved) / (2 * resolved), 1e-9)
        return np.multiply.outer(self._boost(np.minimum(length, 1.5 * nominal) / period), self.shares)

    def restored(self, section: Singles, apm: Doubles, period: float) -> Singles:
        """The section with all frequencies as strong as the dominant one. `apm` is given at each sample."""
        length = 2 * np.maximum(self.solid * apm, 0.5)[:, None]
        fir = new_filter(
            len(apm), _FILTER_REACH * period, lambda f: self._boost(f * length) / self._boost(length / period)
        )
        rows, filtered = padded_rows(*section.shape), padded_rows(*section.shape)
        rows[:, PAD:-PAD] = section
        resample(rows, fir, filtered)
        return filtered[:, PAD:-PAD]

    def _boost(self, cycles_per_slope: Doubles) -> Doubles:
        """It levels off at 1 where the aperture cannot tell the angles apart."""
        return np.asarray((1 + (cycles_per_slope * self.slope_range) ** 4) ** 0.25)


def angles_of(space: SearchSpace, survey: Survey, da: float | None, taper: float) -> Angles:
    """Even steps from amin to amax."""
    v0 = float(np.median(space.ground.sites[:, V0])) / space.velocity_unit
    derived = math.degrees(0.5 * v0 * _STEP * space.time.period / max(space.widest_apm, 1e-9))
    steps = math.ceil((space.amax - space.amin) / (da or min(derived, _WIDEST_STEP)) - 1e-6)
    angles = np.radians(np.linspace(space.amin, space.amax, steps + 1))
    bounds = np.sin(np.concatenate([angles[:1], 0.5 * (angles[1:] + angles[:-1]), angles[-1:]]))
    span = float(bounds[-1] - bounds[0])
    columns = np.clip(np.round(survey.midpoint).astype(int), 0, survey.columns.n - 1)
    return Angles(
        step=(space.amax - space.amin) / steps if steps else da or _WIDEST_STEP,
        sines=np.sin(angles),
        shares=np.diff(bounds) / span if span else np.ones(1),
        slope_range=float(np.float32(2 * span / v0)),
        solid=1 - 0.5 * taper * (1 - EDGE_WEIGHT),
        fold=np.bincount(columns, minlength=survey.columns.n).astype(np.float64),
    )
