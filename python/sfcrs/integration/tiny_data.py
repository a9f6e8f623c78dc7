"""Data that take no time to process, and on which the methods call all their kernels."""

from typing import Any

import numpy as np


def tiny_line() -> tuple[Any, dict[str, Any]]:
    """Three reflections, with the keywords of its geometry."""
    time, half_offset = 0.004 * np.arange(120), 20.0 * np.arange(6)
    squares = [(80 * (time - np.hypot(t0, half_offset / 1000)[:, None])) ** 2 for t0 in (0.2, 0.3, 0.4)]
    gather = sum((1 - 2 * each) * np.exp(-np.minimum(each, 30)) for each in squares)
    return np.tile(gather, (24, 1, 1)), {"dt": 0.004, "midpoint": 10.0 * np.arange(24), "offset": half_offset}


def tiny_shots() -> tuple[Any, dict[str, Any]]:
    """Three records with a direct wave, and the keywords of their geometry."""
    source, receiver = (each.ravel() for each in np.meshgrid([-5.0, 115.0, 235.0], 10.0 * np.arange(24)))
    squares = (80 * (0.004 * np.arange(120) - np.abs(receiver - source)[:, None] / 800)) ** 2
    records = (1 - 2 * squares) * np.exp(-np.minimum(squares, 30))
    return records, {"dt": 0.004, "midpoint": (source + receiver) / 2, "offset": (receiver - source) / 2}


def tiny_survey() -> tuple[Any, dict[str, Any]]:
    """A reflection below a slope, with the keywords of its geometry."""
    lines, stations = 40.0 * np.arange(3), 20.0 * np.arange(6)
    sx, sy, gx, gy = (each.ravel() for each in np.meshgrid(lines, stations, stations, lines))
    squares = (80 * (0.004 * np.arange(120) - np.hypot(0.3, np.hypot(gx - sx, gy - sy) / 2000)[:, None])) ** 2
    traces = (1 - 2 * squares) * np.exp(-np.minimum(squares, 30))
    return traces, {"dt": 0.004, "sx": sx, "sy": sy, "gx": gx, "gy": gy, "selev": 0.01 * sx, "gelev": 0.01 * gx}
