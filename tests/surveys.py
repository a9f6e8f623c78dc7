"""3-D surveys over earths whose traveltimes are exact, without any code of the package.

Points of the surface are complex numbers, x + iy along the axes of the bin grid. Depth counts down from elevation zero.
"""

from dataclasses import dataclass, replace

import numpy as np

V = 2000.0


def in_space(points, elevation=0.0):
    return np.stack([points.real, points.imag, np.zeros(points.shape) - elevation], axis=-1)


@dataclass(frozen=True)
class Plane:
    depth: float  # at the origin
    dip: float = 0.0
    azimuth: float = 0.0  # in which it deepens

    def time(self, source, receiver):
        dip, azimuth = np.radians([self.dip, self.azimuth])
        up = np.array([np.sin(dip) * np.cos(azimuth), np.sin(dip) * np.sin(azimuth), -np.cos(dip)])
        image = source - 2 * ((source - [0, 0, self.depth]) @ up)[..., None] * up
        return np.linalg.norm(receiver - image, axis=-1) / V


@dataclass(frozen=True)
class Sphere:
    centre: tuple
    radius: float = 0.0

    def time(self, source, receiver):
        """The normal at the reflection point halves the angle between the two rays."""
        ends = source - self.centre, receiver - self.centre
        point = np.zeros(source.shape)
        for _ in range(40 if self.radius else 0):
            bisector = sum((end - point) / np.linalg.norm(end - point, axis=-1, keepdims=True) for end in ends)
            point = 0.5 * (point + self.radius * bisector / np.linalg.norm(bisector, axis=-1, keepdims=True))
            point *= self.radius / np.linalg.norm(point, axis=-1, keepdims=True)
        return sum(np.linalg.norm(end - point, axis=-1) for end in ends) / V


@dataclass(frozen=True)
class Anisotropic:
    """A level bed with an elliptical NMO velocity."""

    t0: float
    fast: float
    slow: float
    azimuth: float  # of the fast velocity

    def time(self, source, receiver):
        offset = receiver - source
        turned = (offset[..., 0] + 1j * offset[..., 1]) * np.exp(-1j * np.radians(self.azimuth))
        return np.sqrt(self.t0**2 + (turned.real / self.fast) ** 2 + (turned.imag / self.slow) ** 2)


@dataclass(frozen=True)
class Faulted:
    """A level bed that is thrown down where the midpoint lies beyond a vertical plane. It has no diffractions."""

    depth: float
    throw: float
    at: float
    azimuth: float = 0.0

    def time(self, source, receiver):
        midpoint = 0.5 * (source + receiver)
        across = ((midpoint[..., 0] + 1j * midpoint[..., 1]) * np.exp(-1j * np.radians(self.azimuth))).real
        shallow, deep = (Plane(depth).time(source, receiver) for depth in (self.depth, self.depth + self.throw))
        return np.where(across > self.at, deep, shallow)


def orthogonal(nx=36, ny=32, step=25.0, lines=(4, 4), folds=(7, 4)):
    """The stations of a full-fold patch, whose bins start at the origin. Lines are so many stations apart."""
    x_midpoints, y_midpoints = step * np.arange(nx), step * np.arange(ny)
    pairs = []
    for midpoints, apart, fold in zip((x_midpoints, y_midpoints), lines, folds, strict=True):
        spacing = 2 * step * apart
        line = spacing * np.arange(-fold, len(midpoints) // apart + fold + 1) + step
        station = 2 * midpoints[:, None] - line
        reach = fold * spacing
        kept = (station - line >= -reach) & (station - line < reach)
        pairs.append((np.broadcast_to(line, station.shape)[kept], station[kept]))
    (source_x, receiver_x), (receiver_y, source_y) = pairs
    source, receiver = np.add.outer(1j * source_y, source_x).ravel(), np.add.outer(1j * receiver_y, receiver_x).ravel()
    in_shots = np.lexsort((receiver.real, receiver.imag, source.imag, source.real))
    return source[in_shots], receiver[in_shots]


def streamers(cables=4, lines=5, shots=70, channels=40):
    """Sail lines along x, in both directions, with cables 50 m apart. The bins are 12.5 by 25 m."""
    line, shot, cable, channel = (each.ravel() for each in np.mgrid[:lines, :shots, :cables, :channels])
    heading = np.where(line % 2, -1, 1)
    source = 500 + heading * (25.0 * shot - 550) + 25j * cables * line
    return source, source - heading * (100 + 25.0 * channel) + 50j * (cable - (cables - 1) / 2)


@dataclass(frozen=True)
class Survey:
    events: tuple
    stations: tuple
    nt: int = 400
    dt: float = 0.004
    frequency: float = 25.0
    rotation: float = 30.0
    origin: complex = 500_000 + 4_200_000j
    elevation: object = None  # a function of the points of the surface

    def but(self, **changes):
        return replace(self, **changes)

    def on_map(self, points):
        return self.origin + points * np.exp(1j * np.radians(self.rotation))

    def heights(self):
        return [self.elevation(each) if self.elevation else np.zeros(len(each)) for each in self.stations]

    @property
    def geometry(self):
        """The keywords of `sfcrs.crszo3`."""
        source, receiver = (self.on_map(each) for each in self.stations)
        keywords = {"dt": self.dt, "sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
        return keywords | (dict(zip(("selev", "gelev"), self.heights(), strict=True)) if self.elevation else {})

    def record(self, source, receiver):
        traces = np.zeros((*source.shape[:-1], self.nt), np.float32)
        time = self.dt * np.arange(self.nt, dtype=np.float32)
        for event in self.events:
            late = time - event.time(source, receiver)[..., None].astype(np.float32)
            phase = np.minimum((np.float32(np.pi * self.frequency) * late) ** 2, 60)
            traces += (1 - 2 * phase) * np.exp(-phase)
        return traces

    def traces(self, noise=0.0, seed=0):
        """With Gaussian noise of that rms, and of the wavelet's spectrum."""
        traces = self.record(*map(in_space, self.stations, self.heights()))
        if noise:
            squared = (np.fft.rfftfreq(self.nt, self.dt) / self.frequency) ** 2
            white = np.random.default_rng(seed).standard_normal(traces.shape, np.float32)
            coloured = np.fft.irfft(np.fft.rfft(white) * (squared * np.exp(-squared)).astype(np.float32), self.nt)
            traces += noise / coloured.std() * coloured
        return traces

    def bins_of(self, parameters):
        """The centres [y, x] of a result's bins, along this survey's axes."""
        along = parameters["dx"] * np.arange(parameters["nx"]) + 1j * parameters["dy"] * np.c_[: parameters["ny"]]
        on_map = complex(parameters["x0"], parameters["y0"]) + along * np.exp(1j * np.radians(parameters["rotation"]))
        return (on_map - self.origin) * np.exp(-1j * np.radians(self.rotation))

    def zero_offset(self, bins):
        return self.record(in_space(bins), in_space(bins))


def derivatives(event, bins, step=2.0):
    """t0, the slope p [..., 2], and the matrices X and H [..., 2, 2], by finite differences of the exact times."""

    def time(m=0j, h=0j):
        return event.time(in_space(bins + m - h), in_space(bins + m + h))

    def matrix(of):
        xx, yy, diagonal = ((of(e) + of(-e) - 2 * time()) / step**2 for e in (step, 1j * step, (1 + 1j) * step))
        xy = 0.5 * (diagonal - xx - yy)
        return np.moveaxis(np.array([[xx, xy], [xy, yy]]), (0, 1), (-2, -1))

    p = np.stack([(time(e) - time(-e)) / (2 * step) for e in (step, 1j * step)], axis=-1)
    return time(), p, matrix(lambda m: time(m=m)), matrix(lambda h: time(h=h))


def errors(survey, result, inner=np.s_[:, :]):
    """At each event's nearest sample in each inner bin: the error of its direction, and the relative errors of H and X.

    Both are Frobenius norms, over that of H. The result must have the survey's rotation.
    """
    bins, planes = survey.bins_of(result.parameters)[inner], result.attr[(slice(None), *inner)].astype(float)
    found = []
    for event in survey.events:
        t0, p, X, H = derivatives(event, bins)
        at = np.take_along_axis(planes, np.round(t0 / survey.dt).astype(int)[None, ..., None], axis=-1)[..., 0]
        ours, theirs = (0.5 * V * each for each in (np.moveaxis(at[:2], 0, -1), p))
        ours, theirs = (np.dstack([w, np.sqrt(1 - np.sum(w * w, axis=-1))]) for w in (ours, theirs))
        angle = np.degrees(2 * np.arcsin(0.5 * np.linalg.norm(ours - theirs, axis=-1)))
        size = np.linalg.norm(H, axis=(-2, -1))
        in_H, in_X = (
            np.linalg.norm(np.moveaxis(at[[[k, k + 1], [k + 1, k + 2]],], (0, 1), (-2, -1)) - true, axis=(-2, -1))
            / size
            for k, true in ((5, H), (2, X))
        )
        found.append([each.ravel() for each in (angle, in_H, in_X)])
    return np.array(found).swapaxes(0, 1)


def decibels(section, exact):
    return 10 * np.log10(np.sum(exact.astype(float) ** 2) / np.sum((section - exact).astype(float) ** 2))


STANDARD = Survey(
    (Plane(330, 8, 40), Sphere((450, 400, 1400), 800), Anisotropic(0.86, 2200, 2000, 50), Plane(1500, 20, 200)),
    orthogonal(folds=(7, 4), lines=(2, 4)),
)
