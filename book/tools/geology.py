"""The three stand-in lines: their velocity models and how they are shot. Metres and seconds; z is down."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sfcrs.core.arrays import Doubles

WATER = 1500.0
SIGSBEE_POINTS = tuple((x, z) for z in (1750.0, 2700.0) for x in (1500.0, 2700.0, 3900.0))
LAND_FAULTS = ((2600.0, 0.45, 130.0), (4000.0, -0.4, -110.0), (9700.0, 0.4, 120.0))  # x at the surface, dx/dz, throw


@dataclass(frozen=True)
class StandIn:
    velocity: Callable[[Doubles, Doubles], Doubles]
    length: float
    depth: float
    record: float
    v0: float
    frequency: float  # the peak of the source's Ricker wavelet
    cell: float  # of the modelling grid
    dt: float
    shot_step: float
    receiver_step: float
    offsets: tuple[float, float]
    land: bool = False

    def smaller(self) -> "StandIn":
        """The same line at half the frequency, which is a sixteenth of the work."""
        doubled = {name: 2 * getattr(self, name) for name in ("cell", "dt", "shot_step", "receiver_step")}
        return StandIn(**{**vars(self), **doubled, "frequency": self.frequency / 2})


def _beds(level: Doubles, seed: int, thickness: float, contrast: float) -> Doubles:
    """The relative velocity of random beds, against stratigraphic depth."""
    random = np.random.default_rng(seed)
    tops = np.cumsum(random.uniform(0.4, 1.8, 400) * thickness) - 2000
    steps = contrast * random.uniform(0.3, 1.0, 401) * (-1) ** np.arange(401)
    return np.asarray(1 + steps[np.searchsorted(tops, level)])


def _thrown(x: Doubles, z: Doubles, faults: tuple[tuple[float, float, float], ...]) -> Doubles:
    """How far the faults have dropped the beds."""
    return np.asarray(sum(throw * (x > at + hade * z) for at, hade, throw in faults))


def _sigsbee(x: Doubles, z: Doubles) -> Doubles:
    floor = 750 + 120 * np.tanh((4500 - x) / 2500) + 20 * np.sin(x / 900)
    burial = z - floor
    faults = ((1300.0, 0.5, 110.0), (2900.0, 0.55, 90.0), (6100.0, -0.6, -100.0))
    level = burial + (0.05 * (x - 5000) + 70 * np.sin(x / 1100) - _thrown(x, z, faults)) * np.clip(burial / 900, 0, 1)
    sediment = (1650 + 0.42 * burial) * _beds(level, 1, 95, 0.022)
    for at, depth in SIGSBEE_POINTS:
        sediment = np.where(np.hypot(x - at, z - depth) < 22, 1.5 * sediment, sediment)
    swell = np.sqrt(np.clip(1 - ((x - 8600) / 2700) ** 2, 0, 1))
    top = (
        1850
        - 520 * swell
        + (55 * np.sin(x / 130) + 70 * np.sin(x / 310 + 1)) * swell
        + 260 * np.exp(-(((x - 8700) / 380) ** 2))
    )
    salt = (z > top) & (z < 1850 + (520 + 50 * np.sin(x / 700)) * swell)
    return np.asarray(np.where(burial < 0, WATER, np.where(salt, 4500.0, np.where(z > 4200, 4000.0, sediment))))


def _rollers(x: Doubles, z: Doubles) -> Doubles:
    floor, base = 900 + 0.02 * x, 2450 + 0.015 * x
    phase = (x - 0.9 * (z - 1900)) / 1100 % 1  # each roller has a long back, and a short face along a fault
    sliding = np.clip((5600 - x) / 1200, 0, 1)
    top = 1950 + 0.02 * x - sliding * 260 * (np.minimum(x / 1100 % 1 / 0.75, (1 - x / 1100 % 1) / 0.25) - 0.6)
    top += (1 - sliding) * 45 * np.sin(x / 190)
    burial = z - floor
    level = burial + (sliding * 170 * (phase - 0.5) + (1 - sliding) * 35 * np.sin(x / 190)) * np.clip(
        burial / 1000, 0, 1
    )
    cover = (1700 + 0.55 * burial) * _beds(level, 2, 75, 0.025)
    salt = 4200 * _beds(z + 40 * np.sin(x / 260), 3, 170, 0.012)
    below = (3000 + 0.3 * (z - base)) * _beds(z - 0.03 * x + 40 * np.sin(x / 1500), 4, 130, 0.035)
    return np.asarray(np.where(burial < 0, WATER, np.where(z < top, cover, np.where(z < base, salt, below))))


def _land(x: Doubles, z: Doubles) -> Doubles:
    drag = 650 * np.exp(-(((x - 6800) / 1500) ** 2)) * np.clip(z / 1500, 0, 1)  # the plug has lifted the beds beside it
    level = z + drag + (0.03 * (x - 6000) - _thrown(x, z, LAND_FAULTS)) * np.clip(z / 700, 0, 1)
    sediment = (1900 + 0.55 * np.clip(z - 150, 0, None)) * np.where(z < 200, 1, _beds(level, 5, 120, 0.035))
    half_width = 650 * np.sqrt(np.clip((z - 950) / 350, 0, 1)) + 900 * np.clip((z - 2700) / 900, 0, 1) ** 2
    salt = (np.abs(x - 6800) < half_width) | (z > 3600)
    return np.asarray(
        np.where(salt, 4400 * _beds(z + 0.0004 * np.minimum((x - 6800) ** 2, 1e6), 6, 300, 0.02), sediment)
    )


STAND_INS = {
    "sigsbee": StandIn(_sigsbee, 12000, 4400, 4.6, WATER, 14, 12.5, 0.008, 50, 25, (0, 2975)),
    "rollers": StandIn(_rollers, 9000, 3500, 3.8, WATER, 17, 10, 0.004, 50, 25, (150, 4125)),
    "land": StandIn(_land, 12000, 3800, 3.2, 1900, 20, 10, 0.004, 80, 40, (-2380, 2380), land=True),
}


def stand_in(name: str, small: bool) -> StandIn:
    return STAND_INS[name].smaller() if small else STAND_INS[name]
