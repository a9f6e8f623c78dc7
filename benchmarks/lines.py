"""The benchmarks' lines: commands of sfcrsmodel, in metres and 2000 m/s; and raw shots on land."""

import atexit
import shlex
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from measuring import run
from sfcrs.attributes.apertures import listed

LONG_LAND_LINE = 1950  # stations: 39 km, and 92,000 traces


def _planes(count: int, shallowest: float, deepest: float, steepest: float) -> str:
    depths, dips = np.linspace(shallowest, deepest, count), steepest * np.sin(2.4 * np.arange(count))
    return f"planez={listed(tuple(depths.round()))} planedip={listed(tuple(dips.round(2)))}"


def _points(count: int, length: float, depth: float) -> str:
    x, z = length * (np.arange(count) + 0.5) / count, depth * (0.25 + 0.6 * (0.618 * np.arange(count) % 1))
    return f"pointx={listed(tuple(x.round()))} pointz={listed(tuple(z.round()))} pointamp=0.5"


PEER = f"sfcrsmodel nx=120 dx=12 nh=48 dh=12 nt=1000 noise=1 {_planes(13, 350, 3650, 10)}"
CURVED = (  # as PEER, with 360 midpoints: four planes, six domes and three points, at angles up to 40 degrees
    "sfcrsmodel nx=360 dx=12 nh=48 dh=12 nt=1000 noise=1 planez=350,900,1900,3800 planedip=2,-3,6,-4"
    " circlex=1500,2900,1200,2500,3200,2000 circlez=6600,5200,4500,5600,4700,6000"
    " circler=6000,4100,3000,3800,2400,3400 pointx=2200,1700,2600 pointz=2800,3100,3300"
)
STANDARD = f"sfcrsmodel nx=1000 nh=24 nt=750 noise=0.5 {_planes(6, 400, 2600, 1.5)} {_points(5, 12500, 3000)}"
PAPER = f"sfcrsmodel nx=2000 dx=20 nh=20 dh=120 nt=1500 noise=1 {_planes(20, 400, 5600, 0.5)} {_points(30, 4e4, 6e3)}"
SURVEY = (  # 3-D, of fold 28: two planes, a dome and an anisotropic bed
    "sfcrsmodel survey=orthogonal nx=36 ny=32 nt=400 noise=1.5 planez=330,1500 planedip=8,20 planeazimuth=40,200"
    " spherex=450 spherey=400 spherez=1400 spherer=800 bedz=860 bedaniso=0.1 bedazimuth=50"
)


def of_length(midpoints: int) -> str:
    return f"sfcrsmodel nx={midpoints} nh=48 dh=12.5 nt=750 noise=1 {_planes(8, 300, 2700, 0.1)}"


@cache
def land_shots(stations: int) -> str:
    """The land line of the demo, at any length: its folder, as a word of a command. Several cases share it."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    script = Path(__file__).parents[1] / "demo" / "shots.py"
    run(shlex.join([sys.executable, str(script), folder, str(stations)]))
    return shlex.quote(folder)
