"""Whether a velocity can belong to a line, and whether an aperture keeps its traces."""

import numpy as np

from sfcrs.core.errors import InputError, warn
from sfcrs.core.units import metres_in
from sfcrs.geometry.check.axes import COARSEST_STEP, coarse_step
from sfcrs.geometry.survey import Surveyed

SEISMIC = 20.0, 15_000.0  # m/s: wider than any rock or soil
_RADAR = 1e7, 1.5e9  # m/s: from below that in water, to the NMO velocity of a steep event in air
_RADAR_STEP = 1e-7  # s: shorter than any ultrasonic step
_CROSSINGS = 0.05, 300.0  # how often a wave could cross the spread during the record
_SLIPS = 1e3, 1e-3, 1e9  # km/s for m/s, the reverse, and m/ns


def check_velocity(name: str, velocity: float, survey: Surveyed) -> None:
    """Refuse a velocity that can only be in other units than the line's lengths and times."""
    line, metres = survey.recording, metres_in(survey.recording.unit)
    if metres:
        slowest, fastest = (each / metres for each in (_RADAR if line.time.step < _RADAR_STEP else SEISMIC))
        reason = f"the axes are in {line.unit}, so velocities are in {line.unit}/s"
    else:
        spread = 2 * survey.largest_half_offset or survey.columns.step * survey.columns.n
        slowest, fastest = (each * spread / line.time.last for each in _CROSSINGS)
        reason = f"the offsets reach {spread:g}, and velocities are in that same unit per second"
    if slowest <= velocity <= fastest:
        if line.time.step >= COARSEST_STEP:
            warn(coarse_step(line.time))
        return
    problem = f"{name}={velocity:g} is far too {'fast' if velocity > fastest else 'slow'}"
    if line.time.step >= COARSEST_STEP:
        raise InputError(f"{problem} for this record: {coarse_step(line.time)}")
    if velocity * (metres or 1) > _RADAR[0] and line.time.step > _RADAR_STEP:
        raise InputError(
            f"{problem} for a time step of {line.time.step:g} s; radar files count picoseconds for microseconds, "
            "so give the true step to sfcrsread as dt="
        )
    if line.has_headers and not metres:  # the headers' unit is as doubtful as the velocity's
        raise InputError(f"{problem}: {reason}; if the coordinates lack their scalar, as centimetres do, give scalco=")
    guesses = [velocity * slip for slip in _SLIPS if slowest <= velocity * slip <= fastest]
    raise InputError(f"{problem}: {reason}" + (f"; is it {guesses[0]:g}?" if guesses else ""))


def check_offset_aperture(aph: float, survey: Surveyed, by_default: bool) -> None:
    """Say so if the widest `aph` leaves out most of the live traces, and refuse one that leaves none."""
    half_offset = survey.half_offset * survey.columns.step
    left_out = float(np.mean(0.999 * half_offset > aph))
    cure = "raise aph="
    if by_default:
        units = (
            "centimetres without their scalar, give scalco="
            if survey.recording.has_headers
            else "another unit, correct them"
        )
        cure = f"the default follows the velocity, so if the offsets are in {units}; else {cure}"
    if left_out == 1:
        raise InputError(f"aph={aph:g} leaves no trace: the smallest half-offset is {half_offset.min():g}; {cure}")
    if left_out > 0.5:
        reach = f"half-offsets reach {half_offset.max():g}"
        warn(f"the aperture aph={aph:.4g} leaves out {left_out:.0%} of the live traces, whose {reach}; {cure}")
