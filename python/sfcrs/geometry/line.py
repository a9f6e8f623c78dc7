"""A prestack line as it was given: traces in any order, each with its own position."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, Product
from sfcrs.geometry.profiles import Profile
from sfcrs.geometry.projection import Projection
from sfcrs.geometry.stations import Stations
from sfcrs.geometry.survey_map import SurveyMap

Burial = tuple[Doubles, Doubles]  # the depth of each trace's source, and of its receiver


class Traces(Protocol):
    """Where the samples come from, so that no method needs them all in memory."""

    def read(self, numbers: Indices) -> Singles:
        """These traces, as rows in this order."""


class Recording(Protocol):
    """What a line and a 3-D survey have in common."""

    @property
    def traces(self) -> Traces: ...

    @property
    def time(self) -> Axis: ...

    @property
    def usable(self) -> Flags: ...

    @property
    def unit(self) -> str: ...

    @property
    def has_headers(self) -> bool:
        """Whether the geometry comes from trace headers."""


@dataclass(frozen=True)
class StoredTraces:
    """Traces that are the rows of a dataset."""

    dataset: Dataset

    def read(self, numbers: Indices) -> Singles:
        with np.errstate(over="ignore"):  # too large a value becomes infinite, and is reported as that
            return np.ascontiguousarray(self.dataset.rows(numbers), np.float32)


@dataclass(frozen=True)
class DelayedTraces:
    """Traces that each start some whole samples into a longer time axis."""

    traces: Traces
    shift: Indices
    length: int

    def read(self, numbers: Indices) -> Singles:
        short, rows = self.traces.read(numbers), np.zeros((len(numbers), self.length), np.float32)
        shifts = self.shift[numbers]
        for shift in np.unique(shifts):
            own = shifts == shift
            rows[own, shift : shift + short.shape[1]] = short[own]
        return rows


@dataclass(frozen=True)
class Line:
    """Traces and their geometry. Time is in seconds, and lengths are in `unit`, which may be unknown."""

    traces: Traces
    time: Axis
    midpoint: Doubles
    half_offset: Doubles  # signed: positive where the receiver lies at the larger x
    usable: Flags  # false for the traces that a mask or a header rules out
    unit: str = ""
    half: bool = True  # whether the user counts offset axes in half-offsets
    midpoint_axis: Axis | None = None  # of a CMP cube
    half_offset_axis: Axis | None = None  # of a cube whose gathers all have the same offsets
    elevations: tuple[Doubles, Doubles] | None = None  # of the ground or sea at source and receiver, positive up
    topography: Profile | None = None  # that they were taken from
    burial: Burial | None = None  # depths of source and receiver below those elevations
    uphole: Doubles | None = None  # seconds from each trace's buried source up to the ground; 0 where unknown
    burial_ignored: bool = False  # the headers state depths, but the times have been corrected for them
    at_sea: bool = False  # whether the headers show stations in water
    correlated: bool = False  # whether they show a vibrator's sweep, which makes the wavelet zero-phase
    has_agc: bool = False  # whether sfcrsprep has given the traces one
    elevation_fault: str = ""  # why the elevations cannot be used, if they cannot
    on_map: tuple[Points, Points] | None = None  # source and receiver, where trace headers give them
    map: SurveyMap = field(default_factory=SurveyMap)
    layout: tuple[Axis, ...] = ()  # the input's axes after time
    layout_keys: Mapping[str, object] = field(default_factory=dict)  # what a file of the same traces must say

    @property
    def has_headers(self) -> bool:
        return self.on_map is not None

    @property
    def is_level(self) -> bool:
        """Whether all sources have one elevation, and all receivers."""
        return self.elevations is None or all(np.ptp(each[self.usable]) == 0 for each in self.elevations)

    def same_traces(self, time: Axis, rows: Callable[[range], Indices] = np.array) -> Product:
        """An output with this line's traces in their order."""
        return Product((time, *self.layout), self.layout_keys, traces_of=rows)

    def stations(self, traces: Indices) -> tuple[Stations, Stations]:
        """The sources and the receivers of some traces."""
        projection = self.map.projection
        if self.on_map:
            source, receiver = (each[traces] for each in self.on_map)
        else:
            source, receiver = (projection.on_map(each[traces]) for each in self.station_positions())
        return Stations.at(source, projection), Stations.at(receiver, projection)

    def station_positions(self) -> tuple[Doubles, Doubles]:
        """Of each trace's source and receiver. In a bend they lie farther apart than its offset."""
        projection = self.map.projection
        if self.on_map and projection.bends:
            return projection.local(self.on_map[0]).real, projection.local(self.on_map[1]).real
        return self.midpoint - self.half_offset, self.midpoint + self.half_offset

    def measured_along(self, projection: Projection) -> "Line":
        """The line with its positions on another path over the same ground."""
        assert self.on_map
        midpoint, half_offset = projection.traces(*self.on_map)

        def moved(profile: Profile | None) -> Profile | None:
            if profile is None:
                return None
            return Profile.through(projection.local(self.map.projection.on_map(profile.x)).real, profile.values, 1e-9)

        survey_map = SurveyMap(projection, moved(self.map.cdp_numbers), moved(self.map.ground))
        return replace(self, midpoint=midpoint, half_offset=half_offset, map=survey_map)

    def on(self, topography: Profile | None) -> "Line":
        """The line with its stations on an elevation profile, if there is one."""
        if topography is None:
            return self
        source, receiver = (topography.at(each) for each in self.station_positions())
        on_ground = replace(self.map, ground=topography)
        return replace(self, elevations=(source, receiver), topography=topography, elevation_fault="", map=on_ground)
