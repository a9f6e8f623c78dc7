"""The depths of buried stations, as a method uses them once it knows the velocity near the surface."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.errors import warn
from sfcrs.geometry.line import Burial
from sfcrs.geometry.survey import Survey

VelocityAt = Callable[[Doubles], Doubles]  # just below the surface, at positions along the line

_DEEPEST = 0.5  # of the record: the echo of a station so deep would not be back at the surface before its end


def with_settled_burial(survey: Survey, velocity_at: VelocityAt) -> Survey:
    """The survey, with a line whose `burial` is all that a method needs to know."""
    line = survey.line
    if line.burial is None and line.uphole is None:
        return survey
    velocity = np.array([velocity_at(each) for each in line.station_positions()])
    burial = settled_burial(line.burial, line.uphole, velocity, line.time.last)
    return replace(survey, line=replace(line, burial=burial, uphole=None))


def settled_burial(burial: Burial | None, uphole: Doubles | None, velocity: Doubles, record: float) -> Burial | None:
    """Depths for the sources that have only an uphole time, and none that a record of so many seconds cannot have.

    `velocity` is [(source, receiver), trace]. A stated depth wins over an uphole time, since statics may have
    replaced the layer in which that time was measured.
    """
    depths = np.zeros_like(velocity) if burial is None else np.array(burial)
    if uphole is not None:
        depths[0] = np.where(depths[0] > 0, depths[0], uphole * velocity[0])
    too_deep = depths > _DEEPEST * record * velocity
    if too_deep.any():
        warn(
            f"{too_deep.any(axis=0).sum()} traces have a station up to {depths.max():g} below the surface, too deep "
            "for the record, so such stations are put on the surface; "
            "check sdepth, sut and scalel=, or give buried=n"
        )
        depths[too_deep] = 0.0
    return (depths[0], depths[1]) if depths.any() else None


def deepest(burial: Burial | None) -> float:
    """The largest depth of any station."""
    return 0.0 if burial is None else float(np.max(burial))
