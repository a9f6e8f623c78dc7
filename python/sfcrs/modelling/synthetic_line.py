"""A synthetic line: its gathers, its exact zero-offset section and its true attributes."""

from collections.abc import Iterator

import numpy as np

from sfcrs.attributes.planes import K_NIP, PLANES, V_NMO
from sfcrs.core.arrays import Doubles, Points, Singles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.modelling.model_parameters import ModelParameters
from sfcrs.modelling.reflectors import reflectors_of
from sfcrs.modelling.wavelet import EVENT_REACH, MOST_IN_MEMORY, ricker_traces, spoil, time_axis

_PIECE = 1 << 19  # samples


class SyntheticLine:
    """Each gather depends only on the parameters and its own number, so a line of any length can be streamed."""

    def __init__(self, given: ModelParameters) -> None:
        self.time = time_axis(given)
        if given.nt * max(given.nh, given.nx) > MOST_IN_MEMORY or abs(given.h0) + given.nh * given.dh > 1e6 * given.dx:
            raise InputError("this model is too large; check nt=, nx=, nh= and the units of dx= and dh=")
        self.given, self.reflectors = given, reflectors_of(given)
        self.half_offset = Axis(given.nh, given.h0, given.dh, "Half-offset", given.unit)
        self.midpoint = Axis(given.nx, given.x0, given.dx, "Midpoint", given.unit)

    def elevation(self, x: Doubles, rough: bool = True) -> Doubles:
        """The surface at any positions. Stations for the roughness stand one midpoint step apart."""
        given = self.given
        elevation = given.hill * np.sin(2 * np.pi * x / given.hilllength)
        if isinstance(given.topo, Table):
            elevation += given.topo.at(x.ravel(), np.zeros(1)).reshape(x.shape)
        elif isinstance(given.topo, float):
            elevation += given.topo
        if given.rough and rough:
            margin = int(max(abs(given.h0), abs(self.half_offset.last)) / given.dx) + 1
            stations = np.arange(-margin, given.nx + margin)
            bumps = np.random.default_rng([given.seed, 0]).normal(0, given.rough, len(stations))
            elevation += np.interp((x - given.x0) / given.dx, stations, bumps)
        return np.asarray(elevation)

    def pieces(self) -> Iterator[range]:
        """The gathers' numbers, a few megabytes at a time."""
        step = max(_PIECE // (self.given.nh * self.given.nt), 1)
        return (range(first, min(first + step, self.given.nx)) for first in range(0, self.given.nx, step))

    def gathers(self, numbers: range) -> Singles:
        """[midpoint, offset, time], with noise and dead traces."""
        given, h = self.given, self.half_offset.values
        x = self.midpoint.values[numbers.start : numbers.stop, None]
        trend = 1 + given.avo * np.abs(h) / (np.abs(h).max() or 1)
        data = self._record(self._station(x - h), self._station(x + h)) * trend[:, None]
        for gather, number in zip(data, numbers, strict=True):
            spoil(gather, number, given)
        return np.asarray(data, np.float32)

    def section(self) -> Singles:
        """The noise-free zero-offset section, [midpoint, time]."""
        station = self._station(self.midpoint.values)
        return self._record(station, station).astype(np.float32)

    def attributes(self) -> Singles:
        """[dip, plane, midpoint, time], strongest event first; coherence is 1 on an event and 0 elsewhere."""
        given, station = self.given, self._station(self.midpoint.values)
        time = np.maximum(self.time.values, given.dt)
        planes = np.zeros((given.ndip, len(PLANES), given.nx, given.nt), np.float32)
        # Between the events, the attributes are those of a flat reflector.
        planes[:, K_NIP] = 2 / (given.v * time)
        planes[:, V_NMO] = given.v
        used = np.zeros((given.nx, given.nt), int)
        for reflector in sorted(self.reflectors, key=lambda each: -abs(each.amplitude)):
            angle, r_nip, k_n = reflector.wavefronts(station)
            near = np.abs(time - 2 * r_nip[:, None] / given.v) <= EVENT_REACH / given.freq
            emerges = (r_nip > 0) & (np.cos(angle) > 0.01)  # a horizontal ray would have an infinite NMO velocity
            k, sample = np.nonzero(near & (used < given.ndip) & emerges[:, None])
            v_nmo = np.sqrt(2 * given.v * r_nip[k] / time[sample]) / np.cos(angle[k])
            values = np.degrees(angle[k]), 1 / r_nip[k], k_n[k], np.ones(len(k)), v_nmo
            planes[used[k, sample], :, k, sample] = np.transpose(values)
            used[k, sample] += 1
        return planes

    def _station(self, x: Doubles) -> Points:
        return np.asarray(x - 1j * self.elevation(x))

    def _record(self, source: Points, receiver: Points) -> Doubles:
        """Noise-free traces."""
        sample_length = self.given.v * self.given.dt
        events = ((each.amplitude, each.path(source, receiver).ravel() / sample_length) for each in self.reflectors)
        return ricker_traces(source.size, events, self.given).reshape(*source.shape, self.given.nt)
