"""The default apertures of the time migrations. `v` is the velocity at the `aperture_times`."""

import math

import numpy as np

from sfcrs.attributes.apertures import STRETCH_LIMIT
from sfcrs.core.arrays import Doubles
from sfcrs.geometry.survey import Surveyed

_APERTURE_TIMES = 9
_IMAGE_MUTE = 0.5  # half-offset over v·t: 45 degrees. Wider reflections are often post-critical, and swamp an image.


def aperture_times(survey: Surveyed) -> Doubles:
    """The times at which a default aperture is given. They are closer at early times, where it bends most."""
    return np.asarray(survey.recording.time.last * np.linspace(0, 1, _APERTURE_TIMES) ** 2)


def default_apmig(survey: Surveyed, v: Doubles, dipmax: float) -> Doubles:
    """As far as the steepest dip migrates, plus a Fresnel zone around that, plus half a wavelength."""
    times, period = aperture_times(survey), 1 / survey.frequency
    return np.asarray(0.5 * v * (times * math.tan(math.radians(dipmax)) + 2 * np.sqrt(times * period) + period))


def image_mute(survey: Surveyed, v: Doubles) -> Doubles:
    """The largest half-offset in an image."""
    times = aperture_times(survey)
    near_offsets = 2 * survey.half_offset.min() * survey.columns.step  # which only the stretch may mute
    return np.asarray(np.minimum(STRETCH_LIMIT * v * times, np.maximum(_IMAGE_MUTE * v * times, near_offsets)))
