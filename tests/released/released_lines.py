"""The lines from which release 0.1.0 (commit d06d5bb) wrote the attribute files in this folder."""

from pathlib import Path

import numpy as np

from exact import Model, Plane, ricker
from files import stations, write_list

FOLDER = Path(__file__).parent

_FLAT = Model((Plane(130, 8),), x=10.0 * np.arange(20), h=10.0 * np.arange(1, 7), nt=64)
LINES = {
    "flat": _FLAT,
    "two-dips": _FLAT.but(events=(Plane(110, 20), Plane(180, -20, 0.8))),
    "rugged": _FLAT.but(elevation=lambda x: 10 + 6 * np.sin(x / 60)),
}


def write_line(name):
    """The line as the trace list line.rsf."""
    model = LINES[name]
    heights = {key: 100 * each.ravel() for key, each in model.elevations.items()}
    return write_list("line.rsf", model.cube(), **stations(model), **heights, scalel=-100)


def crooked_line():
    """A flat reflector under a line that bends on a radius of 400 m: the name of its trace list, and its traces."""
    where = stations(_FLAT)
    source, receiver = (5000 + 7000j + 400j * np.exp(-1j * (where[key] - 95) / 400) for key in ("sx", "gx"))
    points = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    traces = ricker(_FLAT.t - np.hypot(0.13, np.abs(receiver - source) / 2000)[:, None])
    return write_list("line.rsf", traces, **{key: 100 * each for key, each in points.items()}, scalco=-100), traces
