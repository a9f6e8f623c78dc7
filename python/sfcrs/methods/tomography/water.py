"""The water over a marine line, which keeps its velocity. The smooth model is that of the earth below the sea floor.

Each NIP wave is continued down through the water, and its ray starts at the floor. The floor is taken as level there,
so the wave's slope and curvature along it are the same on both sides.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
from scipy.ndimage import median_filter

from sfcrs.core.arrays import Doubles, Flags
from sfcrs.core.axis import Axis
from sfcrs.geometry.ground import ELEVATION, V0, Ground
from sfcrs.geometry.profiles import Profile
from sfcrs.methods.common.least_squares import Sparse
from sfcrs.methods.tomography.inversion import NipInversion
from sfcrs.methods.tomography.picks import NipPicks

# Finding the floor.
_AS_WATER = 0.08  # the fraction by which its NMO velocity may differ from v0, since its phase changes at wide angles
_CLEAR = 0.5  # of the highest coherence at a midpoint: a weaker pick above the floor is noise, or the direct wave
_FEWEST = 0.3  # of the picked midpoints must show the floor, or a few chance picks would define it
_NEIGHBOURS = 5  # picks of the floor, whose median outvotes two wrong ones
_ASTRAY = 1.0  # wavelengths by which a pick of the floor may differ from that median

_BELOW = 1.0  # periods after the floor: an earlier pick is a part of the floor's own wavelet
_ORDERS = 2, 3, 4  # the times of the floor's multiples, over its own
_ON_TIME = 0.1  # the fraction of those times by which a dip moves them
FAINTEST = 0.04  # of the loudest event of its trace: what is left of a removed multiple is still coherent, but fainter

# These keep a wrong pick from giving a ray that is horizontal, has no time left, or has passed its focus.
_LARGEST_SINE = 0.95
_MOST_TIME_IN_WATER = 0.95
_LEAST_RADIUS_LEFT = 0.01

# The starting models that are tried.
_TOPS = np.linspace(1, 2.2, 7)  # the velocity at the floor, over that of the water
_RISES = np.geomspace(1, 3, 7)  # the velocity at the model's bottom, over that at the floor
_SLOWEST = 0.5  # of the velocity at the floor: keeps the knots above it positive


@dataclass(frozen=True)
class Water:
    velocity: float
    floor: Profile  # its depth below the datum
    surface: float  # the depth of the sea surface below the datum
    period: float  # dominant, in seconds

    @classmethod
    def found_in(cls, picks: NipPicks, ground: Ground, datum: float, period: float) -> "Water | None":
        """The floor is the first clear event of a midpoint, if that has the water's velocity."""
        v0 = float(np.median(ground.sites[:, V0]))
        surface = datum - float(np.median(ground.sites[:, ELEVATION]))
        midpoints = np.unique(picks.x)
        first = np.array([_first_clear(picks, each) for each in midpoints], np.intp)
        has_water_velocity = np.abs(picks.velocity(ground)[first] / v0 - 1) < _AS_WATER
        on_floor = first[has_water_velocity]
        if len(on_floor) < max(_FEWEST * len(midpoints), 2):
            return None

        path = 0.5 * v0 * picks.time[on_floor]
        angle = np.radians(picks.angle[on_floor])
        x = picks.x[on_floor] - path * np.sin(angle)
        depth = surface + path * np.cos(angle)
        is_steady = np.abs(depth - median_filter(depth, _NEIGHBOURS, mode="nearest")) <= _ASTRAY * v0 * period
        floor = Profile.through(x[is_steady], depth[is_steady], 1e-9)
        return cls(velocity=v0, floor=floor, surface=surface, period=period)

    def is_below(self, picks: NipPicks) -> Flags:
        """Whether each pick is later than the floor."""
        path = self._path(picks.x, np.sin(np.radians(picks.angle)))
        return np.asarray(picks.time > 2 * path / self.velocity + _BELOW * self.period)

    def is_multiple(self, picks: NipPicks, velocity: Doubles) -> Flags:
        """Mark the floor's multiples by their time. They are no slower than the floor, so velocity misses them."""
        floor_time = 2 * (self.floor.at(picks.x) - self.surface) / self.velocity
        is_on_time = np.any([np.abs(picks.time / (order * floor_time) - 1) < _ON_TIME for order in _ORDERS], axis=0)
        is_as_slow_as_water = velocity < (1 + _AS_WATER) * self.velocity
        return np.asarray(is_on_time & is_as_slow_as_water)

    def continued(self, inversion: NipInversion) -> NipInversion:
        """The same inversion with rays that start at the floor, and without a constraint at the surface.

        In the water the NIP wave is a circle of the radius R = cos²a / (v·M), which shrinks by the ray's length.
        """
        x, _, time, p = inversion.rays.T
        sine = np.clip(p * self.velocity, -_LARGEST_SINE, _LARGEST_SINE)
        cosine2 = 1 - sine**2
        path = np.minimum(self._path(x, sine), _MOST_TIME_IN_WATER * self.velocity * time)
        floor_x = x - path * sine
        floor_z = self.surface + path * np.sqrt(cosine2)
        time_left = time - path / self.velocity

        radius = cosine2 / (self.velocity * inversion.observed)
        radius_at_floor = np.maximum(radius - path, _LEAST_RADIUS_LEFT * radius)
        return replace(
            inversion,
            rays=np.column_stack([floor_x, floor_z, time_left, p]),
            observed=cosine2 / (self.velocity * radius_at_floor),
            # The radius keeps its absolute error, so its relative error grows.
            operator_error=inversion.operator_error * radius / radius_at_floor,
            error=inversion.error * radius / radius_at_floor,
            surface=Sparse(scipy.sparse.csr_array((0, inversion.surface.shape[1]))),
            surface_values=np.zeros(0),
        )

    def starting_models(self, x: Axis, z: Axis) -> list[Doubles]:
        """The coefficients of trial models on these knots, each with a gradient from the floor down."""
        relative_depth = (z.values - self.floor.at(x.values)[:, None]) / (z.last - self.floor.values.mean())
        shapes = [np.maximum(1 + (rise - 1) * relative_depth, _SLOWEST).ravel() for rise in _RISES]
        return [top * self.velocity * each for top in _TOPS for each in shapes]

    def over(self, earth: Doubles, x: Doubles, depth: Axis) -> Doubles:
        """A model [x, depth] with the water in it. The sample at the floor has the mean slowness of its step."""
        wet = self.share(x, depth)
        return np.asarray(1 / (wet / self.velocity + (1 - wet) / earth))

    def share(self, x: Doubles, depth: Axis) -> Doubles:
        """[x, depth]: the fraction of each depth step that lies in the water."""
        return np.asarray(np.clip((self.floor.at(x)[:, None] - depth.values) / depth.step + 0.5, 0, 1))

    def _path(self, x: Doubles, sine: Doubles) -> Doubles:
        """The length of the rays from the surface to the floor."""
        cosine = np.sqrt(1 - sine**2)
        first_guess = (self.floor.at(x) - self.surface) / cosine
        return np.asarray((self.floor.at(x - first_guess * sine) - self.surface) / cosine)


def _first_clear(picks: NipPicks, x: float) -> int:
    """The number of the earliest clear pick at one midpoint."""
    own = np.flatnonzero(picks.x == x)
    clear = own[picks.coherence[own] >= _CLEAR * picks.coherence[own].max()]
    return int(clear[picks.time[clear].argmin()])
