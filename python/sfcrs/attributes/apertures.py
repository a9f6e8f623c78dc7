"""Apertures that vary with time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.errors import InputError
from sfcrs.geometry.survey import Surveyed

_KNOTS = 9  # times at which a default aperture is given; the output's header lists them
# The default midpoint aperture, over the Fresnel zone. A wider one suppresses more noise, but smears faults and folds.
FRESNEL_SHARE = 0.75
STRETCH_LIMIT = 0.87  # half-offset over v0·t, at which NMO would stretch a wavelet to twice its length


@dataclass(frozen=True)
class Aperture:
    """A half-width at some times: linear between them, and constant beyond."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, time: Doubles) -> Doubles:
        return np.asarray(np.interp(time, self.times, self.values))

    def scaled(self, factor: float) -> "Aperture":
        return Aperture(self.times, tuple(factor * value for value in self.values))

    def limited(self, lowest: float, highest: float) -> "Aperture":
        """Clipped, with a knot wherever it meets a limit."""
        times = list(self.times)
        for (start, before), (end, after) in pairwise(zip(self.times, self.values, strict=True)):
            crossed = [limit for limit in (lowest, highest) if min(before, after) < limit < max(before, after)]
            times += [start + (end - start) * (limit - before) / (after - before) for limit in crossed]
        knots = np.unique(times)
        return Aperture(tuple(knots.tolist()), tuple(np.clip(self.at(knots), lowest, highest).tolist()))


def given_apertures(apt: tuple[float, ...] | None, **given: tuple[float, ...] | None) -> dict[str, Aperture]:
    """The apertures that the user set, by name."""
    if apt and any(later <= earlier for earlier, later in pairwise(apt)):
        raise InputError(f"apt={listed(apt)} must increase")
    apertures = {}
    for name, values in given.items():
        if values and len(values) == 1:
            apertures[name] = Aperture((0.0,), values)
        elif values and apt and len(values) == len(apt):
            apertures[name] = Aperture(apt, values)
        elif values:
            raise InputError(
                f"{name}={listed(values)} is a list of {len(values)}, so apt= must give {len(values)} times "
                "(for a decimal, write a point)"
            )
    if apt and not apertures:
        raise InputError(
            f"apt= gives the times of an aperture list, but {' and '.join(given)} are not set; leave it out"
        )
    return apertures


def default_apm(survey: Surveyed, v0: float, share: float) -> Aperture:
    """A share of the Fresnel zone of a flat reflector in velocity v0, and at least two midpoint steps.

    At two-way time t and dominant frequency f, the radius of that zone is (v0 / 2)·√(t / f).
    """
    times = survey.recording.time.last * np.linspace(0, 1, _KNOTS) ** 2  # even steps in √t
    fresnel = 0.5 * v0 * np.sqrt(times / survey.frequency)
    return Aperture(tuple(times.tolist()), tuple(np.maximum(share * fresnel, 2 * survey.columns.step).tolist()))


def default_aph(survey: Surveyed, v0: float, ratio: float) -> Aperture:
    """The nearest half-offset plus ratio·v0·t, but none that the usual stretch mute removes."""
    end = survey.recording.time.last
    nearest = float(survey.half_offset.min()) * survey.columns.step
    # Before the knee, the stretch mute is the narrower of the two limits.
    knee = nearest / (v0 * (STRETCH_LIMIT - ratio)) if ratio < STRETCH_LIMIT else end
    times = np.unique([0.0, min(knee, end), end])
    half_offsets = np.minimum(STRETCH_LIMIT * v0 * times, nearest + ratio * v0 * times)
    return Aperture(tuple(times.tolist()), tuple(half_offsets.tolist()))


def as_parameters(**apertures: Aperture) -> dict[str, tuple[float, ...]]:
    """Several apertures as the lists that would give them again, with one common `apt`."""
    times = sorted({float(f"{time:.10g}") for each in apertures.values() if len(each.times) > 1 for time in each.times})
    lists = {
        name: tuple(each.at(np.array(times)).tolist()) if len(each.times) > 1 else each.values
        for name, each in apertures.items()
    }
    return {"apt": tuple(times), **lists} if times else lists


def listed(values: tuple[float, ...]) -> str:
    """Numbers as the user would type them."""
    return ",".join(f"{value:g}" for value in values)
