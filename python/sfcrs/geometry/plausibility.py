"""Whether a velocity can belong to a line."""

from sfcrs.core.errors import InputError
from sfcrs.core.units import metres_in
from sfcrs.geometry.survey import Survey

_SLOWEST, _FASTEST = 20.0, 15_000.0  # m/s: wider than any rock or soil


def check_velocity(name: str, velocity: float, survey: Survey) -> None:
    """Refuse a velocity that can only be in another unit than the line's lengths."""
    unit, metres = survey.line.unit, metres_in(survey.line.unit)
    if metres:
        too_fast, too_slow = velocity * metres > _FASTEST, velocity * metres < _SLOWEST
        reason = f"the axes are in {unit}, so velocities are in {unit}/s"
    else:
        spread = 2 * survey.largest_half_offset or survey.columns.step * survey.columns.n
        crossings = velocity * survey.line.time.last / spread  # how often a wave could cross it during the record
        too_fast, too_slow = crossings > 300, crossings < 0.05
        reason = f"the offsets reach {spread:g}, and velocities are in that same unit per second"
    if too_fast or too_slow:
        guess = velocity / 1000 if too_fast else velocity * 1000
        raise InputError(f"{name}={velocity:g} is far too {'fast' if too_fast else 'slow'}: {reason}; is it {guess:g}?")
