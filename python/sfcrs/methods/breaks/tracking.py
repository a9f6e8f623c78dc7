"""Following an event outward from the source, on both sides of a shot."""

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.kernels.refraction.tracking import PathRules, follow_event
from sfcrs.methods.common.shots import receiver_lines

_LONGEST_JUMP = 1.5  # periods, from one trace to the next. Statics beyond that cannot be told from another event


def sides_of(offset: Doubles) -> list[Indices]:
    """The traces of each receiver line on either side of the source, in order of their distance from it."""
    sides = []
    for line in receiver_lines(offset):
        sides.append(line.start + np.flatnonzero(offset[line] < 0)[::-1])
        sides.append(line.start + np.flatnonzero(offset[line] >= 0))
    return [side for side in sides if len(side)]


def rising_path(
    score: Singles, offset: Doubles, origin: float, period: float, jump_cost: float, slope_cost: float
) -> Indices:
    """The sample of each trace on the path through `score` [trace, sample] that is best, and shaped like a first break.

    `origin` is the sample at which the wave leaves the source, and `period` is in samples.
    The costs are those of a jump by one period, and of a moveout of one period.
    """
    path = np.zeros(len(offset), np.intp)
    for side in sides_of(offset):
        distance = np.abs(offset[side])
        previous_distance = np.roll(distance, 1)
        rules = PathRules(
            nearer=np.divide(previous_distance, distance, out=np.ones(len(side)), where=distance > 0),
            origin=origin,
            jump_cost=jump_cost / period,
            slope_cost=slope_cost / period,
            longest_jump=round(_LONGEST_JUMP * period),
        )
        path[side] = _followed(score[side], rules)
    return path


def level_path(score: Singles, offset: Doubles, period: float, jump_cost: float) -> Indices:
    """The best path that is about horizontal, for a record that has been flattened on a guess of the event."""
    path = np.zeros(len(offset), np.intp)
    for side in sides_of(offset):
        rules = PathRules(
            nearer=np.ones(len(side)),
            origin=0.0,
            jump_cost=jump_cost / period,
            slope_cost=0.0,
            longest_jump=round(_LONGEST_JUMP * period),
        )
        path[side] = _followed(score[side], rules)
    return path


def _followed(score: Singles, rules: PathRules) -> Indices:
    path = np.zeros(len(score), np.intp)
    scratch = np.empty(score.shape[1], np.intp)
    follow_event(np.array(score, np.float32, order="C"), rules, path, scratch)
    return path


def smoothed_along_sides(times: Doubles, offset: Doubles, passes: int = 1) -> Doubles:
    """Running means of three traces, repeated. The two nearest traces stay, since first arrivals bend most there."""
    smooth = times.copy()
    for side in sides_of(offset):
        own = times[side]
        for _ in range(passes):
            own[2:-1] = (own[1:-2] + own[2:-1] + own[3:]) / 3
        smooth[side] = own
    return smooth
