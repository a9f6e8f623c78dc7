"""The sfcrsmodel commands of the benchmarks' lines. Metres, in 2000 m/s."""

import numpy as np

from sfcrs.attributes.apertures import listed


def _planes(count: int, shallowest: float, deepest: float, steepest: float) -> str:
    depths, dips = np.linspace(shallowest, deepest, count), steepest * np.sin(2.4 * np.arange(count))
    return f"planez={listed(tuple(depths.round()))} planedip={listed(tuple(dips.round(2)))}"


def _points(count: int, length: float, depth: float) -> str:
    x, z = length * (np.arange(count) + 0.5) / count, depth * (0.25 + 0.6 * (0.618 * np.arange(count) % 1))
    return f"pointx={listed(tuple(x.round()))} pointz={listed(tuple(z.round()))} pointamp=0.5"


PEER = f"sfcrsmodel nx=120 dx=12 nh=48 dh=12 nt=1000 noise=1 {_planes(13, 350, 3650, 10)}"
STANDARD = f"sfcrsmodel nx=1000 nh=24 nt=750 noise=0.5 {_planes(6, 400, 2600, 1.5)} {_points(5, 12500, 3000)}"
PAPER = f"sfcrsmodel nx=2000 dx=20 nh=20 dh=120 nt=1500 noise=1 {_planes(20, 400, 5600, 0.5)} {_points(30, 4e4, 6e3)}"


def of_length(midpoints: int) -> str:
    return f"sfcrsmodel nx={midpoints} nh=48 dh=12.5 nt=750 noise=1 {_planes(8, 300, 2700, 0.1)}"
