"""First arrivals with the places of their sources and receivers."""

from dataclasses import dataclass, fields

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.methods.common.shots import Shots

SOURCE, RECEIVER = 0, 1


@dataclass(frozen=True)
class Arrivals:
    """One row for each arrival. Pairs are [row, (SOURCE, RECEIVER)], and depths are counted down from the datum."""

    x: Doubles  # pairs: positions along the line
    ground: Doubles  # pairs: the depth of the ground at the station
    burial: Doubles  # pairs: the depth of the station below that
    distance: Doubles  # horizontal, on the map. In a bend it is shorter than along the line
    shot: Indices
    time: Doubles  # NaN where there is no pick
    weight: Doubles  # from 0 to 1

    def __len__(self) -> int:
        return len(self.time)

    def where(self, kept: Flags | Indices) -> "Arrivals":
        """Only these rows."""
        return Arrivals(*(getattr(self, each.name)[kept] for each in fields(self)))

    def joined(self, other: "Arrivals") -> "Arrivals":
        """These rows, and then those of the other."""
        return Arrivals(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    @property
    def picked(self) -> Flags:
        return np.asarray(np.isfinite(self.time) & (self.weight > 0))

    @property
    def straight(self) -> Doubles:
        """The length of the straight line from source to receiver."""
        depth = self.ground + self.burial
        return np.asarray(np.hypot(self.distance, depth[:, RECEIVER] - depth[:, SOURCE]))


def arrivals_of(shots: Shots, datum: float) -> Arrivals:
    """The rows of the shots, without picks."""
    line, numbers = shots.survey.line, shots.numbers

    def pairs(both: tuple[Doubles, Doubles] | None) -> Doubles:
        return np.zeros((len(numbers), 2)) if both is None else np.column_stack(both)[numbers]

    return Arrivals(
        x=pairs(line.station_positions()),
        ground=datum - pairs(line.elevations),
        burial=pairs(line.burial),
        distance=2 * np.abs(line.half_offset[numbers]),
        shot=shots.sources.of_trace,
        time=np.full(len(numbers), np.nan),
        weight=np.zeros(len(numbers)),
    )


def uphole_arrivals(shots: Shots, arrivals: Arrivals) -> Arrivals:
    """An uphole time is the first arrival at a receiver above the charge."""
    uphole = shots.survey.line.uphole
    first_rows = shots.starts[:-1]
    first = arrivals.where(first_rows)
    times = np.zeros(shots.count) if uphole is None else uphole[shots.numbers[first_rows]]
    above = Arrivals(
        x=first.x[:, [SOURCE, SOURCE]],
        ground=first.ground[:, [SOURCE, SOURCE]],
        burial=np.column_stack([first.burial[:, SOURCE], np.zeros(shots.count)]),
        distance=np.zeros(shots.count),
        shot=first.shot,
        time=times,
        weight=np.ones(shots.count),
    )
    return above.where((times > 0) & (first.burial[:, SOURCE] > 0))
