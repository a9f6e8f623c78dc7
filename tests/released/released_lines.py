"""The lines from which release 0.1.0 (commit d06d5bb) wrote the attribute files in this folder."""

from pathlib import Path

import numpy as np

from exact import Model, Plane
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
