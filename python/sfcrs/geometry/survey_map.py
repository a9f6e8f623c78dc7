"""What puts a result back on the survey's map. It travels in the header of every output."""

from dataclasses import dataclass, field, replace

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Integers
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header, long_list_keys
from sfcrs.geometry.profiles import Profile, recorded_topography, topography_keys
from sfcrs.geometry.projection import Bends, Projection

_CDP_SCATTER = 1.5  # CDP spacings, rms, by which midpoints may lie from the centre of their CDP
_CDP_TOLERANCE = 0.1  # CDP numbers by which the recorded numbering may be off


@dataclass(frozen=True)
class SurveyMap:
    projection: Projection = field(default_factory=Projection)
    cdp_numbers: Profile | None = None  # the survey's own, against position
    ground: Profile | None = None  # its elevations, whether or not a method has used them

    @classmethod
    def recorded_in(cls, header: Header, unit: str) -> "SurveyMap":
        pairs = header.long_list("crs_cdp", 2)
        if pairs is not None and (len(pairs) < 2 or np.diff(pairs[:, 0]).min() <= 0):
            raise InputError(f"the CDP numbers that {header.name} records are damaged; add crs_cdp=0 to drop them")
        numbers = None if pairs is None else Profile(*pairs.T)
        return cls(Projection.recorded_in(header), numbers, recorded_topography(header, unit, "crs_ground"))

    def keys(self, unit: str) -> dict[str, object]:
        numbers = self.cdp_numbers
        pairs = None if numbers is None else np.column_stack([numbers.x, numbers.values])
        ground = topography_keys(self.ground, unit, "crs_ground")
        return {**self.projection.keys, **long_list_keys("crs_cdp", pairs), **ground}

    def cdp_at(self, position: Doubles) -> Indices | None:
        """The number of the nearest CDP."""
        return None if self.cdp_numbers is None else np.round(self.cdp_numbers.extended(position)).astype(np.intp)

    def distinct_cdps(self, midpoints: Doubles) -> Indices | None:
        """The survey's CDP numbers for an even grid, each used once. None if the grid is too fine for that."""
        nearest = self.cdp_at(midpoints)
        if nearest is None or len(np.unique(nearest)) == len(nearest):
            return nearest
        # Midpoints on the edges of the survey's bins fall now to one side and now to the other.
        direction = 1 if nearest[-1] >= nearest[0] else -1
        count = direction * np.arange(len(nearest))
        consecutive = count + int(np.median(nearest - count))
        return consecutive if np.abs(consecutive - nearest).max() <= 1 else None


def scaled_projection(projection: Projection, factor: float) -> Projection:
    """The same path in another unit."""
    bends = projection.bends and Bends(factor * projection.bends.position, factor * projection.bends.points)
    return replace(projection, origin=factor * projection.origin, bends=bends)


def cdp_numbering(midpoint: Doubles, cdp: Integers) -> Profile | None:
    """The CDP number against position, if the numbers follow the midpoints in either direction."""
    numbers, gather, fold = np.unique(cdp, return_inverse=True, return_counts=True)
    if len(numbers) < 2:
        return None
    centres = np.bincount(gather, midpoint) / fold
    steps = np.diff(centres) / np.diff(numbers.astype(np.float64))
    step = float(np.median(steps))
    gathers_scatter = np.std(midpoint - centres[gather]) > _CDP_SCATTER * abs(step)
    numbers_often_turn_back = np.mean(steps * step > 0) < 0.9
    if not step or gathers_scatter or numbers_often_turn_back:
        return None
    slope, intercept = np.polyfit(numbers - numbers[0], centres, 1)
    on_a_line = intercept + slope * (numbers - numbers[0])
    even = np.quantile(np.abs(centres - on_a_line), 0.9) < 0.5 * abs(slope)  # the centres only scatter in their bins
    numbering = Profile.through(on_a_line if even else centres, numbers.astype(np.float64), 0.01 * abs(step))
    return numbering.simplified(_CDP_TOLERANCE)
