"""Velocities that the user supplies as a number, a time function or a section."""

from dataclasses import replace

import numpy as np

from sfcrs.axis import Axis, Table
from sfcrs.errors import InputError
from sfcrs.survey import Survey
from sfcrs.units import check_velocity, metres_in


def velocity_table(name: str, given: object, survey: Survey, x: Axis) -> Table:
    """A checked table [midpoint, time]. A bare array lies on the data's time axis and on the output midpoints `x`."""
    table = given if isinstance(given, Table) else _from_array(name, given, survey.line.time, x)
    theirs, ours = metres_in(table.second.unit), metres_in(survey.line.unit)
    if theirs and ours:
        axis, factor = table.second, theirs / ours
        table = replace(table, second=replace(axis, origin=axis.origin * factor, step=axis.step * factor))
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
