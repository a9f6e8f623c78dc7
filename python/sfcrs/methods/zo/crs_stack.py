"""The zero-offset CRS stack as a method on blocks."""

from collections.abc import Collection
from functools import partial

from sfcrs.attributes.attribute_file import attribute_product
from sfcrs.core.dataset import Product, quantity
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import only
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import survey_of
from sfcrs.kernels.imaging import render
from sfcrs.kernels.search import explore, refine, scans
from sfcrs.methods.common.space import Defaults, search_space
from sfcrs.methods.zo.crs_parameters import TRIALS, CrsParameters, CrsStrategy
from sfcrs.methods.zo.crs_sections import crs_sections
from sfcrs.methods.zo.halos import halos_for
from sfcrs.runtime.block_progress import Pass
from sfcrs.runtime.method import Work
from sfcrs.runtime.panels import panel_bytes

_FRESNEL_LIMIT = 1.5  # with fresnel=y, apm only bounds the zones, and curved events have wider ones than a plane


class CrsStack:
    """Gives the stack and those of its other products that are `asked` for; None asks for all."""

    def __init__(self, line: Line, given: CrsParameters, asked: Collection[str] | None = None) -> None:
        if given.search != "global" and (given.trials is not None or given.seed is not None):
            raise InputError("trials= and seed= belong to search=global, which is not given")
        survey = survey_of(line, given.dropbad, given.fdom)
        self.survey, self.space = search_space(
            survey, given, given.operator, Defaults(fresnel_share=_FRESNEL_LIMIT) if given.fresnel else Defaults()
        )
        self.strategy, self.taper = only(CrsStrategy, given), given.taper
        self.count, self.chosen = self.space.x.n, self.space.chosen()
        self.passes = passes_of(self.strategy)

        axes, unit = (line.time, self.space.x), line.unit
        keys = self.space.section_keys(self.survey.line)
        quantities = {
            "angle": ("Emergence angle", "degrees"),
            "rnip": ("R_NIP", unit),
            "rn": ("R_N", unit),
            "vnmo": ("NMO velocity", unit and f"{unit}/s"),
            "coher": ("Coherence", ""),
            "fold": ("Fold", ""),
        }
        products = {
            **dict.fromkeys(("stack", "cmpstack", "diffr"), Product(axes, keys)),
            **{name: Product(axes, keys | quantity(name, *words)) for name, words in quantities.items()},
            "attr": attribute_product(
                *axes, given.ndip, self.space.ground, keys | self.space.search_keys(self.survey, given), given.operator
            ),
        }
        self.products = {
            name: each for name, each in products.items() if name == "stack" or asked is None or name in asked
        }

    def __str__(self) -> str:
        return str(self.survey)

    def memory(self, outputs: range) -> float:
        columns, time, dips = self._columns(outputs), self.space.time, self.strategy.ndip
        traces = panel_bytes(self.survey, self.space.rows(self.survey, columns)) * (1 + 1 / time.window_step)
        per_column = len(time.nodes) * (250 + 150 * dips) + 12 * time.axis.n
        return traces + len(columns) * per_column + len(outputs) * time.axis.n * (30 + 25 * dips)

    def load(self, outputs: range) -> Work:
        panel, names = self.space.panel(self.survey, self._columns(outputs)), tuple(self.products)
        return partial(crs_sections, self.space, self.strategy, self.taper, self.survey.scale, names, outputs, panel)

    def _columns(self, outputs: range) -> range:
        return halos_for(self.space, self.strategy, self.space.nearest_columns(outputs)).cmp


def passes_of(strategy: CrsStrategy) -> list[Pass]:
    """The kernels that take the time, for the progress bar."""
    refinements: list[Pass] = [(refine.try_neighbours, 8)]
    if strategy.opt:
        refinements.append((refine.optimise, 13))
    passes: list[Pass] = [(scans.scan_cmp, 5), (scans.scan_section, 11), (render.measure_picks, 9), *refinements * 2]
    if strategy.search == "global":
        passes += [(explore.explore, 2 * (strategy.trials or TRIALS)), *refinements]
    return [*passes, (render.stack_picks, 2), (render.stack_picks, 10)]
