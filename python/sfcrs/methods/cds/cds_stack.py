"""The common-diffraction-surface stack as a method on blocks.

It follows Soleimani and Mann, "Merging aspects of DMO correction and CRS stack to account for conflicting dip
situations".
"""

from functools import partial

from sfcrs.core.dataset import Dataset, Product
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import only, warn_of_idle
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import survey_of
from sfcrs.kernels.imaging.render import stack_picks
from sfcrs.kernels.search.diffraction import scan_radii
from sfcrs.methods.cds.angles import angles_of
from sfcrs.methods.cds.cds_parameters import CdsParameters, CdsStrategy
from sfcrs.methods.cds.cds_sections import PICKS_AT_A_TIME, CdsPlan
from sfcrs.methods.common.known_attributes import known_attributes
from sfcrs.methods.common.space_setup import Defaults, search_space, section_keys
from sfcrs.runtime.method import Work
from sfcrs.runtime.panels import panel_bytes

# A diffraction's flank follows the hyperbolic operator out to a half-offset of about 0.6 times its distance.
_DEFAULTS = Defaults(fastest=8.0, offset_ratio=0.3)

# The memory of a block, counted from its arrays. benchmarks/scale.py measures it against memsize=.
_PICK_BYTES = 100  # with its measures and weights
_SAMPLE_BYTES, _SAMPLE_BYTES_WITH_FILE = 30, 200  # of each column; an attribute file is read at every sample


class CdsStack:
    """Gives `stack`. CRS attributes supply v0, surface and operator, and dips that `autoangle` must keep."""

    passes = ((scan_radii, 4.0), (stack_picks, 1.5))

    def __init__(self, line: Line, given: CdsParameters, attr: Dataset | None = None) -> None:
        if attr is None and given.v0 is None:
            raise InputError("v0= is required: the near-surface velocity (length/s); or give attr= from sfcrszo")
        self.known = known_attributes(attr, line, given) if attr else None
        survey = self.known.survey if self.known else survey_of(line, given)
        given = self.known.completed(given) if self.known else given
        operator = given.operator or (self.known.file.operator if self.known else "hyperbolic")
        self.survey, space = search_space(survey, given, operator, _DEFAULTS)
        if self.known:
            self.known.check_covers(space.x.values)
        angles = angles_of(space, self.survey, given.da, given.taper)
        if not given.blend:
            warn_of_idle(given, ("stride",), "a blended stack")
        self.plan = CdsPlan(space, angles, only(CdsStrategy, given), given.taper, given.blend, survey.scale)
        self.count = space.x.n
        self.chosen = {**space.chosen(), "da": angles.step, "operator": operator}
        self.products = {"stack": Product((line.time, space.x), section_keys(space, self.survey.line))}

    def __str__(self) -> str:
        return f"{self.survey}; {len(self.plan.angles.sines)} angles"

    def memory(self, outputs: range) -> float:
        space, columns = self.plan.space, self.plan.columns(outputs)
        traces = panel_bytes(self.survey, space.rows(self.survey, columns)) * (1 + 1 / space.time.window_step)
        pilots = len(self.plan.pilots(outputs)) * len(space.time.nodes) * len(self.plan.angles.sines)
        per_sample = _SAMPLE_BYTES_WITH_FILE if self.known else _SAMPLE_BYTES
        return traces + _PICK_BYTES * (PICKS_AT_A_TIME + pilots) + len(columns) * space.time.axis.n * per_sample

    def load(self, outputs: range) -> Work:
        space, pilots = self.plan.space, self.plan.pilots(outputs)
        known = self.known.events(pilots, space.time) if self.known and self.plan.strategy.autoangle else None
        return partial(self.plan.section, outputs, space.panel(self.survey, self.plan.columns(outputs)), known)
