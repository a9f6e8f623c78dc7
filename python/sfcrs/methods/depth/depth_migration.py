"""Kirchhoff depth migration as a method on blocks."""

import math
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis, Table
from sfcrs.core.dataset import Product, quantity
from sfcrs.geometry.line import Line
from sfcrs.geometry.profiles import topography_keys
from sfcrs.geometry.survey import in_columns, survey_of
from sfcrs.kernels.imaging.depth_sum import migrate_in_depth
from sfcrs.kernels.traveltime.surface import FLAT, Site, Surface
from sfcrs.methods.common.halves import halves_of, halves_to_migrate, image_reach
from sfcrs.methods.common.kirchhoff import knot_samples, mutes
from sfcrs.methods.common.offset_classes import offset_classes
from sfcrs.methods.common.sampling import output_axis
from sfcrs.methods.depth.depth_images import BlockSources, DepthPlan, Halves
from sfcrs.methods.depth.depth_parameters import DepthParameters
from sfcrs.methods.depth.depth_setting import depth_setting
from sfcrs.methods.depth.table_sources import table_sources
from sfcrs.methods.depth.traveltimes import Marcher, smoothed_slowness
from sfcrs.runtime.method import Work
from sfcrs.runtime.panels import load_panel, panel_bytes

# In wavelengths. Finer tables follow a rougher model, and cost time and memory. With these, beds in a gradient are
# imaged at their depths (test_beds_and_a_point_are_where_they_belong).
_CELL = 0.5  # of the traveltime tables
_SOURCE_STEP = 1.5  # from one table to the next
_SMOOTHING = 0.5  # of the model, by default: one cell, since the tables cannot follow finer detail


class DepthMigration:
    """Gives `image`, and `cig` and `trust` if they are wanted."""

    def __init__(self, line: Line, given: DepthParameters, with_gathers: bool, with_trust: bool = False) -> None:
        survey = survey_of(line, given)
        self.x = output_axis(survey, given)
        self.setting = depth_setting(survey, given, self.x)
        self.survey = self.setting.survey
        self.classes = offset_classes(survey)
        self._antialias = given.antialias
        columns = survey.columns
        depth = self.setting.depth
        wavelength = self.setting.wavelength

        # Trust compares the images of the odd and the even shots, in a window that needs a halo.
        model = self.setting.model
        velocity = np.median(model.at(depth.values, model.second.values), axis=0)
        self._is_odd = halves_to_migrate(self.survey) if with_trust else halves_of(self.survey)
        self._image_period = 0.5 * velocity / (survey.frequency * depth.step)
        self._halo = image_reach(float(np.median(velocity)) / survey.frequency, self.x.step) if with_trust else 0
        self.passes = [(migrate_in_depth, 1.0)]

        knots = depth.origin + depth.step * knot_samples(depth.n)
        apmig = self._half_aperture(knots, given)
        half_offset = self.classes.half_offset * columns.step
        self._first_live = self._first_live_depths(half_offset, given.anglemax)
        last_live_class = half_offset[self._first_live < depth.n].max()
        farthest = min(survey.largest_half_offset, last_live_class + columns.step * self.classes.width)

        smooth = _SMOOTHING * wavelength if given.smooth is None else given.smooth
        cell = float(np.float32(_CELL * wavelength))
        marcher = Marcher(
            slowness=smoothed_slowness(model, smooth),
            ground=self.setting.ground_depth,
            knots=knots,
            cell=cell,
            reach=math.ceil((apmig.max() + farthest) / cell) + 1,
            replaced=given.vel.replaced if isinstance(given.vel, Table) else None,
        )
        source_step = float(max(round(_SOURCE_STEP * wavelength / columns.step), 1))
        self._sources = table_sources(self.survey, source_step, farthest / columns.step + 1, wavelength)

        offsets, slot = self._offset_axis(half_offset)
        self.plan = DepthPlan(
            marcher=marcher,
            columns=columns,
            dt=line.time.step,
            period=float(np.float32(1 / (survey.frequency * line.time.step))),
            source_step=source_step,
            width=in_columns(apmig, columns),
            taper=given.taper,
            mute=mutes(self._first_live, depth.n, 0.5 * wavelength / depth.step),
            slot=slot if with_gathers else None,
            scale=survey.scale,
        )
        self.products = self._products(offsets, with_gathers, with_trust)
        self.count = self.x.n
        self.chosen = {
            "x0": self.x.origin,
            "dx": self.x.step,
            "nx": self.x.n,
            "z0": depth.origin,
            "dz": depth.step,
            "nz": depth.n,
            "datum": self.setting.datum,
            "apmig": float(apmig.max()),
            "smooth": smooth,
            "fdom": survey.frequency,
        }

    def __str__(self) -> str:
        return f"{self.survey}; {len(self.classes.half_offset)} offset classes; depths: {self.setting.depth}"

    def _half_aperture(self, depths: Doubles, given: DepthParameters) -> Doubles:
        """apmig in the line's unit: as far as the steepest dip migrates, plus a Fresnel zone around that."""
        wavelength = self.setting.wavelength
        highest_ground = self.setting.ground_depth.values.min()
        deepest = max(self.setting.depth.last - highest_ground, 0)
        below_ground = np.clip(depths - highest_ground, 0, deepest)
        for_dip = below_ground * math.tan(math.radians(given.dipmax))
        fresnel_zone = np.sqrt(2 * below_ground * wavelength)
        columns = self.survey.columns
        whole_line = columns.step * columns.n + abs(self.x.last - self.x.origin)
        return np.asarray(np.minimum(for_dip + fresnel_zone + 0.5 * wavelength, given.apmig or whole_line))

    def _first_live_depths(self, half_offset: Doubles, anglemax: float) -> Indices:
        """The first image sample under the mute of each class. The nearest class is not muted."""
        depth = self.setting.depth
        mean_ground = float(self.setting.ground_depth.values.mean())
        mute_depth = mean_ground + half_offset / math.tan(math.radians(anglemax))
        mute_depth = np.where(half_offset > half_offset[0], mute_depth, depth.origin)
        return np.searchsorted(depth.values, mute_depth)

    def _offset_axis(self, half_offset: Doubles) -> tuple[Axis, Indices]:
        """The offset axis of the image gathers, and the place of each class on it."""
        step = self.classes.width * self.survey.columns.step
        slot = np.round((half_offset - half_offset[0]) / step).astype(np.intp)
        return Axis(int(slot.max()) + 1, float(half_offset[0]), step, "Half-offset", self.survey.line.unit), slot

    def _products(self, offsets: Axis, with_gathers: bool, with_trust: bool) -> dict[str, Product]:
        line = self.survey.line
        depth = self.setting.depth
        keys = {
            **line.map.keys(line.unit),
            **topography_keys(None, ""),
            "crs_surface": "flat",
            "crs_datum": self.setting.datum,
        }
        products = {"image": Product((depth, self.x), keys)}
        if with_gathers:
            rows = partial(_gather_rows, offsets.n)
            products["cig"] = Product((depth, offsets, self.x), keys | {"CDPtype": 1}, traces_of=rows)
        if with_trust:
            products["trust"] = Product((depth, self.x), keys | quantity("trust", "Trust"))
        return products

    def memory(self, outputs: range) -> float:
        migrated = self._with_halo(outputs)
        rows = self._rows(migrated)
        classes = len(self.classes.half_offset)
        traces_per_midpoint = classes + 8  # float32: the gathers, and the image with its temporaries
        if self.plan.slot is not None:
            traces_per_midpoint += 2 * classes
        if "trust" in self.products:
            traces_per_midpoint += 20
        image_bytes = 4 * len(migrated) * traces_per_midpoint * self.setting.depth.n

        marcher = self.plan.marcher
        table_entries = self._sources.count(rows) * (2 * marcher.reach + 1) * len(marcher.knots)
        return panel_bytes(self.survey, rows) + 4 * table_entries + image_bytes

    def load(self, outputs: range) -> Work:
        migrated = self._with_halo(outputs)
        rows = self._rows(migrated)
        x = self._positions(migrated)
        has_elevations = self.setting.ground is not None
        no_surface = Surface(FLAT, 0, np.zeros((1, len(Site._fields))))  # only the stacking operators use one
        panel = load_panel(self.survey, rows, no_surface, has_elevations)

        datum = self.setting.datum / self.survey.columns.step if has_elevations else 0.0
        station_depth = datum - panel.elevation
        by_class = self.classes.of_rows(rows, self._antialias, station_depth, self._first_live)
        needed, before = self._sources.needed_by(rows)
        source_x, burial = self._sources.places(needed)
        sources = BlockSources(source_x, burial, before)

        halves = None
        if "trust" in self.products:
            own = slice(outputs.start - migrated.start, outputs.stop - migrated.start)
            halves = Halves(outputs=own, reach=self._halo, period=self._image_period)
        coverage = self.classes.coverage(x)
        return partial(self.plan.images, x, sources, panel, by_class, coverage, self._is_odd[rows], halves)

    def _with_halo(self, outputs: range) -> range:
        return range(max(outputs.start - self._halo, 0), min(outputs.stop + self._halo, self.x.n))

    def _positions(self, outputs: range) -> Doubles:
        """In the columns of the line."""
        columns = self.survey.columns
        return in_columns(self.x.origin + self.x.step * np.array(outputs) - columns.origin, columns)

    def _rows(self, outputs: range) -> slice:
        """The traces whose aperture reaches these outputs."""
        x = self._positions(outputs)
        reach = self.plan.width.max() + 2  # the kernel rounds distances to whole columns
        low = max(x.min() - reach, self.survey.midpoint[0])
        high = min(x.max() + reach, self.survey.midpoint[-1])
        return self.survey.rows(low, max(low, high))


def _gather_rows(offsets: int, outputs: range) -> Indices:
    return np.arange(outputs.start * offsets, outputs.stop * offsets)
