"""The angles of the CDS stack, and the weights that make their sum independent of the step and of the fold.

Soleimani and Mann add the stacks of all angles as they are. Here the sum is a mean over the slope p = 2 sin a / v0.
At the frequency f, an aperture of length L passes an event within Δp = 1 / (f·L) of its own slope. So the mean over a
range P of slopes returns 1 / (f·L·P) of the event, and f·L·P is the *boost* that restores it.
"""

import math
from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.geometry.ground import V0
from sfcrs.geometry.survey import Survey
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.resample import new_filter, resample
from sfcrs.methods.common.lattice import mean_taper
from sfcrs.methods.common.space import SearchSpace
from sfcrs.runtime.panels import padded_rows

_STEP = 0.35  # periods at the aperture's edge: the sum is then free of aliases up to nearly 3 times fdom
_WIDEST_STEP = 10.0  # degrees, however narrow the aperture
FILTER_REACH = 3.0  # periods: the rho filter is then true down to a third of the dominant frequency
_ONE_GATHER = 0.5  # columns: the shortest half-length of an aperture
_MOST_MAKE_UP = 1.5  # times its nominal length: the longest that an aperture counts as, beside a gap in the line


@dataclass(frozen=True)
class Angles:
    """Lengths are in columns, and times in samples."""

    step: float  # degrees
    sines: Doubles
    shares: Doubles  # of the range of slopes, for each angle
    slope_range: float  # P
    mean_taper: float  # the mean weight within a tapered aperture
    fold: Doubles  # of each column

    def weights(self, apm: Doubles, period: float, x: Doubles) -> Doubles:
        """[midpoint, node, angle], such that an event has its own amplitude at the dominant frequency.

        Where the fold varies, L is the aperture's count of traces over the fold at its centre. The centre is the part
        in which all angles agree within half a period, so that it alone makes the sum.
        """
        nominal = self._length(apm)
        centre = np.clip(0.5 * period / max(self.slope_range, 1e-9), _ONE_GATHER, 0.5 * nominal)
        fold_at_centre = np.maximum(self._traces_within(x, centre) / (2 * centre), 1e-9)
        length = np.minimum(self._traces_within(x, 0.5 * nominal) / fold_at_centre, _MOST_MAKE_UP * nominal)
        return np.multiply.outer(self._boost(length / period), self.shares)

    def restored(self, section: Singles, apm: Doubles, period: float) -> Singles:
        """The rho filter: it makes all frequencies as strong as the dominant one. `apm` is given at each sample."""
        length = self._length(apm)[:, None]
        rho = new_filter(
            len(apm), FILTER_REACH * period, lambda f: self._boost(f * length) / self._boost(length / period)
        )
        rows, filtered = padded_rows(*section.shape), padded_rows(*section.shape)
        rows[:, PAD:-PAD] = section
        resample(rows, rho, filtered)
        return filtered[:, PAD:-PAD]

    def _length(self, apm: Doubles) -> Doubles:
        """L of a full aperture, less what its taper takes."""
        return 2 * np.maximum(self.mean_taper * apm, _ONE_GATHER)

    def _traces_within(self, x: Doubles, reach: Doubles) -> Doubles:
        """[midpoint, node], with each column's traces spread evenly over its width."""
        edges, up_to_edge = np.arange(len(self.fold) + 1) - 0.5, np.concatenate([[0], np.cumsum(self.fold)])
        before, after = (np.interp(x[:, None] + side * reach, edges, up_to_edge) for side in (-1, 1))
        return np.asarray(after - before)

    def _boost(self, frequency_times_length: Doubles) -> Doubles:
        """f·L·P, which levels off smoothly at 1 where the aperture cannot tell the angles apart."""
        return np.asarray((1 + (frequency_times_length * self.slope_range) ** 4) ** 0.25)


def angles_of(space: SearchSpace, survey: Survey, da: float | None, taper: float) -> Angles:
    """Even steps from amin to amax. Near the vertical, a step da moves the aperture's edge by 2·apm·da / v0."""
    amin, amax = space.limits.amin, space.limits.amax
    v0 = float(np.median(space.ground.sites[:, V0])) / space.velocity_unit
    derived = math.degrees(0.5 * v0 * _STEP * space.time.period / max(space.widest_apm, 1e-9))
    steps = math.ceil((amax - amin) / (da or min(derived, _WIDEST_STEP)) - 1e-6)
    angles = np.radians(np.linspace(amin, amax, steps + 1))
    bounds = np.sin(np.concatenate([angles[:1], 0.5 * (angles[1:] + angles[:-1]), angles[-1:]]))
    span = float(bounds[-1] - bounds[0])
    columns = np.clip(np.round(survey.midpoint).astype(int), 0, survey.columns.n - 1)
    return Angles(
        step=(amax - amin) / steps if steps else da or _WIDEST_STEP,
        sines=np.sin(angles),
        shares=np.diff(bounds) / span if span else np.ones(1),
        slope_range=float(np.float32(2 * span / v0)),
        mean_taper=mean_taper(taper),
        fold=np.bincount(columns, minlength=survey.columns.n).astype(np.float64),
    )
