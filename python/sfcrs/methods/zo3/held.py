"""Which attributes the geometry of a survey cannot determine.

An attribute is found from how the times change with its term across an aperture. If that term hardly varies there, or
varies only as another does, the search would fit noise with it.
"""

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Points
from sfcrs.core.errors import warn
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.kernels.traveltime.operators import AREA_ATTRIBUTES, H_COS, H_SIN, P_Y, X_COS, X_SIN, P

_APERTURES = 60  # that are looked at; the usual one among them decides

# Midpoints that fill a round aperture have a width of 0.7, and those at the edge of a survey 0.5.
_WIDTH_FOR_SLOPE = 0.2  # with less, the slope across has four times the error of that along
_WIDTH_FOR_CURVATURE = 0.35  # the curvature's error grows with the square: with less, it too is four times as large
# Offsets of all azimuths have a swing of 1 or more. Those in a strip a quarter as wide as it is long just reach this.
_SWING_FOR_ANISOTROPY = 0.1


def held_attributes(survey: AreaSurvey, apm: float, aph: float) -> Flags:
    """A flag for each attribute, for these typical apertures in cells. It warns of those that are held."""
    spreads = []
    for centre in survey.midpoint[np.linspace(0, len(survey.order) - 1, _APERTURES).astype(int)]:
        near = survey.traces_in(survey.cells.around(np.array([centre]), apm))
        m, h = survey.midpoint[near] - centre, survey.half_offset_vector[near]
        inside = (np.abs(m) <= apm) & (np.abs(h) <= max(aph, np.abs(h).min()))
        m, h = m[inside], h[inside]
        if len(m) > 0:
            spreads.append([m.real.std(), m.imag.std(), _width_of(m, h), _swing_of(h)])
    along_x, along_y, width, swing = np.median(spreads, axis=0) if spreads else np.ones(4)

    is_held = np.zeros(AREA_ATTRIBUTES, bool)
    if width < _WIDTH_FOR_SLOPE:
        is_held[P_Y if along_y < along_x else P] = True
        warn("the midpoints lie in too narrow a strip to show the dip across it, which is held at zero")
    if width < _WIDTH_FOR_CURVATURE:
        is_held[[X_COS, X_SIN]] = True
        warn("the midpoints lie in too narrow a strip to show the curvature across it, so X is held isotropic")
    if swing < _SWING_FOR_ANISOTROPY:
        is_held[[H_COS, H_SIN]] = True
        warn(
            "the offsets have too narrow a range of azimuths to show anisotropy, "
            "so H changes with the azimuth only as the dip makes it in an isotropic earth"
        )
    return is_held


def _width_of(m: Points, h: Points) -> float:
    """The spread of the midpoints across their main direction, over their whole spread.

    In the bend of a crooked line they stray with the square of the offset, so that a dip looks like a moveout. That
    part does not count.
    """
    others = np.column_stack([np.ones(len(m)), np.abs(h) ** 2])
    return _least_spread(np.column_stack([m.real, m.imag]), others, float(np.std(m)))


def _swing_of(h: Points) -> float:
    """How far the terms Re h² and Im h² vary apart from |h|², over how far that does."""
    squared = np.abs(h) ** 2
    others = np.column_stack([np.ones(len(h)), squared])
    return _least_spread(np.column_stack([(h**2).real, (h**2).imag]), others, float(squared.std()))


def _least_spread(terms: Doubles, others: Doubles, scale: float) -> float:
    """The rms of the mix of two terms that the others explain best, after they have, over a scale."""
    unexplained = terms - others @ np.linalg.lstsq(others, terms, rcond=None)[0]
    variance = np.linalg.eigvalsh(unexplained.T @ unexplained / len(terms))[0]
    return float(np.sqrt(max(variance, 0)) / max(scale, 1e-9))
