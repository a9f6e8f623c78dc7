"""Lines shot with the acoustic wave equation, without any code of the package. Metres and seconds; z is down."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numba
import numpy as np

DT, SPONGE = 0.004, 30  # the sampling of the records; cells that absorb, on every side
WEIGHTS = np.array([-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560], np.float32)  # of the second derivative


class Shots(NamedTuple):
    traces: np.ndarray
    source: np.ndarray  # x + iz
    receiver: np.ndarray

    @property
    def geometry(self):
        s, g = self.source, self.receiver
        heights = {"selev": -s.imag, "gelev": -g.imag} if s.imag.any() else {}
        return {"dt": DT, "midpoint": (s + g).real / 2, "offset": (g - s).real / 2, "unit": "m", **heights}

    def noisy(self, level, seed=1):
        """With noise of the data's own spectrum, so many times their rms."""
        spectrum = np.sqrt(np.mean(np.abs(np.fft.rfft(self.traces)) ** 2, axis=0))
        white = np.fft.rfft(np.random.default_rng(seed).standard_normal(self.traces.shape))
        noise = np.fft.irfft(white * spectrum, self.traces.shape[1])
        return (self.traces + noise * (level * self.traces.std() / noise.std())).astype(np.float32)


@numba.njit(nogil=True, fastmath=True)
def _propagate(courant2, keep, wavelet, source, receivers, every, record):
    now, before = np.zeros_like(courant2), np.zeros_like(courant2)
    w0, w1, w2, w3, w4 = WEIGHTS
    for step in range(len(wavelet)):
        if step % every == 0:
            for k in range(len(receivers)):
                record[k, step // every] = now[receivers[k, 0], receivers[k, 1]]
        for i in range(4, len(now) - 4):
            for j in range(now.shape[1] - 8):
                u = now[i, j + 4]
                laplace = (
                    (w0 + w0) * u
                    + w1 * (now[i - 1, j + 4] + now[i + 1, j + 4] + now[i, j + 3] + now[i, j + 5])
                    + w2 * (now[i - 2, j + 4] + now[i + 2, j + 4] + now[i, j + 2] + now[i, j + 6])
                    + w3 * (now[i - 3, j + 4] + now[i + 3, j + 4] + now[i, j + 1] + now[i, j + 7])
                    + w4 * (now[i - 4, j + 4] + now[i + 4, j + 4] + now[i, j] + now[i, j + 8])
                )
                change = u - before[i, j + 4]
                before[i, j + 4] += keep[i, j + 4] * (change + change + courant2[i, j + 4] * laplace)
        before[source[0], source[1]] += wavelet[step]
        now, before = before, now


def shoot(velocity, smooth, shots, offsets, depth, seconds, cell, frequency, elevation=np.zeros_like):
    """Reflections only: the records of `velocity(x, z)` less those of `smooth(x, z)`, times t for the spreading.

    Stations stand on the grid, and the wavelet is a zero-phase Ricker.
    """
    margin, top = round(500 / cell) + SPONGE, round(np.abs(elevation(shots)).max() / cell) + 1 + SPONGE
    before = margin + round(max(-offsets.min(), 0) / cell)
    x = cell * np.arange(-before, round(offsets.max() / cell) + margin)
    z = cell * np.arange(-top, round(depth / cell) + SPONGE)
    fastest = velocity(shots[:, None], z).max()
    every = int(np.ceil(DT * fastest / (0.4 * cell)))
    dt, lead, count = DT / every, round(1.5 / (frequency * DT)), round(seconds / DT) + 1
    f = np.fft.rfftfreq(2 * every * (lead + count), dt) / frequency  # a line source integrates by half an order
    wavelet = np.fft.irfft(np.sqrt(1j * f) * f**2 * np.exp(-(f**2) - 2j * np.pi * f * frequency * lead * DT))
    wavelet = (wavelet[: every * (lead + count)] / np.abs(wavelet).max()).astype(np.float32)
    into = [np.maximum(np.abs(np.arange(n) - (n - 1) / 2) - (n / 2 - SPONGE), 0) / SPONGE for n in (len(x), len(z))]
    keep = (1 / (1 + 12 * fastest * dt / (cell * SPONGE) * np.add.outer(into[0] ** 2, into[1] ** 2))).astype("f4")
    within = (np.arange(4) - 1.5) * cell / 4  # slowness is averaged over a cell, so that beds have no steps

    corner = np.array([before, top])

    def one(shot):
        cells = np.round(np.column_stack([np.r_[0, offsets], -elevation(shot + np.r_[0, offsets])]) / cell).astype(int)
        records = np.zeros((2, len(offsets), lead + count), np.float32)
        for model, record in zip((velocity, smooth), records, strict=True):
            speed = 1 / np.mean([1 / model(shot + x[:, None], z + each) for each in within], axis=0)
            courant2 = np.ascontiguousarray(np.broadcast_to((speed * dt / cell) ** 2, keep.shape), np.float32)
            _propagate(courant2, keep, wavelet, cells[0] + corner, cells[1:] + corner, every, record)
        stations = shot + cell * (cells[:, 0] + 1j * cells[:, 1])
        return (records[0] - records[1])[:, lead:] * DT * np.arange(count), stations[[0] * len(offsets)], stations[1:]

    with ThreadPoolExecutor(2) as pool:
        traces, source, receiver = (np.concatenate(each) for each in zip(*pool.map(one, shots), strict=True))
    return Shots((traces / np.abs(traces).max()).astype(np.float32), source, receiver)


FAULT_X, FAULT_THROW, FAULT_BEDS = 1000.0, 25.0, (400, 520, 660, 780)  # the throw is a quarter wavelength


def faulted_beds(x, z):
    level = z - FAULT_THROW * (x > FAULT_X)
    return 2000 * (1 + 0.06 * (np.searchsorted(FAULT_BEDS, level) % 2))


@cache
def faulted_line():
    """20 Hz, midpoints from 0 to 2000 m at 10 m, and fold 10 with offsets to 780 m."""
    shots = shoot(
        faulted_beds, lambda x, z: 2000.0 + 0 * z, np.arange(-400.0, 2001, 40), 20.0 * np.arange(40), 850, 1.1, 10, 20
    )
    inside = np.abs((shots.source + shots.receiver).real / 2 - 1000) <= 1000
    return Shots(*(each[inside] for each in shots))


LENS_BEDS = (350, 620, 900, 1150, 1420, 1700)


def lens(x, z):
    """A gradient, with a lens that is 10% slow."""
    return (1800 + 0.6 * z) * (1 - 0.1 * np.exp(-(((x - 2000) / 600) ** 2) - ((z - 750) / 250) ** 2))


def bed_depth(k, x):
    return LENS_BEDS[k] + 40 * np.sin(x / 700 + k) + 0.02 * (-1) ** k * (x - 2000)


def beds_in_lens(x, z):
    """Each bed is a step in velocity that fades downward and upward, so that the smooth model stays the true one."""
    near = (z - bed_depth(k, x) for k in range(len(LENS_BEDS)))
    return lens(x, z) * (1 + 0.03 * sum(np.sign(each) * np.exp(-np.abs(each) / 40) for each in near))


def hills(x):
    return 50 * np.sin(2 * np.pi * x / 2600)


@cache
def lens_line(hilly=False):
    """20 Hz, midpoints from 0 to 4000 m at 10 m, and fold 20 with offsets to 1600 m on both sides."""
    ground = hills if hilly else np.zeros_like
    shots = shoot(beds_in_lens, lens, np.arange(-400.0, 4401, 80), 20.0 * np.arange(-80, 81), 1850, 1.9, 10, 20, ground)
    offset = np.abs(shots.receiver - shots.source).real[:, None]
    below_mute = DT * np.arange(shots.traces.shape[1]) > offset / 1800  # past the critical angle reflections are loud
    inside = np.abs((shots.source + shots.receiver).real / 2 - 2000) <= 2000
    return Shots(*(each[inside] for each in (shots.traces * below_mute, *shots[1:])))
