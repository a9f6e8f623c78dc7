"""The time that a search on a grid needs to reach 1° and 1%, beside that of sfcrszo. All on one thread."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import lines
import unicamp
from cpu_time import least_cpu_seconds
from grid_search import DX, OFFSETS, REACH, V0, EventSamples, Grid, Ranges, aperture, coarsest_grid, padded, picks
from measuring import run, samples
from sfcrs.attributes.planes import ANGLE, COHERENCE, PLANES, V_NMO
from sfcrs.core.arrays import Doubles, Flags, Indices, Singles

_MIDPOINTS = 360
_SAMPLES = 1000
_JUDGED = 1000  # samples of the events. A median error is then known to about 3%
_PIECES = (60, 180, 300)  # the midpoints at which the C++ code is run
MAIN_LOBE = 0.5  # of an event's peak. On its flanks, a window as short as the C++ code's holds little signal


class Contest(NamedTuple):
    title: str
    model: str
    ranges: Ranges  # for both programs


CONTESTS = (
    Contest("Curved events, default ranges", lines.CURVED, Ranges(amax=60, vmin=1600, vmax=8000)),
    Contest("Curved events, narrow ranges", lines.CURVED, Ranges(amax=35, vmin=1900, vmax=2500)),
    Contest("Planes, narrow ranges", f"{lines.PEER} nx={_MIDPOINTS}", Ranges(amax=12, vmin=1900, vmax=2150)),
)


class PeerRuns(NamedTuple):
    rate: float  # trace-windows per CPU second, in the fastest piece
    agreement: float  # the share of the event samples at which it picks the same operator as `picks`
    errors: Doubles
    our_errors: Doubles  # on the same samples


class Outcome(NamedTuple):
    grid: Grid
    grid_errors: Doubles
    our_errors: Doubles
    our_seconds: float
    peer: PeerRuns | None

    @property
    def trace_windows(self) -> int:
        """Of the grid search on the whole line, whose apertures are smaller at its ends."""
        gathers = _MIDPOINTS * (2 * REACH + 1) - REACH * (REACH + 1)
        return gathers * OFFSETS * _SAMPLES * self.grid.size


def hold(contest: Contest, program: Path | None) -> Outcome:
    """Model the line, run sfcrszo on all of it, find the coarsest grid, and run the C++ code if it is given."""
    run(f"{contest.model} attr=true.rsf zo=exact.rsf > data.rsf")
    amax, vmin, vmax = contest.ranges
    limits = f"amin={-amax} amax={amax} vmin={vmin} vmax={vmax}"
    stack = f"sfcrszo < data.rsf v0={V0} apm={REACH * DX} {limits} attr=attr.rsf > stack.rsf"
    our_seconds = least_cpu_seconds(stack)

    random = np.random.default_rng(0)
    midpoint, sample = random.permutation(np.argwhere(_is_judged()))[:_JUDGED].T
    events = _events(midpoint, sample, random.random((_JUDGED, 3)))
    traces = padded(samples("data.rsf"))
    grid, errors = coarsest_grid(traces, events, contest.ranges)
    peer = _run_peer(program, traces, grid) if program else None
    return Outcome(grid=grid, grid_errors=errors, our_errors=_our_errors(events), our_seconds=our_seconds, peer=peer)


def _run_peer(program: Path, traces: Singles, grid: Grid) -> PeerRuns:
    shifts = np.random.default_rng(1).random((len(_PIECES), 3))
    searches = [
        unicamp.search_midpoint(program, traces[aperture(midpoint), :_SAMPLES], grid, shift)
        for midpoint, shift in zip(_PIECES, shifts, strict=True)
    ]
    operators, seconds = zip(*searches, strict=True)

    piece, sample = np.nonzero(_is_judged()[list(_PIECES)])
    events = _events(np.array(_PIECES)[piece], sample, shifts[piece])
    found = np.array(operators)[piece, sample]
    is_same = np.isclose(found, picks(traces, events, grid), rtol=1e-3, atol=0).all(axis=1)
    trace_windows = (2 * REACH + 1) * OFFSETS * _SAMPLES * grid.size
    return PeerRuns(
        rate=trace_windows / min(seconds),
        agreement=float(is_same.mean()),
        errors=events.errors_of(found),
        our_errors=_our_errors(events),
    )


def _planes(name: str) -> Singles:
    return samples(name).reshape(len(PLANES), _MIDPOINTS, _SAMPLES)


def _is_judged() -> Flags:
    """[midpoint, sample]: the main lobes of the events, where the aperture is full."""
    is_judged = (samples("exact.rsf") > MAIN_LOBE) & (_planes("true.rsf")[COHERENCE] > 0)
    is_judged[:REACH] = is_judged[-REACH:] = False
    return np.asarray(is_judged)


def _events(midpoint: Indices, sample: Indices, shift: Doubles) -> EventSamples:
    true = _planes("true.rsf")[:, midpoint, sample]
    return EventSamples(midpoint=midpoint, sample=sample, shift=shift, angle=true[ANGLE], velocity=true[V_NMO])


def _our_errors(events: EventSamples) -> Doubles:
    found = _planes("attr.rsf")[:, events.midpoint, events.sample]
    return events.errors(found[ANGLE], found[V_NMO])
