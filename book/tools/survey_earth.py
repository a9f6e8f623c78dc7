"""The earth and the layout of the 3-D chapter. Points are x + iy on the map, in metres."""

import math
from typing import Any

import numpy as np

from sfcrs.core.arrays import Doubles, Points
from sfcrs.core.header import Header
from sfcrs.core.text import spelled

V = 2000.0
TOP_BED, CHANNEL_BED = 240.0, 560.0  # the depths of the two level beds, in the footwall

# These are parameters of sfcrsmodel.
EARTH: dict[str, Any] = {
    "v": V,
    "planez": (TOP_BED, 340, CHANNEL_BED, 730),
    "planedip": (0, 3, 0, 7),
    "planeazimuth": (0, 60, 0, 340),
    "planeamp": (1, -1, 0.5, -1),
    "faultthrow": 20,
    "faultx": 1250,
    "faulty": 700,
    "faultdip": 70,
    "faultazimuth": 20,
    "channelz": CHANNEL_BED,
    "channelamp": 1,
    "channelwidth": 100,
    "channely": 700,
    "meander": 200,
    "meanderlength": 900,
}
_LINES = {"survey": "orthogonal", "shotstep": 200}
LAYOUTS: dict[str, dict[str, Any]] = {
    "full": _LINES | {"freq": 25, "dt": 0.004, "nt": 261, "dx": 25, "nx": 80, "ny": 56, "nchannels": 32, "nlines": 8},
    "small": _LINES
    | {"freq": 12.5, "dt": 0.008, "nt": 126, "dx": 50, "nx": 42, "ny": 20, "nchannels": 16, "nlines": 4},
}


def model_parameters(size: str) -> str:
    return " ".join(f"{name}={spelled(value)}" for name, value in (EARTH | LAYOUTS[size]).items())


def bin_centres(cube: Header) -> Points:
    """[inline, crossline]"""
    return np.asarray(np.add.outer(1j * cube.axis(3).values, cube.axis(2).values))


def from_fault(points: Points, depth: float | Doubles) -> Doubles:
    """The horizontal distance at this depth, which is positive in the hanging wall."""
    from_outcrop = _along(points - complex(EARTH["faultx"], EARTH["faulty"]), EARTH["faultazimuth"])
    return np.asarray(from_outcrop - depth / math.tan(math.radians(EARTH["faultdip"])))


def from_channel(points: Points) -> Doubles:
    """The distance from the middle of the channel, which is positive to the north of it."""

    def middle(x: Doubles) -> Doubles:
        return np.asarray(EARTH["channely"] + EARTH["meander"] * np.sin(2 * np.pi * x / EARTH["meanderlength"]))

    x = points.real[..., None] + np.arange(-250.0, 250.0, 5.0)  # enough for points within 300 m of it
    distance = np.abs(points[..., None] - (x + 1j * middle(x))).min(axis=-1)
    return np.asarray(distance * np.sign(points.imag - middle(points.real)))


def true_image(cube: Header, frequency: float) -> Doubles:
    """[inline, crossline, time]: the wavelet at the vertical time of each reflector below the centre of each bin."""
    points, time = bin_centres(cube), cube.axis(1).values
    in_channel = np.abs(from_channel(points)) < EARTH["channelwidth"] / 2
    beds = list(zip(*(EARTH[f"plane{each}"] for each in ("z", "dip", "azimuth", "amp")), strict=True))
    image = np.zeros((*points.shape, len(time)))
    for depth, dip, azimuth, amplitude in [*beds, (CHANNEL_BED, 0, 0, EARTH["channelamp"] * in_channel)]:
        in_footwall = depth + math.tan(math.radians(dip)) * _along(points, azimuth)
        for side, z in ((-1, in_footwall), (1, in_footwall + EARTH["faultthrow"])):
            reflectivity = amplitude * (side * from_fault(points, z) > 0)
            phase = (np.pi * frequency * (time - 2 * z[..., None] / V)) ** 2
            image += reflectivity[..., None] * (1 - 2 * phase) * np.exp(-phase)
    return image


def _along(points: Points, azimuth: float) -> Doubles:
    return np.asarray((points * np.exp(-1j * math.radians(azimuth))).real)
