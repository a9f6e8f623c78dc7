"""Velocities that the user supplies as a number, a time function or a section."""

from dataclasses import replace

import numpy as np

from sfcrs.axis import Axis, Table
from sfcrs.errors import InputError
from sfcrs.survey import Survey
from sfcrs.units import in_unit, metres_in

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


def velocity_table(name: str, given: object, survey: Survey, x: Axis) -> Table:
    """A checked table [midpoint, time]. A bare array lies on the data's time axis and on the output midpoints `x`."""
    table = given if isinstance(given, Table) else _from_array(name, given, survey.line.time, x)
    if metres_in(table.first.unit):
        raise InputError(f"the first axis of {name}= is in {table.first.unit}; velocities must be given against time")
    table = replace(table, second=in_unit(table.second, survey.line.unit))
    wrong = ~(np.isfinite(table.values) & (table.values > 0))
    if wrong.any():
        trace, sample = np.argwhere(wrong)[0]
        raise InputError(
            f"{name}= holds {table.values[trace, sample]:g} at {table.first.values[sample]:g} s on trace {trace + 1}; "
            "velocities must be positive and finite"
        )
    check_velocity(name, float(np.median(table.values)), survey)
    ends, line = sorted((table.second.origin, table.second.last)), survey.columns
    if table.second.n > 1 and (ends[1] < line.origin or ends[0] > line.last):
        raise InputError(f"the midpoints of {name}= ({table.second}) miss those of the line ({line}); check their unit")
    return table


def _from_array(name: str, given: object, time: Axis, x: Axis) -> Table:
    try:
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name}= must be a number or an array of numbers") from None
    if values.shape not in ((), (time.n,), (x.n, time.n)):
        raise InputError(f"{name}= has the shape {values.shape}; give a number, ({time.n},) or ({x.n}, {time.n})")
    values = np.atleast_2d(values)
    return Table(values, replace(time, n=values.shape[1]), replace(x, n=len(values)))
