"""A survey on the regular 5-D grid that rank reduction needs: time after NMO, bins, and offset-vector tiles."""

import math

import numpy as np
from scipy import sparse

from gapped_survey import BIN, NT, NX, NY, TIMES, GappedSurvey, StationPairs
from sfcrs.core.arrays import Floats, Indices, Singles

_REACH = 350.0, 400.0  # the largest half-offsets along x and y


class OffsetTiles:
    """The tiles cover a half plane. By reciprocity, they also take the traces of the other half."""

    def __init__(self, survey: GappedSurvey, tiles: tuple[int, ...]) -> None:
        self._survey = survey
        self._shape = NX, NY, *tiles

    def gridded(self) -> tuple[Singles, Singles]:
        """The mean trace of each cell [time, *grid], and its fold over the usual one, at most 1."""
        stations = self._survey.recorded
        flat = _interpolated(self._survey.traces, self._arrivals(stations) / TIMES[1])
        cells = self._cells(stations)
        fold = np.bincount(cells, minlength=math.prod(self._shape)).astype(np.float32)
        averaging = sparse.csr_array((1 / fold[cells], (cells, np.arange(len(cells)))), (len(fold), len(cells)))
        data = np.ascontiguousarray((averaging @ flat).T)
        recorded = np.minimum(fold / np.median(fold), 1)
        return data.reshape(NT, *self._shape), recorded.reshape(self._shape)

    def withheld_traces(self, data: Singles) -> Singles:
        """From their cells, with the NMO taken off at their own offsets."""
        stations = self._survey.withheld
        flat = data.reshape(NT, -1).T[self._cells(stations)]
        arrivals = np.maximum.accumulate(self._arrivals(stations), axis=1)  # they can turn back where events cross
        positions = np.array([np.interp(TIMES, each, np.arange(NT)) for each in arrivals], np.float32)
        return _interpolated(flat, positions) * (arrivals[:, :1] <= TIMES)

    def _cells(self, stations: StationPairs) -> Indices:
        half = stations.half_offset
        half = np.where(half.imag < 0, -half, half)
        fractions = (half.real / _REACH[0] + 1) / 2, half.imag / _REACH[1]
        tiles = [(count * each).astype(int) for count, each in zip(self._shape[2:], fractions, strict=True)]
        return np.asarray(np.ravel_multi_index((*_bins(stations), *tiles), self._shape, mode="clip"))

    def _arrivals(self, stations: StationPairs) -> Singles:
        """t² = t0² + hᵀ (t0·H) h, in seconds, for each trace and t0."""
        x, y = _bins(stations)
        xx, xy, yy = self._survey.moveout[:, x, y]
        half = stations.half_offset.astype(np.complex64)[:, None]
        return np.asarray(np.sqrt(TIMES**2 + xx * half.real**2 + xy * (2 * half.real * half.imag) + yy * half.imag**2))


def _bins(stations: StationPairs) -> tuple[Indices, Indices]:
    in_bins = np.round(stations.midpoint / BIN)
    return in_bins.real.astype(np.intp), in_bins.imag.astype(np.intp)


def _interpolated(traces: Singles, positions: Floats) -> Singles:
    """By the cubic of Catmull and Rom, at positions in samples. Past the end, traces are zero."""
    padded = np.pad(traces, ((0, 0), (1, 3)))
    fraction, whole = np.modf(np.minimum(positions, NT))
    first = whole.astype(np.intp) + padded.shape[1] * np.arange(len(padded))[:, None]
    before, left, right, after = (padded.ravel()[shift:].take(first) for shift in range(4))
    linear = right - before
    quadratic = 2 * before - 5 * left + 4 * right - after
    cubic = 3 * (left - right) + after - before
    return np.asarray(left + 0.5 * fraction * (linear + fraction * (quadratic + fraction * cubic)))
