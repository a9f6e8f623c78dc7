"""Two withheld source lines, predicted by the partial CRS stack and by 5-D damped rank reduction.

Rank reduction gets the true NMO velocities for nothing, and settings that were tuned against the truth on another seed.
"""

import importlib
import io
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import gapped_survey
import sfcrs
from gapped_survey import DT, GappedSurvey
from measuring import Setup, at_least, heading, row, run
from offset_tiles import OffsetTiles
from rank_reduction import Reduction, frequencies, reconstruct, reconstruct_window, windows
from sfcrs.core.arrays import Flags, Singles

_SEEDS = 1, 2
_TILES = 3, 2  # of half-offset, each about 230 by 200 m. The survey's own 7 by 2 are slower, and half a dB worse
_WINDOW = 24, 18, 16, *_TILES  # 96 ms, 450 by 400 m, and all offsets
_FOR_STRONG_NOISE = Reduction(_WINDOW, band=(11, 53), rank=3, damping=4, iterations=6)
_FOR_WEAK_NOISE = Reduction(_WINDOW, band=(0, 65), rank=6, damping=4, iterations=8)
_CASES = {
    "Noise 1.5": (gapped_survey.FOUR_EVENTS, 1.5, _FOR_STRONG_NOISE),
    "Noise 0.3": (gapped_survey.FOUR_EVENTS, 0.3, _FOR_WEAK_NOISE),
    "Noise 0.3, crossing dips": (gapped_survey.CROSSING_DIPS, 0.3, _FOR_WEAK_NOISE),
}
# Ours. Rank reduction also attenuates all that is not coherent, and its windows span all offsets.
_SETTINGS: tuple[dict[str, Any], ...] = {"apdh": 200}, {"apdh": 200, "noisecut": 20}, {"apdh": 400, "noisecut": 20}
_OTHER_TITLES = [" ".join(f"{name}={value}" for name, value in each.items()) for each in _SETTINGS[1:]]
_DECIBELS_BETTER, _TIMES_FASTER = 3, 30  # the targets
_PIECE = np.s_[200:232, 9:27, 8:24]  # the bed, in the gap. pydrr would pad any other length to a power of two


class Prediction(NamedTuple):
    traces: Singles
    seconds: float
    search_seconds: float = 0.0  # the part of them that finds the attributes


def against_rank_reduction(_: Setup) -> None:
    """In a process of its own, because the threads of BLAS are fixed when NumPy is imported."""
    one_thread = "OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1"
    print(run(f"{one_thread} {shlex.join([sys.executable, __file__])}")[1], end="")


def _compare() -> None:
    print("Pairs are ours; rank reduction. Errors are the mean of two seeds, ± half their difference.\n")
    errors = (
        "Signal to error, dB",
        "On the events",
        "Lead, dB",
        "Target",
        *(f"Ours with `{each}`" for each in _OTHER_TITLES),
    )
    heading("Case", *errors, "CPU seconds", "Ratio", "Target", "Ratio without our search")
    seconds = {name: _compare_case(name, *case) for name, case in _CASES.items()}
    print()
    name, (events, noise, how) = next(iter(_CASES.items()))
    _compare_with_pydrr(gapped_survey.modelled(events, noise, _SEEDS[0]), how, seconds[name])


def _compare_case(name: str, events: str, noise: float, how: Reduction) -> float:
    """Print its row, and return our seconds. Times are those of the faster seed: the first also loads the kernels."""
    ours, theirs, overall, on_events, otherwise = [], [], [], [], []
    for seed in _SEEDS:
        survey = gapped_survey.modelled(events, noise, seed)
        plain, *others = by_partial_stack(survey)
        ours.append(plain)
        otherwise.append([decibels(each.traces, survey.truth) for each in others])
        theirs.append(by_rank_reduction(survey, how))
        is_live = plain.traces != 0  # our mute serves both
        pair = plain.traces, theirs[-1].traces * is_live
        overall.append([decibels(each, survey.truth) for each in pair])
        on_events.append([decibels(each, survey.truth, survey.is_event) for each in pair])
    our, their = (min(each, key=lambda prediction: prediction.seconds) for each in (ours, theirs))
    lead = float(np.subtract(*np.mean(overall, axis=0)))
    ratio = their.seconds / our.seconds
    errors = _means(overall), _means(on_events), f"{lead:.1f}", at_least(lead, _DECIBELS_BETTER)
    times = f"{our.seconds:.1f}; {their.seconds:.1f}", ratio, at_least(ratio, _TIMES_FASTER)
    row(name, *errors, *_means(otherwise).split("; "), *times, their.seconds / (our.seconds - our.search_seconds))
    return our.seconds


def _means(of_seeds: list[list[float]]) -> str:
    return "; ".join(f"{np.mean(each):.1f} ± {np.ptp(each) / 2:.1f}" for each in np.transpose(of_seeds))


def decibels(found: Singles, truth: Singles, where: Flags | bool = True) -> float:
    """The energy of the truth over that of the error."""
    signal, error = (np.sum(each**2, dtype=float, where=where) for each in (truth, found - truth))
    return float(10 * np.log10(signal / error))


def by_partial_stack(survey: GappedSurvey) -> Iterator[Prediction]:
    """One for each of the settings. They share one search, and each counts its time."""
    given: dict[str, Any] = {"dt": DT, "apm": 125, "threads": 1, **survey.recorded.keywords()}
    start = time.process_time()
    cube = sfcrs.crszo3(survey.traces, v0=2000, **given)
    search = time.process_time() - start
    for settings in _SETTINGS:
        start = time.process_time()
        result = sfcrs.partialcrs3(survey.traces, attr=cube, ohead=survey.withheld.keywords(), **settings, **given)
        yield Prediction(result.gathers, search + time.process_time() - start, search)


def by_rank_reduction(survey: GappedSurvey, how: Reduction) -> Prediction:
    start = time.process_time()
    tiles = OffsetTiles(survey, how.window[-2:])
    traces = tiles.withheld_traces(reconstruct(*tiles.gridded(), DT, how))
    return Prediction(traces, time.process_time() - start)


def _compare_with_pydrr(survey: GappedSurvey, how: Reduction, our_seconds: float) -> None:
    """On one window. pydrr has no weights, so a cell is either recorded or not."""
    try:
        pydrr = importlib.import_module("pydrr")
    except ImportError:
        print("With pydrr installed, this case also times it, and checks the plain rank reduction against it.")
        return
    data, recorded = OffsetTiles(survey, _TILES).gridded()
    piece = data[_PIECE]
    mask = (recorded[_PIECE[1:]] > 0).astype(np.float32)
    settings = {"N": how.rank, "K": how.damping, "Niter": how.iterations, "a": np.linspace(1, 0, how.iterations)}
    removed_from_numpy = patch.multiple(np, create=True, complex_=np.complex128, mat=np.asmatrix)
    with removed_from_numpy, redirect_stdout(io.StringIO()):
        start = time.process_time()
        theirs = pydrr.drr5drecon(piece, np.broadcast_to(mask, piece.shape), *how.band, DT, mode=1, **settings)
        seconds = time.process_time() - start
    full_svd = how._replace(spare=mask.size)
    exact, quick = (decibels(reconstruct_window(piece, mask, DT, each), theirs) for each in (full_svd, how))

    in_piece, in_window = (len(frequencies(samples, DT, how.band)) for samples in (len(piece), how.window[0]))
    in_survey = in_window * len(list(windows(data.shape, how.window)))
    extrapolated = seconds * in_survey / in_piece
    ratio = extrapolated / our_seconds
    heading("pydrr, in the first case", "Measured", "Target")
    row("Agreement of the plain version in one window, dB: full SVD; randomised", f"{exact:.0f}; {quick:.0f}", "")
    row(f"CPU seconds for {in_piece} frequency slices", seconds, "")
    row(f"CPU seconds for all {in_survey}, extrapolated", round(extrapolated), "")
    row("Ratio to ours, extrapolated", ratio, at_least(ratio, _TIMES_FASTER))


if __name__ == "__main__":
    _compare()
