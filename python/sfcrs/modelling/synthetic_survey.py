"""A synthetic 3-D survey: its shots, its exact zero-offset cube and its true attributes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sfcrs.attributes.cube_attributes import CUBE_COHERENCE, CUBE_PLANES, HXX, HYY, cube_attribute_product
from sfcrs.core.arrays import Doubles, Indices, Integers, Points, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.bin_grid import X_LABEL, Y_LABEL, BinGrid, heading_of
from sfcrs.io.trace_headers import Scalars, area_headers
from sfcrs.io.trace_table import COLUMN, COLUMNS
from sfcrs.modelling.bodies import DippingPlane, bodies_of
from sfcrs.modelling.facets import Facet, traces_of_facets
from sfcrs.modelling.layouts import Orthogonal, Streamers
from sfcrs.modelling.structure import Structure
from sfcrs.modelling.survey_parameters import SurveyParameters
from sfcrs.modelling.wavelet import EVENT_REACH, MOST_IN_MEMORY, ricker_traces, spoil, time_axis

_STEEPEST = 0.99995  # the sine of a normal ray's angle; a horizontal ray would have an infinite NMO velocity


class ModelledShot(NamedTuple):
    """One value for each trace. Points are along the grid's axes, from the centre of its first bin."""

    number: int  # from 0, with the missing shots counted
    source_line: int  # or sail line, from 1
    traces: Indices  # their numbers in the whole survey
    channels: Indices
    bins: Indices
    source: Points
    receiver: Points


class SyntheticSurvey:
    """It is made one shot, or one row of bins, at a time. The cubes lie on a flat datum, at the elevation topo=."""

    def __init__(self, given: SurveyParameters) -> None:
        self.given, self.time = given, time_axis(given)
        self._layout = layout = Streamers(given) if given.survey == "streamer" else Orthogonal(given)
        if given.nt * max(layout.lines * layout.channels, len(CUBE_PLANES) * layout.nx) > MOST_IN_MEMORY:
            raise InputError("this model is too large; check nt=, nx=, nlines= and nchannels=")
        rotation = given.rotation or 0.0
        self._bodies = bodies_of(given, rotation)
        self._datum = given.topo if isinstance(given.topo, float) else 0.0
        self._first_bin = complex(given.x0, given.y0 or 0.0) / heading_of(rotation)
        x = Axis(layout.nx, self._first_bin.real, layout.dx, X_LABEL, given.unit)
        y = Axis(layout.ny, self._first_bin.imag, layout.dy, Y_LABEL, given.unit)
        self.grid = BinGrid.counted_from_one(x, y, rotation)
        self.facets = self._cut_facets()

        self.count, self._largest_offset, last_line = 0, 0.0, 0
        self._missing = given.missing or ()
        for shot in self._planned_shots():
            if shot.source_line not in self._missing:
                self.count += len(shot.traces)
            self._largest_offset = max(self._largest_offset, float(np.abs(shot.receiver - shot.source).max()))
            last_line = shot.source_line
        self._check_missing(last_line)
        reach = abs(self._first_bin) + x.n * x.step + y.n * y.step + self._largest_offset
        self._scalars = Scalars.to_hold(reach, abs(self._datum) + abs(given.hill))

    def products(self, head: str) -> dict[str, Product]:
        """The trace list, and the further files by the names of their parameters."""
        keys = {"crs_datum": self._datum, "crs_v0": self.given.v}
        return {
            "data": Product(
                (self.time, Axis(self.count, label="Trace")), {"head": head, "lengthunit": self.given.unit}
            ),
            "tfile": Product((Axis(COLUMNS), Axis(self.count)), integers=True),
            "zo": Product((self.time, self.grid.x, self.grid.y), keys | self.grid.keys),
            "attr": cube_attribute_product(self.time, self.grid, keys | {"v0": self.given.v}),
        }

    def shots(self) -> Iterator[ModelledShot]:
        """Those that are recorded. Each has the number, and so the noise, that it has when no line is missing."""
        first = 0
        for shot in self._planned_shots():
            if shot.source_line not in self._missing:
                yield shot._replace(traces=first + shot.traces)
                first += len(shot.traces)

    def record(self, shot: ModelledShot) -> Singles:
        """[trace, time], with noise and dead traces."""
        gather = self.exact_traces(shot.source, shot.receiver)
        spoil(gather, shot.number, self.given)
        return gather.astype(np.float32)

    def exact_traces(self, source: Points, receiver: Points) -> Doubles:
        """[trace, time], for any stations on the ground."""
        stations = (_stations(each, self._elevation(each)) for each in (source, receiver))
        trend = 1 + self.given.avo * np.abs(receiver - source) / (self._largest_offset or 1)
        return np.asarray(self._traces(*stations) * trend[:, None])

    def headers(self, shot: ModelledShot) -> Integers:
        source, receiver = (self.grid.on_map(self._first_bin + each) for each in (shot.source, shot.receiver))
        elevations = self._elevation(shot.source), self._elevation(shot.receiver)
        table = area_headers(
            shot.traces, shot.bins, self.grid, (source, receiver), elevations, self._scalars, self.time
        )
        table[:, COLUMN["fldr"]] = shot.number + 1
        table[:, COLUMN["tracf"]] = shot.channels + 1
        return table

    def rows(self) -> Iterator[range]:
        """The numbers of the bins, an inline at a time."""
        width = self.grid.x.n
        return (range(first, first + width) for first in range(0, self.grid.count, width))

    def zero_offset(self, bins: range) -> Singles:
        """[bin, time], without noise."""
        station = self._on_datum(bins)
        return self._traces(station, station).astype(np.float32)

    def attributes(self, bins: range) -> Singles:
        """[plane, bin, time]. Where events cross, the strongest counts. Coherence is 1 on an event and 0 elsewhere."""
        given, station = self.given, self._on_datum(bins)
        time = np.maximum(self.time.values, given.dt)
        planes = np.zeros((len(CUBE_PLANES), len(bins), given.nt), np.float32)
        planes[[HXX, HYY]] = 4 / (given.v**2 * time)  # between the events, those of a flat reflector
        for body in sorted([*self._bodies, *self.facets], key=lambda each: -abs(each.amplitude)):
            rays = body.normal_rays(station)
            is_near = np.abs(time - 2 * rays.r_nip[:, None] / given.v) <= EVENT_REACH / given.freq
            emerges = (rays.r_nip > 0) & (np.hypot(*rays.w.T) < _STEEPEST)
            k, sample = np.nonzero(is_near & emerges[:, None] & (planes[CUBE_COHERENCE] == 0))
            spread = np.array([rays.spread[k, 0, 0], rays.spread[k, 0, 1], rays.spread[k, 1, 1]])
            operator = np.concatenate([rays.w[k].T, spread * rays.k_n[k], spread / rays.r_nip[k]])
            planes[:CUBE_COHERENCE, k, sample] = 2 / given.v * operator
            planes[CUBE_COHERENCE, k, sample] = 1
        return planes

    def _cut_facets(self) -> list[Facet]:
        """The channel and the faulted planes. Those planes are then no longer among the bodies."""
        given, facets = self.given, []
        structure = Structure(given, self.grid, lowest_ground=abs(given.hill) - self._datum)
        if given.faultthrow is not None:
            planes = [body for body in self._bodies if isinstance(body, DippingPlane)]
            self._bodies = [body for body in self._bodies if not isinstance(body, DippingPlane)]
            facets += [facet for plane in planes for facet in structure.faulted(plane)]
        if given.channelz is not None:
            facets += structure.channel(given.channelz)
        return facets

    def _planned_shots(self) -> Iterator[ModelledShot]:
        """Those that have a midpoint on the grid, each with its traces counted from 0."""
        number = 0
        line_numbers: dict[int, int] = {}
        for line, source, receivers in self._layout.patches():
            bins = self.grid.bins_of(self._first_bin + 0.5 * (source + receivers))
            channels = np.flatnonzero(bins >= 0)
            if len(channels) == 0:
                continue
            yield ModelledShot(
                number=number,
                source_line=line_numbers.setdefault(line, len(line_numbers) + 1),
                traces=np.arange(len(channels)),
                channels=channels,
                bins=bins[channels],
                source=np.full(len(channels), source),
                receiver=receivers[channels],
            )
            number += 1

    def _check_missing(self, lines: int) -> None:
        for line in self._missing:
            if line not in range(1, lines + 1):
                raise InputError(f"missing={line:g} is no line of this survey; give whole numbers from 1 to {lines}")
        if self._missing and self.count == 0:
            raise InputError(f"missing= leaves out all {lines} lines of this survey; keep at least one")

    def _elevation(self, points: Points) -> Doubles:
        phase = 2 * np.pi * points / self.given.hilllength
        return np.asarray(self._datum + self.given.hill * np.sin(phase.real) * np.cos(phase.imag))

    def _on_datum(self, bins: range) -> Doubles:
        return _stations(self.grid.centres(np.array(bins)) - self._first_bin, np.full(len(bins), self._datum))

    def _traces(self, source: Doubles, receiver: Doubles) -> Doubles:
        sample_length = self.given.v * self.given.dt
        events = ((body.amplitude, body.path(source, receiver) / sample_length) for body in self._bodies)
        traces = ricker_traces(len(source), events, self.given)
        if self.facets:
            traces += traces_of_facets(self.facets, source, receiver, self.given)
        return traces


def _stations(points: Points, elevation: Doubles) -> Doubles:
    return np.column_stack([points.real, points.imag, -elevation])
