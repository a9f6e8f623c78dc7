"""The zero-offset CRS stack as a method on blocks."""

from collections.abc import Collection
from functools import partial

from sfcrs.attributes.attribute_file import attribute_product
from sfcrs.core.dataset import Product, quantity
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import only
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import survey_of
from sfcrs.methods.common.space import Defaults, search_space
from sfcrs.methods.zo.crs_parameters import CrsParameters, CrsStrategy
from sfcrs.methods.zo.crs_sections import crs_sections
from sfcrs.methods.zo.search import stages_for
from sfcrs.runtime.method import Work
from sfcrs.runtime.panels import panel_bytes


class CrsStack:
    """Gives the stack and those of its other products that are `asked` for; None asks for all."""

    def __init__(self, line: Line, given: CrsParameters, asked: Collection[str] | None = None) -> None:
        if given.search != "global" and (given.trials is not None or given.seed is not None):
            raise InputError("trials= and seed= belong to search=global, which is not given")
        survey = survey_of(line, given.dropbad, given.fdom)
        self.survey, self.space = search_space(
            survey, given, Defaults(fresnel_share=1.5) if given.fresnel else Defaults()
        )
        self.strategy, self.taper = only(CrsStrategy, given), given.taper
        self.count, self.chosen = self.space.x.n, self.space.chosen()

        axes, unit = (line.time, self.space.x), line.unit
        keys = self.space.section_keys(line)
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
                *axes, given.ndip, self.space.ground, keys | self.space.search_keys(self.survey, given)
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
        return stages_for(self.space, self.strategy, self.space.nearest_columns(outputs)).cmp
