"""The zero-offset CRS stack as a method on blocks."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from sfcrs.attributes.attribute_file import attribute_product, halves_product
from sfcrs.core.arrays import Flags, Singles
from sfcrs.core.dataset import Product, quantity
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import only, warn_of_idle
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import Survey, survey_of
from sfcrs.kernels.imaging import render
from sfcrs.kernels.search import explore, refine, scans
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.methods.common.halves import halves_of
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.common.space_setup import Defaults, search_keys, search_space, section_keys
from sfcrs.methods.zo.crs_parameters import TRIALS, CrsParameters, CrsStrategy
from sfcrs.methods.zo.crs_sections import CrsPlan
from sfcrs.methods.zo.limits import warn_of_limits
from sfcrs.methods.zo.trust import OF_HALVES, TrustPlan
from sfcrs.runtime.block_progress import Pass
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.panels import panel_bytes
from sfcrs.runtime.threads import Threads

_FRESNEL_LIMIT = 1.5  # with fresnel=y, apm only bounds the zones, and curved events have wider ones than a plane
_FRESNEL_TYPICAL = 0.5  # of that bound: the zone that the lattice must suit

# The memory of a block, counted from its arrays. benchmarks/scale.py measures it against memsize=.
_RESIDUAL_COPIES = 4.5  # of the traces, for later dips: what is left of them, its prediction, and their coarse copies
_NODE_BYTES, _NODE_BYTES_FOR_A_DIP = 400, 70  # picks, their copies and their measures, at each node of each column
_SECTION_BYTES = 25  # for each sample of each column: the CMP stack and its copies
_OUTPUT_BYTES, _OUTPUT_BYTES_FOR_A_DIP = 20, 30  # for each output sample: the stacks, and the attribute planes
_HALVES_BYTES_FOR_A_DIP = 60  # for each sample of each column: the attribute planes of both halves


def crs_plan(line: Line, given: CrsParameters) -> tuple[Survey, CrsPlan]:
    """Check the user's values against the line, and derive the rest."""
    if given.search != "global" and (given.trials is not None or given.seed is not None):
        raise InputError("trials= and seed= belong to search=global, which is not given")
    if given.ndip == 1:
        warn_of_idle(given, ("cmin", "crel"), "a second or later dip; give ndip=2 or more")
    defaults = Defaults(fresnel_share=_FRESNEL_LIMIT) if given.fresnel else Defaults()
    survey, space = search_space(survey_of(line, given), given, given.operator, defaults)
    if given.fresnel:
        space = replace(space, aperture_used=_FRESNEL_TYPICAL)
    plan = CrsPlan(space, only(CrsStrategy, given), taper=given.taper, blend=given.blend, scale=survey.scale)
    return survey, plan


def search_bytes(survey: Survey, space: SearchSpace, columns: range, dips: int) -> float:
    """The memory that the search of some columns takes."""
    time = space.time
    copies = 1 + 1 / time.window_step  # the traces, and their coarse copy
    if dips > 1:
        copies += _RESIDUAL_COPIES
    traces = copies * panel_bytes(survey, space.rows(survey, columns))
    picks = len(time.nodes) * (_NODE_BYTES + dips * _NODE_BYTES_FOR_A_DIP)
    return traces + len(columns) * (picks + time.axis.n * _SECTION_BYTES)


class CrsStack:
    """Gives the stack and those of its other products that are `asked` for."""

    def __init__(self, line: Line, given: CrsParameters, asked: Collection[str] = ()) -> None:
        self.survey, self.plan = crs_plan(line, given)
        self.space = self.plan.space
        self.count = self.space.x.n
        self.chosen = self.space.chosen()
        products = self._all_products(line, given)
        self.products = {name: product for name, product in products.items() if name == "stack" or name in asked}

        compares_halves = any(name in asked for name in OF_HALVES)
        self._is_odd = halves_of(self.survey) if compares_halves else None
        searches = 3 if compares_halves else 1
        self.passes = searches * passes_of(self.plan.strategy)

    def __str__(self) -> str:
        return str(self.survey)

    def _all_products(self, line: Line, given: CrsParameters) -> dict[str, Product]:
        axes = line.time, self.space.x
        keys = section_keys(self.space, self.survey.line)
        labels_and_units = {
            "angle": ("Emergence angle", "degrees"),
            "rnip": ("R_NIP", line.unit),
            "rn": ("R_N", line.unit),
            "vnmo": ("NMO velocity", f"{line.unit}/s" if line.unit else ""),
            "coher": ("Coherence", ""),
            "fold": ("Fold", ""),
            "trust": ("Trust", ""),
        }
        products = {name: Product(axes, keys) for name in ("stack", "cmpstack", "diffr")}
        for name, (label, unit) in labels_and_units.items():
            products[name] = Product(axes, keys | quantity(name, label, unit))
        attribute_keys = keys | search_keys(self.space, self.survey, given)
        products["attr"] = attribute_product(*axes, given.ndip, self.space.ground, attribute_keys, given.operator)
        products["halves"] = halves_product(*axes, keys)
        return products

    def memory(self, outputs: range) -> float:
        space, columns = self._widest_search(outputs)
        samples = self.space.time.axis.n
        dips = self.plan.strategy.ndip
        needed = search_bytes(self.survey, space, columns, dips)
        needed += len(outputs) * samples * (_OUTPUT_BYTES + dips * _OUTPUT_BYTES_FOR_A_DIP)
        if self._is_odd is not None:
            needed += 0.5 * panel_bytes(self.survey, space.rows(self.survey, columns))
        if "halves" in self.products:
            needed += len(columns) * samples * dips * _HALVES_BYTES_FOR_A_DIP
        return needed

    def load(self, outputs: range) -> Work:
        space, columns = self._widest_search(outputs)
        panel = space.panel(self.survey, columns)
        names = tuple(self.products)
        if self._is_odd is None:
            return partial(self.plan.sections, names, outputs, panel)
        is_odd = self._is_odd[space.rows(self.survey, columns)]
        return partial(_sections_with_trust, self.plan, names, outputs, panel, is_odd)

    def review(self, tallies: list[Singles]) -> None:
        warn_of_limits(self.space.limits, np.sum(tallies, axis=0))

    def _widest_search(self, outputs: range) -> tuple[SearchSpace, range]:
        """The search that needs the most traces, and its columns. That of a half reaches farther than the whole's."""
        if self._is_odd is None:
            return self.space, self.plan.halos(outputs)[0].cmp
        trust = TrustPlan(self.plan)
        return trust.half.space, trust.half.halos(trust.columns(outputs))[0].cmp


def _sections_with_trust(
    plan: CrsPlan, names: tuple[str, ...], outputs: range, panel: Panel, is_odd: Flags, threads: Threads
) -> Results:
    of_halves = tuple(name for name in names if name in OF_HALVES)
    of_whole = tuple(name for name in names if name not in OF_HALVES)
    compared = TrustPlan(plan).sections(of_halves, outputs, panel, is_odd, threads)
    return plan.sections(of_whole, outputs, panel, threads) | compared


def passes_of(strategy: CrsStrategy) -> list[Pass]:
    """The kernels of a search and stack in their order, for the progress bar. Each has its usual percentage of time."""
    refinement: list[Pass] = [(refine.try_neighbours, 8)]
    if strategy.opt:
        refinement.append((refine.optimise, 13))
    passes: list[Pass] = [(scans.scan_cmp, 15), (scans.scan_section, 11), (refine.try_neighbours, 4)]
    passes += 2 * refinement
    passes += 2 * [(render.measure_picks, 3)]
    if strategy.search == "global":
        passes.append((explore.explore, 2 * (strategy.trials or TRIALS)))
        passes += refinement
    passes += [(render.stack_picks, 5), (render.stack_picks, 12)]  # the CMP stack, and the CRS stack
    return strategy.ndip * passes
