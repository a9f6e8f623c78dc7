"""Partial time migration as a method on blocks.

It follows Yang, Vanelle and Gajewski, "Prestack data enhancement by partial time migration: a subsalt case study".
"""

from collections.abc import Collection
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.dataset import Dataset, Product, quantity
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import warn_of_idle
from sfcrs.geometry.line import Line
from sfcrs.geometry.profiles import topography_keys
from sfcrs.geometry.survey import in_columns, survey_of
from sfcrs.kernels.imaging.time_sum import migrate
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.methods.common.halves import halves_of, halves_to_migrate, image_reach
from sfcrs.methods.common.known_attributes import known_attributes
from sfcrs.methods.common.offset_classes import offset_classes
from sfcrs.methods.common.prestack_output import CubeOutput, half_offset_axis
from sfcrs.methods.common.sampling import output_axis
from sfcrs.methods.migration.image_gathers import Migration
from sfcrs.methods.migration.images import STRATEGY, ImagePlan
from sfcrs.methods.migration.migration_parameters import MigrationParameters
from sfcrs.methods.migration.setting import setting_of
from sfcrs.runtime.block_progress import Pass
from sfcrs.runtime.method import Work
from sfcrs.runtime.panels import left_and_right, load_panel, panel_bytes

_MIGRATION_COST = 250.0  # for the progress bar, in the units of the search's passes


class TimeMigration:
    """Gives `image` or `csp` as the mode says, and those of `csp`, `vout` and `trust` that are `asked` for."""

    def __init__(
        self, line: Line, given: MigrationParameters, attr: Dataset | None = None, asked: Collection[str] = ()
    ) -> None:
        main_output = "csp" if given.mode == "csp" else "image"
        names = tuple(dict.fromkeys((main_output, *asked)))  # each only once
        with_trust = "trust" in names
        multi_parameter = given.mode == "mp"
        _refuse_idle(given, has_attr=attr is not None, has_gathers="csp" in names)
        if given.mode == "csp" and with_trust:
            raise InputError("trust= belongs to an image, and mode=csp makes none; leave one of them out")
        if not multi_parameter:
            warn_of_idle(given, ("vtol", "sharp", "win", "blend", "stride"), "mode=mp")

        known = known_attributes(attr, line, given, warning=given.surface is None) if attr else None
        survey = known.survey if known else survey_of(line, given)
        columns = survey.columns
        x = output_axis(survey, given)
        if known:
            known.check_covers(np.clip(x.values, columns.origin, columns.last))
        setting = setting_of(survey, given, known, x)
        self.setting = setting
        self.survey = setting.survey
        self.classes = offset_classes(survey)
        self.antialias = given.antialias

        space = setting.search_space(given, self.classes)
        migration = Migration(
            columns=columns,
            time=line.time,
            period=float(np.float32(space.time.period)),
            velocity=setting.velocity,
            apmig=setting.apmig,
            aph=setting.aph,
            taper=given.taper,
            half_offset=self.classes.half_offset,
            class_width=self.classes.width,
        )
        offsets = half_offset_axis(survey, given)
        self._is_odd = halves_to_migrate(self.survey) if with_trust else halves_of(self.survey)
        wavelength = float(np.median(setting.velocity.values)) / survey.frequency
        self.plan = ImagePlan(
            migration=migration,
            gather_aph=setting.gather_aph,
            space=space,
            multi_parameter=multi_parameter,
            sharp=given.sharp,
            blend=given.blend,
            half_offset=np.abs(in_columns(offsets.values, columns)),
            offset_step=abs(offsets.step) / columns.step if offsets.n > 1 else 0.0,
            scale=survey.scale,
            names=names,
            trust_reach=image_reach(wavelength, x.step) if with_trust else 0,
        )

        cube = CubeOutput(survey, x, offsets, None)
        products = self._products(cube)
        self.products = {name: products[name] for name in names}
        self.count = x.n
        grid = cube.chosen if "csp" in names else {"x0": x.origin, "dx": x.step, "nx": x.n}
        self.chosen = {**setting.chosen(multi_parameter), **grid, **space.time.chosen()}

        search = _search_passes() if multi_parameter else []
        self.passes = [(migrate, _MIGRATION_COST), *search]
        if with_trust:  # both halves are stacked too
            self.passes += [*search, *search]

    def _products(self, cube: CubeOutput) -> dict[str, Product]:
        """All that can be asked for."""
        line = self.survey.line
        axes = line.time, self.setting.x
        datum = {"crs_surface": "flat", "crs_datum": "" if self.setting.datum is None else self.setting.datum}
        keys = {**line.map.keys(line.unit), **topography_keys(None, ""), **datum}
        velocity_unit = f"{line.unit}/s" if line.unit else ""
        return {
            "image": Product(axes, keys),
            "trust": Product(axes, keys | quantity("trust", "Trust")),
            "csp": cube.product(datum),
            "vout": Product(axes, keys | quantity("vout", "Migration velocity", velocity_unit)),
        }

    def __str__(self) -> str:
        return f"{self.survey}; {len(self.classes.half_offset)} offset classes"

    def memory(self, outputs: range) -> float:
        plan = self.plan
        gathers = 4 * len(self.classes.half_offset)  # bytes for each image sample, as are all terms below
        # The multi-parameter stack also holds the gathers with their moveout, and what its search needs.
        per_sample = 3.7 * gathers + 250 if plan.multi_parameter else gathers + 50
        if "csp" in plan.names:
            per_sample += 12 * len(plan.half_offset)
        if "trust" in plan.names:
            per_sample += gathers + 70
        image_samples = len(plan.columns(outputs)) * plan.space.time.axis.n
        return panel_bytes(self.survey, self._rows(outputs)) + per_sample * image_samples

    def load(self, outputs: range) -> Work:
        classes = self.classes
        rows = self._rows(outputs)
        panel = load_panel(self.survey, rows, self.plan.space.nodes(range(1)).surface, self.setting.datum is not None)
        # An output offset also takes from the next class, so each class is migrated under the mute of the one before.
        first_live = self.plan.widest.first_live(classes.half_offset - classes.width)
        by_class = classes.of_rows(rows, self.antialias, self._station_times(panel, rows), first_live)

        x = self.plan.positions(self.plan.columns(outputs))
        # From as far as apmig, a dipping event brings offsets that the midpoint itself lacks.
        typical_apmig = float(np.median(self.setting.apmig.values)) / self.survey.columns.step
        in_reach = classes.coverage(x, within=typical_apmig)
        is_odd = self._is_odd[rows]
        return partial(self.plan.images, outputs, panel, by_class, classes.coverage(x), in_reach, is_odd)

    def _station_times(self, panel: Panel, rows: slice) -> Doubles:
        """[row, (left, right)]: the one-way time in samples by which each station lies above the datum."""
        setting = self.setting
        line = self.survey.line
        times = np.zeros_like(panel.elevation)
        if setting.datum is not None:
            height = panel.elevation * self.survey.columns.step - setting.datum
            times = height / (setting.vf * line.time.step)
        if setting.time_below:
            times -= left_and_right(line, self.survey.order[rows], setting.time_below) / line.time.step
        return times

    def _rows(self, outputs: range) -> slice:
        """The traces whose aperture reaches these outputs. The margin is for the kernel, which rounds distances."""
        x = self.plan.positions(self.plan.columns(outputs))
        reach = max(self.setting.apmig.values) / self.survey.columns.step
        return self.survey.rows(x[0] - reach - 2, x[-1] + reach + 2)


def _search_passes() -> list[Pass]:
    from sfcrs.methods.zo.crs_stack import passes_of  # late, since the other modes start sooner without the search

    return passes_of(STRATEGY)


def _refuse_idle(given: MigrationParameters, has_attr: bool, has_gathers: bool) -> None:
    """Refuse the parameters that would do nothing. `apm=` is let pass, so that one line of them serves every mode."""
    has_vel = given.vel is not None
    if has_attr == has_vel:
        raise InputError("give either vel=, a migration velocity, or attr=, the attributes from sfcrszo")

    def refuse(names: tuple[str, ...], purpose: str) -> None:
        for name in names:
            if getattr(given, name) is not None:
                raise InputError(f"{name}= applies only to {purpose}; leave it out")

    if not has_attr:
        refuse(("vtype", "vsmootht", "vsmoothx"), "attr=")
    if not has_gathers:
        refuse(("nh", "dh", "h0"), "the gathers of mode=csp or csp=")
