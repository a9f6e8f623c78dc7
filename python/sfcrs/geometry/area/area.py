"""A 3-D survey as it was given: traces in any order, each with its own stations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Integers, Points
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.geometry.line import Burial, Traces


@dataclass(frozen=True)
class BinWords:
    """What each trace's header says of its bin."""

    inline: Integers
    crossline: Integers
    centre: Points  # on the map; zero where the header has none


@dataclass(frozen=True)
class Area:
    """Traces and their geometry. Time is in seconds, and lengths are in `unit`, which may be unknown."""

    traces: Traces
    time: Axis
    source: Points  # on the map
    receiver: Points
    usable: Flags  # false for the traces that a mask or a header rules out
    unit: str = ""
    elevations: tuple[Doubles, Doubles] | None = None  # of the ground or sea at source and receiver, positive up
    elevation_fault: str = ""  # why the elevations cannot be used, if they cannot
    burial: Burial | None = None  # depths of source and receiver below those elevations
    uphole: Doubles | None = None  # seconds from each trace's buried source up to the ground; 0 where unknown
    has_statics: bool = False  # whether the headers say that statics have been applied to the samples
    at_sea: bool = False  # whether they show stations in water
    correlated: bool = False  # whether they show a vibrator's sweep, which makes the wavelet zero-phase
    bins: BinWords | None = None
    has_headers: bool = False  # whether the geometry comes from trace headers
    layout_keys: Mapping[str, object] = field(default_factory=dict)  # what a file of the same traces must say

    @property
    def midpoint(self) -> Points:
        return np.asarray(0.5 * (self.source + self.receiver))

    def same_traces(self, time: Axis, rows: Callable[[range], Indices]) -> Product:
        """An output with this survey's traces in their order."""
        return Product((time, Axis(len(self.usable), label="Trace")), self.layout_keys, traces_of=rows)
