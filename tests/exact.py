"""Lines with exact answers, modelled without any code of the package. Metres and seconds; z is down."""

from dataclasses import dataclass, field, replace

import numpy as np

V = 2000.0
FREQUENCY = 25.0


def ricker(t, frequency=FREQUENCY):
    a = np.minimum((np.pi * frequency * t) ** 2, 60)
    return (1 - 2 * a) * np.exp(-a)


@dataclass(frozen=True)
class Plane:
    depth: float  # at x = 0
    dip: float = 0.0  # degrees
    amplitude: float = 1.0

    def distance(self, x, z):
        a = np.radians(self.dip)
        return (self.depth - z) * np.cos(a) + x * np.sin(a)

    def time(self, xs, zs, xg, zg):
        a, d = np.radians(self.dip), self.distance(xs, zs)
        return np.hypot(xs - 2 * d * np.sin(a) - xg, zs + 2 * d * np.cos(a) - zg) / V

    def attributes(self, x, z):
        """Angle in degrees, K_NIP and K_N."""
        return self.dip + 0 * x, 1 / self.distance(x, z), 0 * x


@dataclass(frozen=True)
class Circle:
    x: float
    z: float
    radius: float = 0.0
    amplitude: float = 1.0

    def time(self, xs, zs, xg, zg):
        """Fermat's principle, by narrowing a bracket on the point of reflection."""

        def path(a):
            x, z = self.x + self.radius * np.sin(a), self.z - self.radius * np.cos(a)
            return np.hypot(xs - x, zs - z) + np.hypot(xg - x, zg - z)

        low, high = np.sort([np.arctan2(xs - self.x, self.z - zs), np.arctan2(xg - self.x, self.z - zg)], axis=0)
        for _ in range(40):
            a, b = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = np.where(path(a) < path(b), (low, b), (a, high))
        return path(low) / V

    def attributes(self, x, z):
        distance = np.hypot(x - self.x, z - self.z)
        return np.degrees(np.arcsin((x - self.x) / distance)), 1 / (distance - self.radius), 1 / distance


def level(x):
    return 0 * x


@dataclass(frozen=True, eq=False)
class Model:
    events: tuple
    x: np.ndarray = field(default_factory=lambda: 12.5 * np.arange(160))
    h: np.ndarray = field(default_factory=lambda: 25.0 * np.arange(24))
    nt: int = 376
    dt: float = 0.004
    elevation: object = level

    but = replace

    @property
    def t(self):
        return self.dt * np.arange(self.nt)

    @property
    def geometry(self):
        """The keywords that describe the cube to the Python functions."""
        return {"dt": self.dt, "midpoint": self.x, "offset": self.h}

    @property
    def elevations(self):
        return {"selev": self.elevation(self.x[:, None] - self.h), "gelev": self.elevation(self.x[:, None] + self.h)}

    def times(self, event, h=0.0):
        """[midpoint], or [midpoint, offset] for several half-offsets."""
        x = self.x[:, None] if np.ndim(h) else self.x
        return event.time(x - h, -self.elevation(x - h), x + h, -self.elevation(x + h))

    def record(self, h):
        silence = np.zeros((len(self.x), *np.shape(h), self.nt))
        return sum((each.amplitude * ricker(self.t - self.times(each, h)[..., None]) for each in self.events), silence)

    def section(self):
        return self.record(0.0)

    def cube(self, noise=0.0, seed=1):
        """Noise has the wavelet's spectrum."""
        data = self.record(self.h)
        if noise:
            f = np.fft.rfftfreq(self.nt, self.dt) / FREQUENCY
            white = np.fft.rfft(np.random.default_rng(seed).standard_normal(data.shape))
            band = np.fft.irfft(white * f**2 * np.exp(-(f**2)), self.nt)
            data = data + noise * band / band.std()
        return data.astype(np.float32)

    def on(self, event, sections):
        """The samples of sections [..., midpoint, time] that lie on an event."""
        samples = np.round(self.times(event) / self.dt).astype(int)
        return sections[..., np.arange(len(self.x)), np.minimum(samples, self.nt - 1)]

    def errors(self, attr, columns=slice(None)):
        """Of the first dip on all events: degrees, the fraction of K_NIP, and K_N per km."""
        errors = []
        for event in self.events:
            (angle, k_nip, k_n), found = event.attributes(self.x, -self.elevation(self.x)), self.on(event, attr[0])
            errors.append(np.abs([found[0] - angle, found[1] / k_nip - 1, 1000 * (found[2] - k_n)])[:, columns])
        return np.concatenate(errors, axis=1)


LAYERS = Model((Plane(300), Plane(430, 5), Plane(900, -6), Circle(1000, 2100, 1000)))


def decibels(found, truth):
    """Signal-to-noise ratio."""
    return 10 * np.log10(np.sum(np.square(truth)) / np.sum(np.square(found - truth)))


def correlation(a, b):
    a, b = np.asarray(a, float), np.asarray(b, float)
    return np.sum(a * b) / np.sqrt(np.sum(a * a) * np.sum(b * b))


def amplitude(found, truth):
    """The factor on the truth that fits best."""
    return np.sum(found * truth) / np.sum(truth * truth)


def upsampled(traces, factor=16):
    return factor * np.fft.irfft(np.fft.rfft(traces), factor * traces.shape[-1])


def peak(trace, dt, near, within=0.03):
    """The time and height of the largest peak near a time."""
    fine = upsampled(trace)
    t = dt / 16 * np.arange(len(fine))
    best = np.argmax(np.where(np.abs(t - near) <= within, fine, -np.inf))
    return t[best], fine[best]


def nmo_stack(model, data):
    """The CMP stack with every event's true velocity, and the usual mute at a stretch of 2."""
    stack, t, fine = np.zeros((len(model.x), model.nt)), model.t, upsampled(data, 4)
    times = np.array([model.times(each) for each in model.events]).T
    speeds = np.array([V / np.cos(np.radians(each.attributes(model.x, 0)[0])) for each in model.events]).T
    for k, gather in enumerate(fine):
        v = speeds[k, np.abs(t[:, None] - times[k]).argmin(axis=1)]
        moveout = np.sqrt(t**2 + (2 * model.h[:, None] / v) ** 2)
        live = (moveout <= 2 * t) & (moveout < t[-1])
        flat = [
            np.interp(at, model.dt / 4 * np.arange(len(trace)), trace)
            for at, trace in zip(moveout, gather, strict=True)
        ]
        stack[k] = (flat * live).sum(axis=0) / np.maximum(live.sum(axis=0), 1)
    return stack
