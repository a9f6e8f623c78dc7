"""The coherence that a search could have found in noise, as an attribute file records it.

The score of noise (semblance times fold) is a constant. So its coherence is highest where the fold is low: at early
times, and at the ends of a line. The header has that coherence for the mean fold at some times, the score as
crs_noisegain, and the fold itself on a coarse grid.
"""

from collections.abc import Callable

import numpy as np

from sfcrs.attributes.apertures import Aperture
from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis
from sfcrs.core.header import Header, long_list_keys
from sfcrs.geometry.profiles import Profile
from sfcrs.geometry.survey import Survey, in_columns

HIGHEST = 0.5  # a threshold that an event can still pass, however low the fold

_UNKNOWN = 0.02  # the coherence of noise, where a file does not record it

# The grid of the recorded fold. A finer one follows the fold better, and makes every header longer.
_TIMES = 17
_FOLD_TOLERANCE = 0.1  # in the fold's logarithm, so about 10%
_MOST_MIDPOINTS = 200  # the tolerance grows until no more than these are needed


def noise_keys(survey: Survey, apm: Aperture, aph: Aperture, velocity: float, score: float) -> dict[str, object]:
    """The header keys for a search in these apertures, in which noise seldom exceeds this score.

    A trace counts once an event of this NMO velocity has passed the end of its mute.
    """
    columns = survey.columns
    times = survey.line.time.last * np.linspace(0, 1, _TIMES) ** 2
    x = np.arange(columns.n, dtype=np.float64)
    folds = []
    # The squared zero-offset time of the event that arrives where each trace's mute ends.
    live_from = np.maximum(survey.onsets, 0) ** 2 - (2 * survey.half_offset * columns.step / velocity) ** 2
    for t, m, h in zip(times, *(in_columns(each.at(times), columns) for each in (apm, aph)), strict=True):
        inside = survey.midpoint[(survey.half_offset <= h) & (live_from <= t * t)]
        folds.append(np.searchsorted(inside, x + m + 1e-3) - np.searchsorted(inside, x - m - 1e-3))
    fold = np.maximum(np.transpose(folds), 1).astype(np.float64)
    kept = _corners_of(Profile(x, np.log(fold).mean(axis=1)))
    return {
        "crs_noiset": tuple(times.tolist()),
        "crs_noise": tuple(np.minimum(score / fold.mean(axis=0), HIGHEST).round(5).tolist()),
        "crs_noisegain": score,
        **long_list_keys("crs_fold", np.column_stack([columns.values[kept], fold[kept]])),
    }


def _corners_of(log_fold: Profile) -> Indices:
    """The columns between which the fold can be interpolated."""
    tolerance = _FOLD_TOLERANCE
    while len(kept := log_fold.simplified(tolerance).x.astype(int)) > _MOST_MIDPOINTS:
        tolerance *= 1.5
    return kept


def cube_noise_keys(time: Axis, fold_at: Callable[[Doubles], Doubles], score: float) -> dict[str, object]:
    """For a 3-D survey, from the fold of a full aperture at any times. An empty grid hides a line's in the history."""
    times = time.last * np.linspace(0, 1, _TIMES) ** 2
    coherence = np.minimum(score / np.maximum(fold_at(times), 1), 1)
    listed = {"crs_noiset": tuple(times.tolist()), "crs_noise": tuple(coherence.round(6).tolist())}
    return {**listed, "crs_noisegain": score, **long_list_keys("crs_fold", None)}


def recorded_noise(header: Header, time: Doubles, x: Doubles) -> Doubles:
    """The coherence of noise [midpoint, time], up to 1. Files of sfcrs 0.1 know only the mean fold."""
    times, mean = header.numbers("crs_noiset"), header.numbers("crs_noise")
    if not 0 < len(times) == len(mean):
        return np.full((len(x), len(time)), _UNKNOWN)
    grid = header.long_list("crs_fold", 1 + len(times))
    if grid is None:
        return np.tile(np.interp(time, times, mean), (len(x), 1))
    fold = np.array([np.interp(x, grid[:, 0], each) for each in grid.T[1:]])
    place = np.interp(time, times, np.arange(len(times)))
    early = np.minimum(place.astype(int), len(times) - 2)
    share = (place - early)[:, None]
    between = (1 - share) * fold[early] + share * fold[early + 1]
    return np.asarray(np.minimum(header.number("crs_noisegain") / np.maximum(between.T, 1), 1), order="C")


def carried_noise_keys(header: Header) -> dict[str, object]:
    """The same record, for a file that is made from this one."""
    keys: dict[str, object] = {
        name: header.numbers(name) for name in ("crs_noiset", "crs_noise", "crs_noisegain") if header.text(name)
    }
    return keys | long_list_keys("crs_fold", header.long_list("crs_fold", 1 + len(header.numbers("crs_noiset"))))
