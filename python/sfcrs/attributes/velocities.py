"""Velocities that the user supplies as a number, a time function or a section."""

from dataclasses import replace

import numpy as np

from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.core.units import in_unit, metres_in
from sfcrs.geometry.check.velocity import check_velocity
from sfcrs.geometry.survey import Survey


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
        raise InputError(
            f"the midpoints of {name}= ({table.second}) do not overlap those of the line ({line}); check their unit"
        )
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
