"""A 3-D survey as its shot records, each divided into its receiver lines.

The offset of a trace is its true distance from the source. Its sign tells on which side of the line's nearest point
the receiver lies. First breaks and ground roll spread in circles, so against that offset they look as on a 2-D line.
"""

import bisect
import math
from itertools import pairwise

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Points
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.own_grid import mean_direction, to_nearest
from sfcrs.geometry.check.axes import check_time_axis
from sfcrs.geometry.survey import amplitudes_of
from sfcrs.methods.common.shots import ShotRows

_LINE_GAP = 0.5  # receiver steps, measured across the lines, that part two of them. Stations stray less from their own
_FEWEST_ON_A_LINE = 7  # traces: the neighbours that bad ones are found among. A few skidded stations make no line
_RECORD_TRACES = 600  # that are conditioned together, about. More need more memory, and leave fewer shots in the sample


class AreaShots(ShotRows):
    """A large shot counts as several, among which its receiver lines are dealt out, so that each has near ones."""

    def __init__(self, area: Area, dropbad: bool) -> None:
        check_time_axis(area)
        peak = amplitudes_of(area, dropbad).peak
        self.recording = self._area = area
        self.scale = 2.0 ** -math.frexp(float(peak.max()))[1]

        live = np.flatnonzero(peak > 0)
        source, receiver = area.source[live], area.receiver[live]
        by_source = live[np.lexsort((receiver.imag, receiver.real, source.imag, source.real))]
        shots = np.split(by_source, np.flatnonzero(np.diff(area.source[by_source])) + 1)
        self._source_count = len(shots)

        numbers, offsets = [], []
        for shot in shots:
            offset, lines = _receiver_lines(area.receiver[shot] - area.source[shot])
            parts = min(math.ceil(len(shot) / _RECORD_TRACES), len(lines))
            for part in range(parts):
                rows = np.concatenate(lines[part::parts])
                numbers.append(shot[rows])
                offsets.append(offset[rows])
        self.numbers = np.concatenate(numbers)
        self.offset = np.concatenate(offsets)
        self.starts = np.cumsum([0, *map(len, numbers)])

    def __str__(self) -> str:
        return f"{len(self.numbers)} live traces in {self._source_count} shots of a 3-D survey"

    def stations_of_rows(self) -> tuple[Indices, Indices]:
        ends = self._area.source, self._area.receiver
        source, receiver = (np.unique(each[self.numbers], return_inverse=True)[1] for each in ends)
        return source, receiver


def _receiver_lines(to_receiver: Points) -> tuple[Doubles, list[Indices]]:
    """The signed offsets of one shot; and the traces of each line, in order of those offsets."""
    places = np.unique(to_receiver)
    if len(places) < 2:
        return np.abs(to_receiver), [np.arange(len(to_receiver))]
    steps = to_nearest(places)
    local = to_receiver / mean_direction(steps)  # each shot has its own direction, since currents turn a streamer
    offset = np.copysign(np.abs(to_receiver), local.real)

    across = np.argsort(local.imag, kind="stable")
    cuts = _cuts_between_lines(local.imag[across], _LINE_GAP * float(np.median(np.abs(steps))))
    lines = [across[first:end] for first, end in pairwise(cuts)]
    return offset, [line[np.argsort(offset[line], kind="stable")] for line in lines]


def _cuts_between_lines(across: Doubles, least_gap: float) -> list[int]:
    """Where each line starts among these rising positions, and where the last ends. The widest gaps count first."""
    gaps = np.diff(across)
    wide = np.flatnonzero(gaps > least_gap)
    cuts = [0, len(across)]
    for cut in (wide[np.argsort(-gaps[wide], kind="stable")] + 1).tolist():
        place = bisect.bisect(cuts, cut)
        if min(cut - cuts[place - 1], cuts[place] - cut) >= _FEWEST_ON_A_LINE:
            cuts.insert(place, cut)
    return cuts
