"""Parts of planes, which reflect inside their outline and diffract along it.

Stations and outlines are arrays [point, (x, y, z)], as in `bodies`.
"""

from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.modelling.bodies import DippingPlane, NormalRays
from sfcrs.modelling.model_parameters import ModelParameters
from sfcrs.modelling.wavelet import Spikes, ricker_traces


@dataclass(frozen=True)
class Facet:
    plane: DippingPlane
    outline: Doubles  # closed, and going round from the first axis toward the second

    @property
    def amplitude(self) -> float:
        return self.plane.amplitude

    def scatter(self, source: Doubles, receiver: Doubles, spikes: Doubles, sample_length: float) -> Doubles:
        """Add the waves from the outline to `spikes`. Returns 1 where the reflected ray meets the facet, and else 0."""
        from sfcrs.kernels.traveltime.edge_waves import add_edge_waves

        is_above = np.isfinite(self.plane.path(source, receiver))
        ray = np.where(is_above[:, None], self.plane.mirrored(source) - receiver, -self.plane.up)
        length = np.linalg.norm(ray, axis=1)
        along = ray / length[:, None]
        strike = self.plane.strike
        across = strike - along * (along @ strike)[:, None]  # never zero, since the ray crosses the plane
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        turns = np.zeros(len(source))
        add_edge_waves(
            outline=self.outline / sample_length,
            receiver=receiver / sample_length,
            axes=np.stack([along, across, np.cross(along, across)], axis=1),
            length=length / sample_length,
            amplitude=self.amplitude * is_above,
            spikes=spikes,
            turns=turns,
        )
        return np.asarray(turns * is_above)

    def normal_rays(self, station: Doubles) -> NormalRays:
        """Those of the plane. Where they miss the facet, R_NIP is 0."""
        rays = self.plane.normal_rays(station)
        reflects = self.scatter(station, station, spikes=np.zeros((len(station), 0)), sample_length=1.0)
        return rays._replace(r_nip=rays.r_nip * reflects)


def traces_of_facets(facets: list[Facet], source: Doubles, receiver: Doubles, given: ModelParameters) -> Doubles:
    """[trace, time]: their reflections and diffractions."""
    reflections, diffractions = [], Spikes(len(source), given)
    for facet in facets:
        reflects = facet.scatter(source, receiver, diffractions.samples, given.v * diffractions.dt)
        reflections.append((facet.amplitude * reflects, facet.plane.path(source, receiver) / (given.v * given.dt)))
    return ricker_traces(len(source), reflections, given) + diffractions.with_wavelet()
