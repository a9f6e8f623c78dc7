"""Raw shot records with every kind of noise, made without any code of the package."""

from dataclasses import dataclass, replace

import numpy as np

from exact import Circle, Plane, ricker
from files import write_list, write_tape

EVENTS = Plane(300, 2), Plane(520, -3, -0.8), Plane(700, 4), Circle(1200, 2900, 2000, 0.9), Plane(1150, -2)


@dataclass(frozen=True)
class Spread:
    """Split-spread shots at every second station."""

    events: tuple = EVENTS
    shots: int = 48
    channels: int = 64
    spacing: float = 25.0
    nt: int = 700
    dt: float = 0.002

    but = replace

    @property
    def t(self):
        return self.dt * np.arange(self.nt)

    @property
    def stations(self):
        """Of each trace: the x of its source and of its receiver."""
        source = np.repeat(2 * self.spacing * np.arange(self.shots), self.channels) + self.spacing / 2
        return source, source + np.tile(self.spacing * (np.arange(self.channels) - (self.channels - 1) / 2), self.shots)

    @property
    def geometry(self):
        source, receiver = self.stations
        return {"dt": self.dt, "midpoint": (source + receiver) / 2, "offset": (receiver - source) / 2, "unit": "m"}

    def reflections(self, delay=0.0, elevation=np.zeros_like):
        s, g = self.stations
        times = (each.time(s, -elevation(s), g, -elevation(g)) + delay for each in self.events)
        return sum(each.amplitude * ricker(self.t - at[:, None]) for each, at in zip(self.events, times, strict=True))

    def noise(self, seed):
        """Of rms 1, in the wavelet's band."""
        f = np.fft.rfftfreq(self.nt, self.dt) / 25
        white = np.fft.rfft(np.random.default_rng(seed).standard_normal((self.shots * self.channels, self.nt)))
        band = np.fft.irfft(white * f**2 * np.exp(-(f**2)), self.nt)
        return band / band.std()

    def clean(self, seed=1):
        """Reflections that weaken with time, over a little noise."""
        return self.reflections() / np.maximum(self.t, 0.1) + 0.15 * self.noise(seed)

    def raw(self, seed=1, direct=1700.0, roll=450.0, wild=True):
        """With first breaks, dispersed ground roll, an air wave, hum, and the WILD traces."""
        random, x = np.random.default_rng(seed), np.abs(np.subtract(*self.stations))[:, None]
        breaks = 600 / np.sqrt(x) * ricker(self.t - np.minimum(x / direct, 0.03 + x / 2100), 30)
        rolls = sum(1200 / np.sqrt(x) * ricker(self.t - x / (roll * k), 11 / k) for k in (0.75, 0.87, 1, 1.15))
        air = 150 / np.sqrt(x) * ricker(self.t - x / 340, 70)
        hum = random.uniform(0, 3, x.shape) * np.sin(2 * np.pi * 50 * self.t + random.uniform(0, 7, x.shape))
        data = self.clean(seed) + breaks + rolls + air + hum
        if not wild:
            return data.astype(np.float32)
        data[WILD["dead"]] *= 1e-4
        data[WILD["spiky"], self.nt // 2] = 3000
        data[WILD["ringing"]] = 80 * np.sin(2 * np.pi * 33 * self.t)
        data[WILD["loud"]] = 2000 * self.noise(seed + 1)[WILD["loud"]]
        return data.astype(np.float32)

    def write(self, name, traces):
        source, receiver = self.stations
        write_list(name, traces, sx=10 * source, gx=10 * receiver, scalco=-10, offset=receiver - source, trid=1)
        with open(name, "a") as header:  # noqa: PTH123
            header.write(f"d1={self.dt} lengthunit=m\n")
        return name

    def write_shots(self, folder, traces, text=""):
        """One SEG-Y file for each, with this textual header."""
        folder.mkdir(parents=True)
        shots = (np.split(each, self.shots) for each in (traces, *self.stations))
        for number, (record, source, receiver) in enumerate(zip(*shots, strict=True), 1):
            path, step = folder / f"{number}.sgy", round(1e6 * self.dt)
            write_tape(path, record, interval=step, dt=step, sx=10 * source, gx=10 * receiver, scalco=-10, trid=1)
            path.write_bytes(text.ljust(3200).encode("cp037") + path.read_bytes()[3200:])


WILD = {"dead": [75, 900], "spiky": [200, 1300], "ringing": [460], "loud": [710, 1500]}
