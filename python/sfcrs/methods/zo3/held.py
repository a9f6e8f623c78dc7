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
# The spread that a term has of its own, over that of the best term of its kind. With less, its attribute would have
# over ten times the error. Offsets or midpoints in a strip a quarter as wide as it is long just reach this in a square.
_ENOUGH = 0.1


def held_attributes(survey: AreaSurvey, apm: float, aph: float) -> Flags:
    """A flag for each attribute, for these typical apertures in cells. It warns of those that are held."""
    spreads = []
    for centre in survey.midpoint[np.linspace(0, len(survey.order) - 1, _APERTURES).astype(int)]:
        near = survey.traces_in(survey.cells.around(np.array([centre]), apm))
        m, h = survey.midpoint[near] - centre, survey.half_offset_vector[near]
        inside = (np.abs(m) <= apm) & (np.abs(h) <= max(aph, np.abs(h).min()))
        m, h = m[inside], h[inside]
        if len(m) > 0:
            spreads.append([m.real.std(), m.imag.std(), _width_of(m), _swing_of(m), _swing_of(h)])
    along_x, along_y, width, of_midpoints, of_offsets = np.median(spreads, axis=0) if spreads else np.ones(5)

    is_held = np.zeros(AREA_ATTRIBUTES, bool)
    if width < _ENOUGH:
        is_held[P_Y if along_y < along_x else P] = True
        warn("the midpoints lie in too narrow a strip to show the dip across it, which is held at zero")
    if of_midpoints < _ENOUGH:
        is_held[[X_COS, X_SIN]] = True
        warn("the midpoints lie in too narrow a strip to show the curvature across it, so X is held isotropic")
    if of_offsets < _ENOUGH:
        is_held[[H_COS, H_SIN]] = True
        warn(
            "the offsets have too narrow a range of azimuths to show anisotropy, "
            "so H changes with the azimuth only as the dip makes it in an isotropic earth"
        )
    return is_held


def _width_of(vectors: Points) -> float:
    """Their spread across their main direction, over that along it."""
    return _least_spread(
        np.column_stack([vectors.real, vectors.imag]), np.ones((len(vectors), 1)), float(np.std(vectors))
    )


def _swing_of(vectors: Points) -> float:
    """How far the terms Re v² and Im v² vary apart from the constant, from v and from |v|², over how far |v|² does."""
    squared = np.abs(vectors) ** 2
    others = np.column_stack([np.ones(len(vectors)), squared, vectors.real, vectors.imag])
    return _least_spread(np.column_stack([(vectors**2).real, (vectors**2).imag]), others, squared.std())


def _least_spread(terms: Doubles, others: Doubles, scale: float) -> float:
    """The rms of the mix of two terms that the others explain best, after they have, over a scale."""
    unexplained = terms - others @ np.linalg.lstsq(others, terms, rcond=None)[0]
    variance = np.linalg.eigvalsh(unexplained.T @ unexplained / len(terms))[0]
    return float(np.sqrt(max(variance, 0)) / max(scale, 1e-9))
