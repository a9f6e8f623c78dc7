"""From a line to its primaries: the stages, and whether each has anything to remove."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.attributes.velocities import velocity_table
from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Table
from sfcrs.core.dataset import ArrayDataset, Dataset
from sfcrs.core.errors import InputError, remark, warn
from sfcrs.core.header import Header
from sfcrs.core.parameters import declared, warn_of_idle
from sfcrs.core.water import is_that_of_water
from sfcrs.geometry.ground import V0, near_surface_velocity
from sfcrs.geometry.line import Line, Traces
from sfcrs.geometry.near_surface import NearSurface
from sfcrs.geometry.survey import Survey, survey_of
from sfcrs.geometry.surveying import Surveying
from sfcrs.methods.common.known_attributes import KnownAttributes
from sfcrs.methods.demultiple.demultiple_parameters import DemultipleParameters, Searching
from sfcrs.methods.demultiple.direct_wave import first_reflection
from sfcrs.methods.demultiple.primary_velocity import primaries_in
from sfcrs.methods.demultiple.slow_events import SlowEvents
from sfcrs.methods.demultiple.subtraction import Difference, Subtraction
from sfcrs.methods.demultiple.surface_multiples import SurfaceMultiples
from sfcrs.methods.zo.crs_parameters import CrsParameters
from sfcrs.methods.zo.crs_stack import CrsStack
from sfcrs.runtime.method import Compute
from sfcrs.runtime.spool import Store
from sfcrs.runtime.threads import Threads, usable_cores

# Slow events are removed only if so many picks look like multiples. A line without any still has a few wrong picks.
_LEAST_SHARE_OF_MULTIPLES = 0.1
_FEWEST_MULTIPLES = 5
_HAS_AGC = "surface multiples cannot be predicted from data with an AGC; run sfcrsprep with gain=time"


class Stages(NamedTuple):
    """How the stages before the last are run."""

    compute: Compute
    store: Store
    tell: Callable[[str], None]


def demultiple(
    line: Line, given: DemultipleParameters, attr: Dataset | None, asked: Collection[str], stages: Stages | None
) -> Subtraction:
    """Find the surface multiples and then the slow events, and return the method that subtracts them from the line.

    `attr` holds CRS attributes, which spare a search for the primaries' velocity. `asked` names the optional outputs.
    Without `stages` the input is only checked: a dry run.
    """
    if given.v0 is None and attr is None:
        raise InputError("v0= is required: the velocity of the water, or that near the surface (length/s)")
    survey = survey_of(line, Surveying(fdom=given.fdom, dropbad=given.dropbad), expect_raw=True)
    known = KnownAttributes(AttributeFile(attr), survey) if attr else None
    v0 = _median_v0(given, known, survey)
    mode = _mode(given, line, v0)
    _warn_of_idle(given, mode, attr)
    found: list[Traces] = []
    removed: list[str] = []
    reasons: list[str] = []  # why a stage removes nothing
    chosen: dict[str, object] = {"fdom": survey.frequency, "mode": mode}
    if stages is None:
        return Subtraction(line, found, chosen, asked)
    stages.tell(str(survey))

    if mode != "slow":
        surface = SurfaceMultiples(survey, v0, given.tpow, Threads(given.threads or usable_cores()))
        stages.tell(f"the predicted surface multiples explain {surface.match:.2f} dB of the data")
        if surface.matches:
            multiples = stages.store(surface, "surface multiples")
            found.append(multiples)
            without_them = replace(line, traces=Difference(line.traces, multiples))
            survey = replace(survey, line=without_them)
            removed.append("surface")
            chosen |= surface.chosen
        else:
            reasons.append("nothing in the data matches the predicted surface multiples")

    if mode != "surface":
        velocity = _primary_velocity(survey, v0, given, known, stages)
        if velocity:
            limit = replace(velocity, values=(1 - given.vtol) * velocity.values)
            slow_events = SlowEvents(survey, v0, limit, _heights(survey, given, known))
            found.append(stages.store(slow_events, "slow events"))
            removed.append("slow")
        else:
            reasons.append("few events are slower than those above them")

    if not removed:
        remark(f"no multiples are removed, since {', and '.join(reasons)}")
    chosen["removed"] = ",".join(removed) or "none"
    return Subtraction(line, found, chosen, asked)


def _mode(given: DemultipleParameters, line: Line, v0: float) -> str:
    """On land the prediction of surface multiples is unsafe: ground roll predicts itself, and gives a false match."""
    is_marine = line.at_sea or (line.is_level and is_that_of_water(v0, line.unit))
    mode = given.mode or ("both" if is_marine else "slow")
    if line.has_agc and mode != "slow":
        if given.mode:
            raise InputError(f"{_HAS_AGC}, or give mode=slow")
        warn(f"{_HAS_AGC}; only slow events are sought")
        return "slow"
    return mode


def _warn_of_idle(given: DemultipleParameters, mode: str, attr: Dataset | None) -> None:
    needs_velocity = mode != "surface" and given.vguide is None
    if attr and given.v0 is not None and not needs_velocity:
        warn("attr= has no effect here: it gives the primaries' velocity, which mode=surface and vguide= do not need")
    if mode == "slow":
        warn_of_idle(given, ("tpow",), "surface multiples, which mode=slow leaves in")
    if mode == "surface":
        warn_of_idle(given, ("vguide", "vtol", "surface"), "slow events, which mode=surface leaves in")
    if attr or not needs_velocity:
        warn_of_idle(given, tuple(declared(Searching)), "the search for the primaries' velocity")


def _median_v0(given: DemultipleParameters, known: KnownAttributes | None, survey: Survey) -> float:
    if given.v0 is None:
        assert known
        return float(np.median(known.ground.sites[:, V0]))
    return float(np.median(near_surface_velocity(survey, NearSurface(v0=given.v0))))


def _primary_velocity(
    survey: Survey, v0: float, given: DemultipleParameters, known: KnownAttributes | None, stages: Stages
) -> Table | None:
    """None where the picks show no multiples."""
    if given.vguide is not None:
        return velocity_table("vguide", given.vguide, survey, survey.columns)
    file, stack = (known.file, None) if known else _searched(survey, given, stages.compute)
    primaries = primaries_in(file, stack, first_reflection(survey, v0))
    stages.tell(f"{primaries.picks} picks, of which {primaries.multiples} look like multiples")
    if primaries.multiples >= max(_LEAST_SHARE_OF_MULTIPLES * primaries.picks, _FEWEST_MULTIPLES):
        return primaries.velocity
    return None


def _searched(survey: Survey, given: DemultipleParameters, compute: Compute) -> tuple[AttributeFile, Dataset]:
    """The attributes and the stack of a CRS search on the line."""
    values = {name: getattr(given, name) for name in ("v0", "surface", "dropbad", *declared(Searching))}
    set_values = {name: value for name, value in values.items() if value is not None}
    search = CrsStack(survey.line, CrsParameters(fdom=survey.frequency, **set_values), ["attr"])
    samples = compute(search, "search")

    def dataset(name: str) -> Dataset:
        product = search.products[name]
        header = Header.of(name, product.axes, {**search.chosen, **product.keys})
        return ArrayDataset(header, samples[name])

    return AttributeFile(dataset("attr")), dataset("stack")


def _heights(survey: Survey, given: DemultipleParameters, known: KnownAttributes | None) -> Doubles:
    """Of each live trace: the elevation of its source plus that of its receiver."""
    line = known.survey.line if known else survey.line
    surface = given.surface or (known.ground.kind if known else "flat")
    heights = np.zeros(len(line.usable))
    if surface != "flat" and line.elevations is not None:
        heights += np.sum(line.elevations, axis=0)
    if line.burial is not None:
        heights -= np.sum(line.burial, axis=0)
    return np.asarray(heights[survey.order])
