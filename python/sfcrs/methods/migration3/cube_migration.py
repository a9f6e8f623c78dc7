"""3-D Kirchhoff time migration, as a method on tiles."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sfcrs.attributes.cube_attribute_file import CubeAttributeFile
from sfcrs.core.arrays import Indices, Singles
from sfcrs.core.dataset import Dataset, Product, quantity
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.area_survey import area_survey_of
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.geometry.area.tiles import Tile
from sfcrs.io.area_stack import TracesToMigrate
from sfcrs.methods.common.halves import WINDOW_PERIODS, agreement_of_cubes, halves_of_shots, window_reach
from sfcrs.methods.common.sampling import TimeSampling, time_sampling
from sfcrs.methods.common.tiled_stage import TiledStage, TileWork
from sfcrs.methods.migration3.image_parameters import ImageParameters
from sfcrs.methods.migration3.image_setting import check_velocity_source, image_setting
from sfcrs.methods.migration3.image_sums import TILE_HALO, ImageSums
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.run import scaled_report
from sfcrs.runtime.spool import Spool
from sfcrs.runtime.threads import Threads

_TRUST_WINDOW = 1.5  # wavelengths to either side. Migration spreads noise over about one
_SUMS_SHARE = 0.99  # of the time
_SAMPLE_BYTES = {"image": 16, "ovel": 40, "trust": 80}  # for each sample of a tile and its halo


class CubeMigration(TiledStage):
    """Gives the `image`, and those of `ovel` and `trust` that are `asked` for. Temporary files go into `scratch`."""

    def __init__(
        self,
        data: TracesToMigrate,
        given: ImageParameters,
        attr: Dataset | None = None,
        asked: Collection[str] = (),
        scratch: Path | None = None,
    ) -> None:
        area, stack = data.area, data.stack
        check_velocity_source(given, has_attr=attr is not None)
        attributes = CubeAttributeFile(attr) if attr else None
        with_trust = "trust" in asked
        if with_trust and stack:
            raise InputError("trust= compares two halves of the shots, so it needs prestack data, not a stack")
        if with_trust and data.are_supergathers:
            raise InputError("trust= needs the recorded traces: supergathers share their noise, so any halves agree")

        # The traces are weighted in the survey's own bins, whatever bins the image has.
        self._survey = survey = area_survey_of(area, given, Binning())
        self._setting = setting = image_setting(area, survey, given, stack, attributes)
        self._time = time = time_sampling(survey, given, None)
        self._names = ("image", *(name for name in ("ovel", "trust") if name in asked))
        self._scratch = scratch
        self._stored: Spool | None = None

        self._trust_reach = 0, 0
        if with_trust:
            wavelength = float(np.median(setting.velocity.typical(time.axis.values))) / survey.frequency
            radius = _TRUST_WINDOW * wavelength
            self._trust_reach = window_reach(radius / setting.grid.x.step), window_reach(radius / setting.grid.y.step)
        needed = time.widened(math.ceil(WINDOW_PERIODS * time.period)) if with_trust else time
        is_odd = halves_of_shots(area.source[survey.order]) if with_trust else None
        self._sums = ImageSums(survey, setting, needed, given, is_odd)

        super().__init__(self._sums.bins, self._sums.bins, TILE_HALO, TileWork(self._load, self._memory, []), given)
        self.chosen = {**setting.chosen(), "fdom": survey.frequency}
        products = self._all_products()
        self.products = {name: replace(products[name], traces_of=self.numbers) for name in self._names}

    def __str__(self) -> str:
        return str(self._survey)

    def run_earlier_stages(self, report: Callable[[float], None], tell: Callable[[str], None]) -> float:
        """Make the sums."""
        self._stored = self._sums.run(self._scratch, scaled_report(report, self.count * _SUMS_SHARE), tell)
        return 1 - _SUMS_SHARE

    def _all_products(self) -> dict[str, Product]:
        setting, recording = self._setting, self._survey.recording
        axes = recording.time, setting.grid.x, setting.grid.y
        datum = "" if setting.datum.elevation is None else setting.datum.elevation
        keys = {**setting.grid.keys, "crs_datum": datum, "crs_v0": setting.v0}
        speed = f"{recording.unit}/s" if recording.unit else ""
        return {
            "image": Product(axes, keys | {"crs_migrated": "y"}),
            "ovel": Product(axes, keys | quantity("ovel", "Migration velocity", speed)),
            "trust": Product(axes, keys | quantity("trust", "Trust")),
        }

    def _halo(self, bins: Tile) -> Tile:
        return self._sums.bins.around(bins.corners(), max(self._trust_reach))

    def _memory(self, bins: Tile) -> float:
        return self._halo(bins).size * self._time.axis.n * sum(_SAMPLE_BYTES[name] for name in self._names)

    def _load(self, bins: Tile) -> Work:
        assert self._stored is not None
        sums, grid, halo = self._sums, self._setting.grid, self._halo(bins)
        stored = self._stored.read(halo.numbers_in(sums.bins))
        velocity = None
        if "ovel" in self._names:
            on_map = grid.on_map(grid.centres(bins.numbers_in(sums.bins)))
            velocity = self._setting.velocity.at(on_map, self._time.axis.values).astype(np.float32)
        return _SummedTile(
            halves=stored.reshape(len(halo.y), len(halo.x), sums.halves, sums.samples),
            own=bins.numbers_in(halo),
            velocity=velocity,
            time=self._time,
            scale=self._survey.levels.scale,
            trust_reach=self._trust_reach,
        ).products


@dataclass(frozen=True, kw_only=True)
class _SummedTile:
    halves: Singles  # [y, x, half, sample] of the tile and its halo; two halves only for the trust
    own: Indices  # the bins of the tile
    velocity: Singles | None
    time: TimeSampling
    scale: float
    trust_reach: tuple[int, int]

    def products(self, _: Threads) -> Results:
        time, samples = self.time, self.time.axis.n
        missing = max(samples - self.halves.shape[-1], 0)  # after tmax
        halves = np.pad(self.halves[..., :samples], ((0, 0), (0, 0), (0, 0), (0, missing)))
        results = {"image": time.restored(halves.sum(axis=2).reshape(-1, samples)[self.own], self.scale)}
        if halves.shape[2] == 2:
            trust = agreement_of_cubes(halves[:, :, 0], halves[:, :, 1], self.trust_reach, time.period)
            results["trust"] = time.restored(trust.reshape(-1, samples)[self.own].astype(np.float32), 1.0)
        if self.velocity is not None:
            results["ovel"] = self.velocity
        return results
