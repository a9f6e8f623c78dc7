"""The zero-offset CRS stack of a 3-D survey, with its attributes and its trust, as a method on tiles."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sfcrs.attributes.apertures import as_parameters
from sfcrs.attributes.cube_attributes import cube_attribute_product
from sfcrs.attributes.noise_levels import cube_noise_keys
from sfcrs.core.arrays import Doubles, Flags, Singles
from sfcrs.core.dataset import Product, quantity
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.area_survey import area_survey_of
from sfcrs.geometry.area.datum import datum_of
from sfcrs.geometry.area.tiles import Tile
from sfcrs.methods.common.halves import agreement_of_cubes, halves_of_shots, window_reach
from sfcrs.methods.common.noise import Trials, noise_score
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.methods.common.tile_traces import TraceReader
from sfcrs.methods.common.tiled_stage import TiledStage
from sfcrs.methods.zo.limits import warn_of_limits
from sfcrs.methods.zo3.area_space import area_space
from sfcrs.methods.zo3.cube_parameters import CubeParameters
from sfcrs.methods.zo3.cube_sections import ATTRIBUTES
from sfcrs.methods.zo3.cube_stack import SEARCH_SHARE, CubeStack
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.run import scaled_report
from sfcrs.runtime.spool import Spool
from sfcrs.runtime.threads import Threads, usable_cores

PRODUCTS = ("stack", "cmpstack", *ATTRIBUTES, "trust")

_HALF_TIME = 0.6  # of the search and stack of all shots: what those of a half take
_TRUST_WINDOW = 0.7  # of apm, to either side. A square window then holds about as many apertures as that of a line


class CrsCube(TiledStage):
    """Gives the stack and those of its other products that are `asked` for. Temporary files go into `scratch`."""

    def __init__(self, area: Area, given: CubeParameters, asked: Collection[str], scratch: Path | None = None) -> None:
        self.survey = survey = area_survey_of(area, given, given)
        self._space = area_space(survey, given)
        self._given, self._scratch = given, scratch
        with_elevations = given.surface == "datum" or (given.surface is None and not area.has_statics)
        datum = datum_of(area, survey.order, given.v0, given.datum, with_elevations)
        delay = None if datum.delay is None else datum.delay / area.time.step
        self._reader = TraceReader(survey, delay, Threads(given.threads or usable_cores()))
        self._is_odd = halves_of_shots(area.source[survey.order]) if "trust" in asked else None
        self._halves: list[Spool] = []

        names = tuple(name for name in PRODUCTS if name == "stack" or name in asked)
        self._whole = CubeStack(self._space, self._reader, given, names)
        work = self._whole.work._replace(load=self._load_with_trust) if "trust" in names else self._whole.work
        super().__init__(self._whole.bins, self._whole.bins, self._whole.aperture, work, given)
        self.chosen = {**self._space.chosen(), **survey.grid.chosen()}
        if datum.elevation is not None:
            self.chosen["datum"] = datum.elevation
        products = self._all_products(datum.elevation)
        self.products = {name: replace(products[name], traces_of=self.numbers) for name in names}

    def __str__(self) -> str:
        return str(self.survey)

    def run_earlier_stages(self, report: Callable[[float], None], tell: Callable[[str], None]) -> float:
        """Search the survey; for the trust, first search and stack each half of its shots."""
        total = 1.0 if self._is_odd is None else 1.0 + 2 * _HALF_TIME
        if self._is_odd is not None:
            half_report = scaled_report(report, _HALF_TIME / total)
            self._halves = [
                self._stack_of(self._is_odd, half_report, lambda message: tell(f"one half, {message}")),
                self._stack_of(~self._is_odd, half_report, lambda message: tell(f"other half, {message}")),
            ]
        self._whole.search(self._scratch, scaled_report(report, self.count * SEARCH_SHARE / total), tell)
        return (1 - SEARCH_SHARE) / total

    def review(self, tallies: list[Singles]) -> None:
        warn_of_limits(self._space.limits, np.sum(tallies, axis=0))

    def _stack_of(self, is_taken: Flags, report: Callable[[float], None], tell: Callable[[str], None]) -> Spool:
        """The stack of half of the traces, on disk."""
        space = replace(self._space, fold=self._space.fold / 2)
        half = CubeStack(space, replace(self._reader, is_taken=is_taken), self._given, ("stack",))
        half.search(self._scratch, scaled_report(report, self.count * SEARCH_SHARE), tell)
        stage = TiledStage(half.bins, half.bins, half.aperture, half.work, self._given)
        stage.with_records("stack", space.time.axis.n)
        return Spool(stage, self._given, self._scratch, scaled_report(report, 1 - SEARCH_SHARE), tell)

    def _load_with_trust(self, bins: Tile) -> Work:
        grid, all_bins = self.survey.grid, self._whole.bins
        radius = _TRUST_WINDOW * float(np.median(self._space.at_nodes(self._space.apm))) * self._space.step
        reach = window_reach(radius / grid.x.step), window_reach(radius / grid.y.step)
        halo = all_bins.around(bins.corners(), max(reach))
        odd, even = (half.read(halo.numbers_in(all_bins)) for half in self._halves)
        return self._whole.load(bins, partial(_trust, bins, halo, odd, even, reach, self._space.time))

    def _full_fold(self, time: Doubles) -> Doubles:
        """The traces in an aperture within the survey, at these times."""
        space, half_offset = self._space, self.survey.half_offset * self._space.cell_size
        unmuted = [np.mean(half_offset <= aph) for aph in space.aph.at(time)]
        return np.asarray(space.fold_within(space.apm.at(time) / space.cell_size) * unmuted)

    def _all_products(self, datum: float | None) -> dict[str, Product]:
        grid, recording = self.survey.grid, self.survey.recording
        axes = recording.time, grid.x, grid.y
        keys = {**grid.keys, "crs_datum": "" if datum is None else datum, "crs_v0": self._space.v0}
        speed = f"{recording.unit}/s" if recording.unit else ""
        labels_and_units = {
            "dip": ("Dip", "degrees"),
            "dipazimuth": ("Azimuth of the dip", "degrees"),
            "vfast": ("Fast NMO velocity", speed),
            "vslow": ("Slow NMO velocity", speed),
            "vazimuth": ("Azimuth of the fast velocity", "degrees"),
            "coher": ("Coherence", ""),
            "fold": ("Fold", ""),
            "trust": ("Trust", ""),
        }
        products = {name: Product(axes, keys) for name in ("stack", "cmpstack")}
        for name, (label, unit) in labels_and_units.items():
            products[name] = Product(axes, keys | quantity(name, label, unit))
        # An empty apt hides that of an earlier search in the history.
        apertures = {"apt": "", **as_parameters(apm=self._space.apm, aph=self._space.aph)}
        of_search: dict[str, object] = {f"crs_{name}": value for name, value in apertures.items()}
        of_search |= cube_noise_keys(recording.time, self._full_fold, noise_score(Trials.AREA))
        products["attr"] = cube_attribute_product(recording.time, grid, keys | of_search)
        return products


def _trust(bins: Tile, halo: Tile, odd: Singles, even: Singles, reach: tuple[int, int], time: TimeSampling) -> Results:
    shape = len(halo.y), len(halo.x), time.axis.n
    trust = agreement_of_cubes(odd.reshape(shape), even.reshape(shape), reach, time.period)
    own = trust.reshape(-1, time.axis.n)[bins.numbers_in(halo)]
    return {"trust": time.restored(own.astype(np.float32), 1.0)}
