"""From the traces of a block to its images and common-scatterpoint gathers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sfcrs.attributes.apertures import Aperture
from sfcrs.core.arrays import Doubles, Flags, Singles
from sfcrs.geometry.survey import in_columns
from sfcrs.kernels.imaging.line_legs import Classes
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.kernels.sweeps.gather import PAD, Panel
from sfcrs.methods.common.halves import WINDOW_PERIODS, agreement
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.common.weighing import ramp, sums_across
from sfcrs.methods.migration.image_gathers import Migrated, Migration
from sfcrs.methods.zo.crs_parameters import CrsStrategy
from sfcrs.methods.zo.halos import halos_for
from sfcrs.runtime.method import Results
from sfcrs.runtime.threads import Threads

STRATEGY = CrsStrategy()

# `sharp=y` puts back the points and edges that the midpoint aperture has smoothed away. Lower thresholds keep fainter
# ones, and more noise. test_the_multi_parameter_stack_is_cleaner_and_as_sharp checks both sides.
_DETAIL_MIDPOINTS, _DETAIL_PERIODS = 1, 0.6  # over which a detail's energy is measured: about one migrated point
_NOISE_MIDPOINTS, _NOISE_PERIODS = 12, 5.0  # over which the noise is measured: so much that one point hardly counts
_DETAIL = 9.0  # energy over that of the noise, from which a detail starts to be kept: three times its rms
_KEPT_WHOLE = 0.7  # the share of a detail's energy above that threshold, from which it is kept whole
_HALO_MIDPOINTS = _NOISE_MIDPOINTS + _DETAIL_MIDPOINTS
_HALO_PERIODS = _NOISE_PERIODS + _DETAIL_PERIODS


@dataclass(frozen=True)
class ImagePlan:
    """All that a block needs besides its traces.

    The image is made on `space.columns`: the output midpoints, ascending, and continued over the whole line.
    """

    migration: Migration
    gather_aph: Aperture  # the mute of the output gathers, which is no tighter than the image's
    space: SearchSpace  # of the multi-parameter stack
    multi_parameter: bool
    sharp: bool
    blend: bool
    half_offset: Doubles  # of the output gathers, in the line's columns
    offset_step: float
    scale: float
    names: tuple[str, ...]
    trust_reach: int = 0  # columns

    @property
    def widest(self) -> Migration:
        """The migration with the widest mute that an output has."""
        return replace(self.migration, aph=self.gather_aph) if "csp" in self.names else self.migration

    def columns(self, outputs: range) -> range:
        """The image's columns that these outputs need."""
        own = self.space.widen(self.space.nearest_columns(outputs), self.trust_reach)
        if not self.multi_parameter:
            return own
        stacked = self.space.widen(own, _HALO_MIDPOINTS)
        return halos_for(self.space, STRATEGY, stacked)[0].cmp

    def positions(self, columns: range) -> Doubles:
        """Where these columns of the image lie, in the columns of the line."""
        line = self.migration.columns
        return in_columns(self.space.columns.origin + self.space.columns.step * np.array(columns) - line.origin, line)

    def images(
        self,
        outputs: range,
        panel: Panel,
        classes: Classes,
        coverage: Doubles,
        in_reach: Doubles,
        is_odd: Flags,
        threads: Threads,
    ) -> Results:
        """The products of one block.

        `coverage` is that of each class near each midpoint. `in_reach` is that over the whole aperture, which the
        multi-parameter stack uses. `is_odd` marks the traces of the odd shots.
        """
        migration = self.migration
        time = self.space.time
        columns = self.columns(outputs)
        x = self.positions(columns)
        own = np.round(self.space.positions(outputs)).astype(int) - columns.start  # the outputs among those columns
        line_sum = migration.line_sum(panel, classes, x)
        migrated = Migrated(line_sum.new_gathers(), coverage, x)
        line_sum.add_half(is_odd, migrated.gathers, threads)
        half = migrated.gathers.copy() if "trust" in self.names else None
        line_sum.add_half(~is_odd, migrated.gathers, threads)

        def image_of(gathers: Singles, share: float) -> Singles:
            if self.multi_parameter:
                return self._multi_parameter(outputs, Migrated(gathers, in_reach, x), share, threads)
            return migration.stacked(Migrated(gathers, coverage, x))

        results = {}
        if "image" in self.names:
            results["image"] = time.restored(image_of(migrated.gathers, 1.0)[own], self.scale)
        if half is not None:
            odd = image_of(half, 0.5)
            other_half = np.subtract(migrated.gathers, half, out=half)  # in place, to save memory
            even = image_of(other_half, 0.5)
            trust = agreement(odd, even, self.trust_reach, np.array([time.period]))
            results["trust"] = time.restored(trust[own].astype(np.float32), 1.0)
        if "csp" in self.names:
            gathers = self.widest.scatterpoint_gathers(migrated, self.half_offset, self.offset_step, threads)
            results["csp"] = time.restored(gathers[own, :, PAD:-PAD], self.scale)
        if "vout" in self.names:
            results["vout"] = migration.velocities(x[own], time.axis.values).astype(np.float32)
        return results

    def _multi_parameter(self, outputs: range, migrated: Migrated, share: float, threads: Threads) -> Singles:
        """The CRS stack of the gathers, on all columns; it is filled in at the outputs and a little beyond.

        `share` is that of the line's traces which the gathers hold.
        """
        from sfcrs.methods.zo.crs_sections import CrsPlan  # late, since the other modes start sooner without the search

        space = self.space
        columns = self.columns(outputs)
        wanted = space.widen(space.nearest_columns(outputs), _HALO_MIDPOINTS + self.trust_reach)
        is_for_trust = share < 1
        periods = _HALO_PERIODS + (WINDOW_PERIODS if is_for_trust else 0)
        whole = replace(space, x=space.columns, time=space.time.widened(math.ceil(periods * space.time.period) + 1))
        panel = self._gather_panel(migrated, columns, threads)
        names = ("stack", "core") if self.sharp else ("stack",)
        sections = CrsPlan(whole, STRATEGY, self.migration.taper, self.blend, 1.0, share).sections(
            names, wanted, panel, threads
        )

        image = np.zeros((len(columns), space.time.axis.n), np.float32)
        part = slice(wanted.start - columns.start, wanted.stop - columns.start)
        image[part] = sections["stack"]
        if self.sharp:
            image[part] += _outstanding(sections["core"] - sections["stack"], space.time)
        return image

    def _gather_panel(self, migrated: Migrated, columns: range, threads: Threads) -> Panel:
        """The common-scatterpoint gathers, as the traces of a line on a flat surface."""
        migration = self.migration
        time = self.space.time
        gathers = migration.scatterpoint_gathers(migrated, migration.half_offset, 0.0, threads)
        rows = gathers.reshape(-1, gathers.shape[2])
        midpoint = np.repeat(np.array(columns, np.float64), gathers.shape[1])
        of_classes = in_columns(migration.half_offset * migration.columns.step, self.space.columns)
        half_offset = np.tile(of_classes, len(columns))
        surface = self.space.nodes(columns).surface
        return Panel(rows, midpoint, half_offset, np.zeros((len(rows), 2)), surface, time.origin - PAD, 1.0, LANES)


def _outstanding(detail: Singles, time: TimeSampling) -> Doubles:
    """The points and edges in what the midpoint aperture has smoothed away: the part that is far above the rest.

    It is shrunk by the threshold, not switched on at it, so that noise which just passes leaves no blob.
    """
    energy = _local_mean(detail.astype(np.float64) ** 2, _DETAIL_MIDPOINTS, _DETAIL_PERIODS, time)
    fourth_root = np.sqrt(np.sqrt(energy))  # a loud point hardly raises the mean of this
    noise = _local_mean(fourth_root, _NOISE_MIDPOINTS, _NOISE_PERIODS, time) ** 4
    share_above_threshold = 1 - _DETAIL * noise / (energy + 1e-30)
    return np.asarray(detail * ramp(share_above_threshold, 0, _KEPT_WHOLE))


def _local_mean(section: Doubles, midpoints: int, periods: float, time: TimeSampling) -> Doubles:
    samples = max(round(periods * time.period), 1)
    weights = sums_across(np.ones((len(section), 1)), midpoints) * (samples + 1)
    along_line = sums_across(section, midpoints)
    return np.asarray(sums_across(along_line.T, samples).T / weights)
