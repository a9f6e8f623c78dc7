"""Whether the axes of a line can be meant as they stand."""

import numpy as np

from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.core.units import metres_in
from sfcrs.geometry.line import Recording

MOST_COLUMNS = 1_000_000
COARSEST_STEP = 0.25  # s: it passes less than 2 Hz, and is a usual step in ms

_LATEST_SAMPLE = 1e6  # steps from time zero: beyond it, single precision loses the wavelet
_LATE_START = 30.0  # record lengths: even a window under deep water seldom starts later
_WIDEST_STEP = 1e5  # m between midpoints
_LARGEST_POSITION = 1e8  # m: beyond any map's coordinates
_DOUBTFUL_OFFSET, _ABSURD_OFFSET = 1e4, 1e6  # midpoint steps in a half-offset


def check_time_axis(line: Recording) -> None:
    time = line.time
    if time.n < 2 or not time.step > 0 or time.last <= 0:
        raise InputError(f"the time axis ({time}) needs two or more samples, a positive step and positive times")
    if time.step >= COARSEST_STEP and metres_in(line.unit):  # without units, ms and m/ms are a sound pair
        raise InputError(coarse_step(time))
    cure = "correct o1=, or give t0= to sfcrsread"
    if line.has_headers:
        cure = "if the recording delay (delrt) is not in ms, as in radar files, give the start to sfcrsread as t0="
    late = f"the record starts at {time.origin:g} s, and is only {time.n * time.step:g} s long; {cure}"
    if abs(time.origin) > _LATEST_SAMPLE * time.step:
        raise InputError(late)
    if time.origin > _LATE_START * time.n * time.step:
        warn(late)


def coarse_step(time: Axis) -> str:
    """The message for a step that looks like milliseconds."""
    return f"the time step is {time.step:g} s; if d1= is in milliseconds, add unit1=ms, or give dt= in seconds"


def check_midpoint_axis(columns: Axis, half_offset: float) -> None:
    """`half_offset` is the largest."""
    metres = metres_in(columns.unit) or 1.0
    cure = "check the steps of the offset and midpoint axes (d2=, d3=), and their units"
    if columns.n > MOST_COLUMNS:
        raise InputError(f"the midpoints ({columns}) are too far apart for one line; look for a wrong coordinate")
    if columns.n > 1 and columns.step * metres > _WIDEST_STEP * (1 if columns.unit else 100):
        raise InputError(f"the midpoints ({columns}) are too far apart for a seismic line; {cure}")
    mismatch = f"the half-offsets reach {half_offset:g}, but the midpoints are {columns.step:g} apart; {cure}"
    if columns.n > 1 and half_offset > _ABSURD_OFFSET * columns.step:
        raise InputError(mismatch)
    if columns.n > 1 and (half_offset > _DOUBTFUL_OFFSET * columns.step or 0 < half_offset < columns.step / 100):
        warn(mismatch)
    if np.abs([columns.origin, columns.last]).max() * metres > _LARGEST_POSITION:
        warn(f"the midpoints ({columns}) are larger than any map coordinate; check o3=, or scalco=")
