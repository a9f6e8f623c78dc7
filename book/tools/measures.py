"""Numbers that say how good a result is. Each function names files, and gives what measures them later."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sfcrs.attributes.planes import COHERENCE
from sfcrs.core.arrays import Doubles
from sfcrs.core.dataset import table_of, whole
from sfcrs.core.header import Header
from sfcrs.io.reader import RsfInput

Name = str | Path

STEEP = (0.45, 0.7)  # between these sines of the emergence angle, an event turns from gentle to steep


class Window(NamedTuple):
    min1: float
    max1: float
    min2: float
    max2: float

    def __str__(self) -> str:
        """As parameters of sfcrsplot."""
        return " ".join(f"{key}={value:.9g}" for key, value in self._asdict().items())


def boxes(*windows: Window) -> str:
    return "box=" + ",".join(f"{edge:.9g}" for window in windows for edge in window)


class Measure(NamedTuple):
    files: tuple[Path, ...]
    window: Window | None  # on the first and the last axis
    formula: Callable[..., float]

    def value(self) -> float:
        return float(self.formula(*(_samples(name, self.window) for name in self.files)))


def measure_of(window: Window | None, formula: Callable[..., float], *names: Name) -> Measure:
    return Measure(tuple(Path(name).with_suffix(".rsf") for name in names), window, formula)


def _samples(name: Path, window: Window | None) -> Doubles:
    data = RsfInput.open(str(name))
    lengths = [n for n in reversed(data.header.shape[1:]) if n > 1]
    return _within(whole(data).astype(np.float64).reshape(*lengths, -1), data.header, window)


def _within(samples: Doubles, header: Header, window: Window | None) -> Doubles:
    if window is None:
        return samples
    first, last = header.axis(1).values, header.axis(max(k for k, n in enumerate(header.shape, 1) if n > 1)).values
    return samples[(last >= window.min2) & (last <= window.max2)][..., (first >= window.min1) & (first <= window.max1)]


def _correlation(a: Doubles, b: Doubles) -> float:
    return float(np.sum(a * b) / np.sqrt(np.sum(a * a) * np.sum(b * b)))


def snr(result: Name, truth: Name, window: Window | None = None, live: Name | None = None) -> Measure:
    """The energy of the truth over that of the difference, in dB, where neither the truth nor `live` is muted."""

    def formula(result: Doubles, truth: Doubles, live: Doubles) -> float:
        both = (truth != 0) & (live != 0)
        return float(10 * np.log10(np.sum(truth[both] ** 2) / np.sum((result - truth)[both] ** 2)))

    return measure_of(window, formula, result, truth, live or truth)


def likeness(result: Name, truth: Name, window: Window | None = None) -> Measure:
    """The correlation of the two."""
    return measure_of(window, _correlation, result, truth)


def faithfulness(image: Name, model: Name, window: Window | None = None, lag: int = 0) -> Measure:
    """The correlation of an image, or of its gathers, with the model's reflectivity in the image's own band.

    Both are balanced first, so that weak beds count as much as salt. In time, the reflectivity lies on vertical rays.
    With a `lag`, what is compared is the change over so many traces: the places where beds break.
    """

    def formula(samples: Doubles, _: Doubles) -> float:
        header, velocity = (
            RsfInput.open(f"{image}.rsf").header,
            table_of(RsfInput.open(str(Path(model).with_suffix(".rsf")))),
        )
        vertical, x = header.axis(1), header.axis(samples.ndim)
        logs = np.log(velocity.at(velocity.first.values, x.values))
        places = np.broadcast_to(velocity.first.values, logs.shape)
        if vertical.label != "Depth":
            delays = 2 * velocity.first.step / np.exp(logs)
            places = np.cumsum(delays, axis=1) - (delays + delays[:, :1]) / 2
        steps = np.gradient([np.interp(vertical.values, *each) for each in zip(places, logs, strict=True)], axis=1)
        ours = _balanced(samples.reshape(x.n, -1, vertical.n))
        band = gaussian_filter1d(np.abs(np.fft.rfft(ours)).mean(axis=(0, 1)), 4)
        true = _balanced(np.fft.irfft(np.fft.rfft(steps) * band, vertical.n))[:, None] * (ours != 0)
        pair = [_within(each, header, window) for each in (ours, true)]
        return _correlation(*(each[lag:] - each[:-lag] if lag else each for each in pair))

    return measure_of(None, formula, image, model)


def _balanced(samples: Doubles) -> Doubles:
    level = np.sqrt(gaussian_filter1d(samples**2, samples.shape[-1] / 40))
    return np.asarray(samples / (level + 0.1 * level.mean()))


def mean(section: Name, window: Window | None = None) -> Measure:
    return measure_of(window, np.mean, section)


def live_traces(gathers: Name) -> Measure:
    """In the mean gather."""
    return measure_of(None, lambda cube: cube.any(axis=-1).sum(axis=-1).mean(), gathers)


def mean_frequency(section: Name, window: Window | None = None) -> Measure:
    """The centroid of the power spectrum, in Hz."""

    def formula(samples: Doubles) -> float:
        power = (np.abs(np.fft.rfft(samples * np.hanning(samples.shape[-1]))) ** 2).sum(axis=0)
        step = RsfInput.open(f"{section}.rsf").header.axis(1).step
        return float(np.fft.rfftfreq(samples.shape[-1], step) @ power / power.sum())

    return measure_of(window, formula, section)


def point_width(image: Name, window: Window) -> Measure:
    """In traces, of the strongest thing in the window: the area under its profile of peak power, over its height."""

    def formula(samples: Doubles) -> float:
        power = np.max(samples**2, axis=1)
        above_beds = np.maximum(power - np.median(power), 0)
        return float(above_beds.sum() / above_beds.max())

    return measure_of(window, formula, image)


def steep_share(section: Name, truth: Name, window: Window, slope: float) -> Measure:
    """How much of the truth's steep events a section holds, over how much it holds of the gentle ones.

    Among gently dipping beds the steep events are the flanks of diffractions. `slope` is that of a horizontal ray.
    """

    def formula(samples: Doubles, truth: Doubles) -> float:
        header = RsfInput.open(f"{section}.rsf").header
        taper: Doubles = np.outer(*map(np.hanning, samples.shape))
        ours, true = np.fft.rfft2(samples * taper), np.fft.rfft2(truth * taper)
        k, f = np.fft.fftfreq(len(taper), header.axis(2).step), np.fft.rfftfreq(taper.shape[1], header.axis(1).step)
        sine = np.abs(k[:, None]) / np.maximum(f, f[1]) / slope
        steep = np.interp(sine, (*STEEP, 1, 1.2), (0, 1, 1, 0))
        held = [np.sum(w * (ours * true.conj()).real) / np.sum(w * np.abs(true) ** 2) for w in (steep, sine < STEEP[0])]
        return float(held[0] / held[1])

    return measure_of(window, formula, section, truth)


def attribute_error(attr: Name, truth: Name, plane: int) -> Measure:
    """The median, on the events."""
    return measure_of(None, lambda a, true: np.median(np.abs(a[plane] - true[plane])[true[COHERENCE] > 0]), attr, truth)
