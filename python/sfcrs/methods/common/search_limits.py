"""The limits of a search in NMO velocity and in emergence angle."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sfcrs.attributes.apertures import Aperture
from sfcrs.attributes.velocities import velocity_table
from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis, Table
from sfcrs.core.errors import InputError
from sfcrs.geometry.survey import Survey
from sfcrs.methods.common.shared_parameters import SearchLimits

SLOWEST = 0.8  # the default of vmin, times v0. No primary is slower than the top layer, but v0 may be a little high
_VTOL = 0.15  # the default of vtol: a dip of 30° raises the NMO velocity by this much
_CHECKED_MIDPOINTS = 200  # at which vmin is held against vmax: enough for the smooth sections that they are


@dataclass(frozen=True)
class Limits:
    """Velocities are in the line's unit per second, and angles in degrees."""

    vmin: Table
    vmax: Table
    amin: float
    amax: float
    guide: Table | None = None
    vtol: float = _VTOL  # how far the velocity may stray from the guide, as a fraction
    listed: Mapping[str, Aperture] = field(default_factory=dict)  # vmin and vmax, where they were given as lists

    def velocities(self, time: Doubles, x: Doubles) -> tuple[Doubles, Doubles]:
        """The lowest and highest NMO velocity, [midpoint, time]. vmin and vmax overrule the guide."""
        vmin, vmax = _values(self.vmin, time, x), _values(self.vmax, time, x)
        if self.guide is None:
            shape = len(x), len(time)
            return np.broadcast_to(vmin, shape), np.broadcast_to(vmax, shape)
        guide = self.guide.at(time, x)
        return np.clip(guide * (1 - self.vtol), vmin, vmax), np.clip(guide * (1 + self.vtol), vmin, vmax)

    def chosen(self) -> dict[str, object]:
        """The limits that are single numbers, by parameter name."""
        tables = {"vmin": self.vmin, "vmax": self.vmax}
        numbers: dict[str, object] = {
            name: each.values.item() for name, each in tables.items() if each.values.size == 1
        }
        if self.guide is not None:
            numbers["vtol"] = self.vtol
        return numbers


def _values(table: Table, time: Doubles, x: Doubles) -> Doubles:
    """A function of time alone is evaluated for one midpoint."""
    varies_along_line = table.second.n > 1
    return table.at(time, x if varies_along_line else x[:1])


def listed_limits(given: SearchLimits, survey: Survey) -> dict[str, tuple[float, ...]]:
    """vmin and vmax, where they are lists that go with apt. A list as long as the time axis is a time function."""
    limits: dict[str, object] = {"vmin": given.vmin, "vmax": given.vmax}
    return {name: each for name, each in limits.items() if isinstance(each, tuple) and len(each) != survey.line.time.n}


def limits_of(
    given: SearchLimits, listed: Mapping[str, Aperture], survey: Survey, x: Axis, slowest: float, fastest: float
) -> Limits:
    """The user's limits on velocity, else those of the guide, else the defaults `slowest` and `fastest`."""
    if given.amin > given.amax:
        raise InputError(f"amin={given.amin:g} is above amax={given.amax:g}; swap them")
    if given.vtol is not None and given.vguide is None:
        raise InputError("vtol= is the tolerance around vguide=, which is not given")
    guide = None if given.vguide is None else velocity_table("vguide", given.vguide, survey, x)
    vtol = _VTOL if given.vtol is None else given.vtol
    vmin = _table("vmin", listed.get("vmin") or given.vmin, survey, x)
    vmax = _table("vmax", listed.get("vmax") or given.vmax, survey, x)

    if guide is not None:
        slowest = guide.values.min() * (1 - vtol)
        fastest = guide.values.max() * (1 + vtol)
    elif vmin is not None:  # a high vmin still leaves a range to search
        fastest = max(fastest, 2 * vmin.values.max())
    limits = Limits(
        vmin=vmin or Table.of(slowest),
        vmax=vmax or Table.of(fastest),
        amin=given.amin,
        amax=given.amax,
        guide=guide,
        vtol=vtol,
        listed=listed,
    )
    check_order(limits, survey.line.time.values, x)
    return limits


def _table(name: str, given: object, survey: Survey, x: Axis) -> Table | None:
    if given is None:
        return None
    if isinstance(given, Aperture):
        given = given.at(survey.line.time.values)
    if name == "vmax" and isinstance(given, float):  # which may be as high as the user likes, so it is not checked
        return Table.of(given)
    return velocity_table(name, given, survey, x)


def check_order(limits: Limits, time: Doubles, x: Axis) -> None:
    """Refuse a vmin that lies above vmax anywhere."""
    midpoints = x.values[:: x.n // _CHECKED_MIDPOINTS + 1]
    lowest, highest = limits.vmin.at(time, midpoints), limits.vmax.at(time, midpoints)
    wrong = np.argwhere(lowest > highest)
    if len(wrong) > 0:
        k, sample = wrong[0]
        varies = limits.vmin.values.size > 1 or limits.vmax.values.size > 1
        when = f" at {time[sample]:g} s" if varies else ""
        raise InputError(
            f"vmin={lowest[k, sample]:g} is above vmax={highest[k, sample]:g}{when}; set both, in the unit of v0"
        )
