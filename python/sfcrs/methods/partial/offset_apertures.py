"""The apertures of a partial stack, which start from those of the attribute search."""

from dataclasses import dataclass

import numpy as np

from sfcrs.attributes.apertures import Aperture, as_parameters, given_apertures
from sfcrs.core.arrays import Doubles
from sfcrs.geometry.spacing import offset_axis
from sfcrs.geometry.survey import Survey, in_columns
from sfcrs.kernels.imaging.arrivals import OffsetNodes
from sfcrs.kernels.traveltime.formulas import formula_named
from sfcrs.methods.common.known_attributes import KnownAttributes
from sfcrs.methods.common.lattice import lattice_for
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.methods.partial.partial_parameters import PartialApertures

OFFSET_SHARE = 2 / 3  # of apm. Amplitudes and moveout change faster with offset than with midpoint


@dataclass(frozen=True)
class OffsetApertures:
    survey: Survey
    apm: Aperture
    apdh: Aperture
    aph: Aperture

    def chosen(self) -> dict[str, tuple[float, ...]]:
        return as_parameters(apm=self.apm, apdh=self.apdh, aph=self.aph)

    def nodes(self, time: TimeSampling, operator: str, stride: int | None) -> OffsetNodes:
        apm, apdh, aph = (self._at_nodes(each, time) for each in (self.apm, self.apdh, self.aph))
        return OffsetNodes(
            formula=formula_named(operator),
            lattice=lattice_for(apm, self.survey.columns.n, stride),
            first_sample=time.nodes.start,
            spacing=time.spacing,
            time=time.node_times,
            apm=apm,
            apdh=apdh,
            aph=aph + 1e-3,
            widest_apdh=float(apdh.max()),
            period=float(np.float32(time.period)),
        )

    def _at_nodes(self, aperture: Aperture, time: TimeSampling) -> Doubles:
        return in_columns(aperture.at(time.node_times * time.axis.step), self.survey.columns)


def partial_apertures(known: KnownAttributes, given: PartialApertures, share: float) -> OffsetApertures:
    """By default the midpoint aperture is that share of the search's."""
    survey, (search_apm, search_aph) = known.survey, known.apertures()
    own = given_apertures(given.apt, apm=given.apm, apdh=given.apdh, aph=given.aph)
    apm = own.get("apm") or search_apm.scaled(share)
    two_offsets = 2 * offset_axis(survey.half_offset * survey.columns.step, survey.columns.step).step
    apdh = own.get("apdh") or apm.scaled(OFFSET_SHARE).limited(two_offsets, np.inf)
    return OffsetApertures(survey, apm, apdh, own.get("aph") or search_aph)
