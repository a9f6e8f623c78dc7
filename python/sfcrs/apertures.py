"""Apertures that vary with time."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sfcrs.arrays import Doubles
from sfcrs.errors import InputError
from sfcrs.survey import Survey

_KNOTS = 9  # of a default aperture
_STRETCH_LIMIT = 0.87  # half-offset over v0·t, at which NMO would stretch a wavelet to twice its length


@dataclass(frozen=True)
class Aperture:
    """A half-width at some times: linear between them, and constant beyond."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, time: Doubles) -> Doubles:
        return np.asarray(np.interp(time, self.times, self.values))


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
        raise InputError(f"apt= gives the times of an aperture list, but {' and '.join(given)} are not set")
    return apertures


def default_apm(survey: Survey, v0: float, share: float) -> Aperture:
    """A share of the Fresnel zone of a flat reflector in velocity v0, and at least two midpoints."""
    times = survey.line.time.last * np.linspace(0, 1, _KNOTS) ** 2
    fresnel = 0.5 * v0 * np.sqrt(times / survey.frequency)
    return Aperture(tuple(times.tolist()), tuple(np.maximum(share * fresnel, 2 * survey.columns.step).tolist()))


def default_aph(survey: Survey, v0: float) -> Aperture:
    """All offsets, except at early times those that the usual stretch mute removes."""
    end = survey.line.time.last
    return Aperture((0.0, end), (0.0, _STRETCH_LIMIT * v0 * end))


def as_parameters(**apertures: Aperture) -> dict[str, tuple[float, ...]]:
    """Several apertures as the lists that would give them again, with one common `apt`."""
    times = sorted({time for each in apertures.values() if len(each.times) > 1 for time in each.times})
    lists = {
        name: tuple(each.at(np.array(times)).tolist()) if len(each.times) > 1 else each.values
        for name, each in apertures.items()
    }
    return {"apt": tuple(times), **lists} if times else lists


def listed(values: tuple[float, ...]) -> str:
    """Numbers as the user would type them."""
    return ",".join(f"{value:g}" for value in values)
