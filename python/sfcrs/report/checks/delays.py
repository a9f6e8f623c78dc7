"""Do the stations of a 3-D survey delay their traces? No statics are applied, so such delays blur the stack.

The stack and its attributes predict each trace. The correlations of trace and prediction are summed over the traces of
one station, and the lag of their peak is its delay. A delay that a whole aperture shares is in the stack, and unseen.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from sfcrs.attributes.cube_attributes import HXX, HXY, HYY, PX, PY
from sfcrs.core.arrays import Doubles, Flags, Indices, Points, Singles
from sfcrs.core.dataset import Dataset
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.geometry.area.datum import datum_of
from sfcrs.methods.common.filters import normalised
from sfcrs.report.checks.check import Check, judged, not_done
from sfcrs.report.extents import TRUSTED
from sfcrs.report.survey_results import SurveyResults

NAME = "delays"

_LIMIT = 0.125  # periods, rms. The stack then keeps 73% of the dominant frequency, and 29% of twice that
_STATIONS = 40  # of each kind. Their scatter is then known to a sixth
_FEWEST_STATIONS = 8
_TRACES = 150  # of a station, at most. More would find its delay under more noise, and take longer
_FEWEST_TRACES = 12  # a towed receiver has one
_LONGEST_LAG = 1.5  # periods. Larger delays give lags anywhere in this range, which fails the check as well
_STRETCH = 1.4  # t / t0, beyond which the predicted wavelet is too long to be compared
_FINER = 8  # lags in a sample
# The scatter is taken from this quantile of the delays' sizes, so a fifth of the stations may be lost in noise.
_QUANTILE, _QUANTILE_OF_NORMAL = 0.8, 1.28  # the second is its value for a normal distribution with an rms of 1


def check(results: SurveyResults, area: Area) -> Check:
    """`area` holds the prepared traces."""
    if not results.has("stack", "attr", "trust"):
        return not_done(NAME, "there is no stack with attributes and trust to compare the traces with")
    stack = results.rsf("stack")
    if stack.header.time_axis() != area.time:
        return not_done(NAME, "the stack was not made from the prepared traces")
    grid = BinGrid.recorded_in(stack.header)
    pilots = _Pilots(area, grid, stack, results.rsf("attr"), results.rsf("trust"), _datum_shifts(area, stack))
    is_counted = area.usable & (grid.bins_of(grid.local(area.midpoint)) >= 0)
    period = 1 / stack.header.number("fdom")

    scatters = {}
    for kind, points in (("source", area.source), ("receiver", area.receiver)):
        lags = np.array([pilots.lag(traces, period) for traces in _some_stations(points, is_counted)])
        lags = lags[np.isfinite(lags)]
        if len(lags) >= _FEWEST_STATIONS:
            scatters[kind] = float(np.quantile(np.abs(lags - np.median(lags)), _QUANTILE)) / _QUANTILE_OF_NORMAL
    if not scatters:
        return not_done(NAME, "too few stations have trusted events on their traces")
    total = math.hypot(*scatters.values())
    parts = " and ".join(f"{1000 * each:.1f} ms for the {kind}s" for kind, each in scatters.items())
    detail = (
        f"the traces are early or late against the stack by {1000 * total:.1f} ms rms ({parts}); "
        f"the limit is {1000 * _LIMIT * period:.1f} ms"
    )
    advice = "check the geometry; then put statics from another program into sstat and gstat, and give fieldstatics="
    return judged(NAME, total <= _LIMIT * period, detail, advice)


def _datum_shifts(area: Area, stack: Dataset) -> Doubles:
    """The seconds by which sfcrszo3 has delayed each trace."""
    header, usable = stack.header, np.flatnonzero(area.usable)
    elevation = header.number("crs_datum") if header.text("crs_datum") else None
    delay = datum_of(area, usable, header.number("crs_v0"), elevation, elevation is not None).delay
    shifts = np.zeros(len(area.usable))
    shifts[usable] = 0 if delay is None else delay
    return shifts


def _some_stations(points: Points, is_counted: Flags) -> list[Indices]:
    """The traces of some stations, drawn at random."""
    counted = np.flatnonzero(is_counted)
    _, station, sizes = np.unique(points[counted], return_inverse=True, return_counts=True)
    random = np.random.default_rng(0)
    chosen = random.permutation(np.flatnonzero(sizes >= _FEWEST_TRACES))[:_STATIONS]
    return [np.sort(random.permutation(counted[station == each])[:_TRACES]) for each in chosen]


@dataclass(frozen=True)
class _Pilots:
    area: Area
    grid: BinGrid
    stack: Dataset
    attr: Dataset
    trust: Dataset
    shifts: Doubles  # of each trace, to the datum

    def lag(self, numbers: Indices, period: float) -> float:
        """By how many seconds these traces are later than their predictions. NaN if they have no trusted event."""
        time = self.area.time
        traces = np.nan_to_num(self.area.traces.read(numbers), posinf=0, neginf=0)
        length = scipy.fft.next_fast_len(2 * time.n, real=True)
        spectra = [scipy.fft.rfft(normalised(each), length) for each in (traces, self._predicted(numbers))]
        correlation = scipy.fft.irfft(np.sum(spectra[0] * spectra[1].conj(), axis=0), _FINER * length)
        if not correlation.any():
            return math.nan
        step = time.step / _FINER
        reach = min(round(_LONGEST_LAG * period / step), _FINER * time.n - 1)
        lags = np.arange(-reach, reach + 1)
        return float(step * lags[correlation[lags].argmax()])

    def _predicted(self, numbers: Indices) -> Singles:
        """The trusted events of each trace's bin, moved to t² = (t0 + p·m)² + t0·hᵀHh. Within a bin, X is too small."""
        source, receiver = (self.grid.local(each[numbers]) for each in (self.area.source, self.area.receiver))
        midpoint = 0.5 * (source + receiver)
        bins = self.grid.bins_of(midpoint)
        m, h = (midpoint - self.grid.centres(bins))[:, None], 0.5 * (receiver - source)[:, None]
        px, py, Hxx, Hxy, Hyy = (self.attr.rows(plane * self.grid.count + bins) for plane in (PX, PY, HXX, HXY, HYY))

        t0 = self.area.time.values
        moveout = Hxx * h.real**2 + 2 * Hxy * h.real * h.imag + Hyy * h.imag**2
        arrival = np.sqrt(np.maximum((t0 + px * m.real + py * m.imag) ** 2 + t0 * moveout, 0))
        is_used = (self.trust.rows(bins) > TRUSTED) & (arrival < _STRETCH * t0)
        events = self.stack.rows(bins) * is_used

        # Each sample is added where it arrives, shared between the two nearest samples of the trace.
        place = (arrival - self.shifts[numbers, None] - t0[0]) / self.area.time.step
        events = events * ((place >= 0) & (place < len(t0) - 1))
        before = np.clip(place, 0, len(t0) - 2).astype(np.intp)
        share_after = place - before
        before += len(t0) * np.arange(len(numbers))[:, None]
        predicted = np.bincount(before.ravel(), (events * (1 - share_after)).ravel(), events.size)
        predicted += np.bincount(before.ravel() + 1, (events * share_after).ravel(), events.size)
        return predicted.reshape(events.shape).astype(np.float32)
