"""Conditioning as a method on blocks of shots."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.errors import remark, warn
from sfcrs.core.parameters import warn_of_idle
from sfcrs.core.text import named_traces
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.line import Line
from sfcrs.io.csv_table import table_of_columns
from sfcrs.methods.breaks.source_places import check_source_places
from sfcrs.methods.common.shots import Shot, ShotRows, Shots, raw_survey
from sfcrs.methods.prep.amplitudes import station_strengths
from sfcrs.methods.prep.bad_traces import DEAD, REASONS, SOUND
from sfcrs.methods.prep.conditioning import Conditioning
from sfcrs.methods.prep.defaults import conditioning_for
from sfcrs.methods.prep.prep_parameters import PrepParameters
from sfcrs.runtime.method import TALLY, Results, Work
from sfcrs.runtime.threads import Threads, usable_cores

_MANY_KILLED = 0.05  # of the traces: more give a warning. A few bad channels are usual
# Estimates of the bytes for each sample: of a block's input and output, and of the scratch space for its largest shot.
_BLOCK_BYTES, _SCRATCH_BYTES = 14, 200


def condition_shot(plan: Conditioning, shot: Shot, gains: Doubles) -> tuple[Singles, Indices]:
    """The traces, and the verdict on each. `gains` are a last factor."""
    traces, verdicts = plan.conditioned(shot)
    return (traces * gains[:, None]).astype(np.float32), verdicts


class Prep:
    """Gives `data`. The outputs are the shots of a line or of a 3-D survey; traces that are not live come out zero."""

    passes = ((condition_shot, 1.0),)

    def __init__(self, recording: Line | Area, given: PrepParameters) -> None:
        _warn_of_idle(given)
        self._recording = recording
        self._shots, largest_offset = _shots_of(recording, given.dropbad)
        shots = self._shots
        self._numbers = shots.numbers
        self._starts = shots.starts
        self.count = shots.count

        sample = [shots.read(each) for each in shots.sample()]
        check_source_places(sample, recording.time)
        with ThreadPoolExecutor(given.threads or usable_cores()) as pool:
            self.plan, self.chosen = conditioning_for(
                sample, recording.time, given, largest_offset, recording.correlated, pool.map
            )
        self._gains = self._trace_gains(given)

        breaks = self.plan.cleaning.breaks
        self.v0 = breaks.direct_velocity if breaks else None
        if self.v0:
            self.chosen["v0"] = self.v0
        self.vfirst = breaks.mean_velocity(1 / self.plan.cleaning.frequency) if breaks else None
        if self.vfirst is not None:
            self.chosen["vfirst"] = self.vfirst

        time = replace(recording.time, n=self.plan.samples, step=recording.time.step * self.plan.decimate)
        self.products = {"data": recording.same_traces(time, lambda block: self._numbers[shots.rows(block)])}

        # A trace that the headers allow, but that was not found live, was dead in the input.
        self._verdicts = np.where(recording.usable, DEAD, SOUND)
        self._verdicts[self._numbers] = SOUND

    def __str__(self) -> str:
        if self.v0:
            found = f"the direct wave proposes v0={self.v0:g}"
        elif self.plan.cleaning.breaks:
            found = "first breaks, but no direct wave, so nothing proposes v0"
        else:
            found = "no first breaks, so nothing proposes v0"
        return f"{self._shots}; times: {self._recording.time}; {found}"

    def memory(self, outputs: range) -> float:
        traces = self._starts[outputs.stop] - self._starts[outputs.start]
        largest_shot = np.diff(self._starts).max()
        return float(self._recording.time.n * (_BLOCK_BYTES * traces + _SCRATCH_BYTES * largest_shot))

    def load(self, outputs: range) -> Work:
        shots = [self._shots.read(each) for each in outputs]
        gains = self._gains[self._shots.rows(outputs)]
        return partial(_conditioned, self.plan, shots, gains, outputs.start)

    def review(self, tallies: list[Singles]) -> None:
        """Report the killed traces. A tally is its block's first shot, and then the verdict on each of its traces."""
        for tally in tallies:
            first_row = self._starts[int(tally[0])]
            verdicts = tally[1:]
            self._verdicts[self._numbers[first_row : first_row + len(verdicts)]] = verdicts

        killed = np.sort(self._numbers[self._verdicts[self._numbers] != SOUND])
        if not len(killed):
            return
        reasons = self._verdicts[killed]
        lists = [f"{REASONS[each]}: {named_traces(killed[reasons == each].tolist())}" for each in np.unique(reasons)]
        tell = warn if len(killed) > _MANY_KILLED * len(self._numbers) else remark
        tell(f"{len(killed)} of {len(self._numbers)} traces are killed ({'; '.join(lists)}); killed= lists them all")

    @property
    def killed(self) -> NDArray[Any]:
        """After the run: the traces that are zero, counted from 1, with those that were dead before."""
        numbers = np.flatnonzero(self._verdicts != SOUND)
        reasons = np.array(REASONS)[self._verdicts[numbers]]
        return table_of_columns(trace=numbers + 1, reason=reasons, **_places(self._recording, numbers))

    def _trace_gains(self, given: PrepParameters) -> Doubles:
        """A last factor for each row. Without an AGC, it takes the samples back to the input's unit."""
        if given.gain == "agc":
            return np.ones(len(self._numbers))
        gains = np.full(len(self._numbers), 1 / self._shots.scale)
        if given.gain == "time":
            time = self._recording.time
            gains *= max(time.last, time.step) ** self.plan.cleaning.tpow  # the plan's gain is 1 at the record's end
            if given.balance:
                gains /= station_strengths(self._shots, self.plan.cleaning.spreading)
        return gains


def _shots_of(recording: Line | Area, dropbad: bool) -> tuple[ShotRows, float]:
    """With their largest offset."""
    if isinstance(recording, Area):
        from sfcrs.methods.prep.area_shots import AreaShots  # only here, since scipy.spatial is slow to import

        shots = AreaShots(recording, dropbad)
        return shots, float(np.abs(shots.offset).max())
    survey = raw_survey(recording, dropbad)
    return Shots(survey), 2 * survey.largest_half_offset


def _places(recording: Line | Area, numbers: Indices) -> dict[str, Doubles]:
    """The columns of a table that say where these traces lie."""
    if isinstance(recording, Line):
        return {"midpoint": recording.midpoint[numbers].round(6), "offset": 2 * recording.half_offset[numbers].round(6)}
    source, receiver = recording.source[numbers].round(6), recording.receiver[numbers].round(6)
    return {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}


def _conditioned(plan: Conditioning, shots: list[Shot], gains: Doubles, first_shot: int, threads: Threads) -> Results:
    starts = np.cumsum([0, *(len(shot.offset) for shot in shots)])
    rows = [slice(start, end) for start, end in pairwise(starts)]
    traces = np.empty((len(gains), plan.samples), np.float32)
    verdicts = np.empty(len(gains), np.intp)

    def take(number: int, conditioned: tuple[Singles, Indices]) -> None:
        traces[rows[number]], verdicts[rows[number]] = conditioned

    calls = [partial(condition_shot, plan, shot, gains[own]) for shot, own in zip(shots, rows, strict=True)]
    threads.each_in_python(calls, take)
    return {"data": traces, TALLY: np.append(first_shot, verdicts).astype(np.float32)}


def _warn_of_idle(given: PrepParameters) -> None:
    """Warn of parameters that were given for a step that is off."""
    if given.gain != "agc":
        warn_of_idle(given, ("agc",), "gain=agc")
    if given.gain != "time":
        warn_of_idle(given, ("balance",), "gain=time")
    if given.gain == "none" and not given.groundroll and given.decon == "none":
        warn_of_idle(given, ("tpow",), "a gain")
    if given.decon != "predictive":
        warn_of_idle(given, ("gap",), "decon=predictive")
    if given.decon == "none":
        warn_of_idle(given, ("oplen", "prewhite"), "a deconvolution; give decon=")
    if not given.groundroll:
        warn_of_idle(given, ("vroll",), "groundroll=y")
    if not (given.bandpass or given.whiten):
        warn_of_idle(given, ("band",), "bandpass=y, or whitening")
