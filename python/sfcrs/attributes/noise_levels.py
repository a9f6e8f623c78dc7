"""The coherence that a search could have found in noise, as an attribute file records it.

It is a gain over the fold, so it is highest at early times and at the thin ends of a line. The header has it for the
mean fold at some times, and the fold itself on a coarse grid.
"""

import numpy as np

from sfcrs.attributes.apertures import Aperture
from sfcrs.core.arrays import Doubles
from sfcrs.core.header import Header, long_list_keys
from sfcrs.geometry.profiles import Profile
from sfcrs.geometry.survey import Survey, in_columns

HIGHEST = 0.5  # a threshold that an event can still pass, however low the fold

_TIMES = 17
_UNKNOWN = 0.02  # where a file does not say
_FOLD_TOLERANCE, _MOST_MIDPOINTS = 0.1, 200  # of the grid: in the fold's logarithm, unless that takes too many


def noise_keys(survey: Survey, apm: Aperture, aph: Aperture, velocity: float, gain: float) -> dict[str, object]:
    """For a search in these apertures, in which noise seldom passes that gain.

    A trace counts once an event of this NMO velocity has passed the end of its mute.
    """
    times, columns = survey.line.time.last * np.linspace(0, 1, _TIMES) ** 2, survey.columns
    x, folds = np.arange(columns.n, dtype=np.float64), []
    live_from = np.maximum(survey.onsets, 0) ** 2 - (2 * survey.half_offset * columns.step / velocity) ** 2
    for t, m, h in zip(times, *(in_columns(each.at(times), columns) for each in (apm, aph)), strict=True):
        inside = survey.midpoint[(survey.half_offset <= h) & (live_from <= t * t)]
        folds.append(np.searchsorted(inside, x + m + 1e-3) - np.searchsorted(inside, x - m - 1e-3))
    fold = np.maximum(np.transpose(folds), 1).astype(np.float64)
    overall, tolerance = Profile(x, np.log(fold).mean(axis=1)), _FOLD_TOLERANCE
    while len(kept := overall.simplified(tolerance).x.astype(int)) > _MOST_MIDPOINTS:
        tolerance *= 1.5
    return {
        "crs_noiset": tuple(times.tolist()),
        "crs_noise": tuple(np.minimum(gain / fold.mean(axis=0), HIGHEST).round(5).tolist()),
        "crs_noisegain": gain,
        **long_list_keys("crs_fold", np.column_stack([columns.values[kept], fold[kept]])),
    }


def recorded_noise(header: Header, time: Doubles, x: Doubles) -> Doubles:
    """[midpoint, time], up to 1. Files of sfcrs 0.1 know only the mean fold."""
    times, mean = header.numbers("crs_noiset"), header.numbers("crs_noise")
    if not 0 < len(times) == len(mean):
        return np.full((len(x), len(time)), _UNKNOWN)
    grid = header.long_list("crs_fold", 1 + len(times))
    if grid is None:
        return np.tile(np.interp(time, times, mean), (len(x), 1))
    fold = np.array([np.interp(x, grid[:, 0], each) for each in grid.T[1:]])
    place = np.interp(time, times, np.arange(len(times)))
    early, share = (
        np.minimum(place.astype(int), len(times) - 2),
        (place - np.minimum(place // 1, len(times) - 2))[:, None],
    )
    between = (1 - share) * fold[early] + share * fold[early + 1]
    return np.asarray(np.minimum(header.number("crs_noisegain") / np.maximum(between.T, 1), 1), order="C")


def carried_noise_keys(header: Header) -> dict[str, object]:
    """The same record, for a file that is made from this one."""
    keys: dict[str, object] = {
        name: header.numbers(name) for name in ("crs_noiset", "crs_noise", "crs_noisegain") if header.text(name)
    }
    return keys | long_list_keys("crs_fold", header.long_list("crs_fold", 1 + len(header.numbers("crs_noiset"))))
