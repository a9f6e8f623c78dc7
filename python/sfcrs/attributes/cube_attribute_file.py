"""Reading the attribute file of a 3-D survey."""

import math

import numpy as np

from sfcrs.attributes.apertures import given_apertures
from sfcrs.attributes.attribute_file import is_attribute_file
from sfcrs.attributes.cube_attributes import CUBE_FORMAT, CUBE_PLANES, is_cube_attribute_file
from sfcrs.attributes.noise_levels import recorded_noise
from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header
from sfcrs.core.units import metres_in
from sfcrs.geometry.area.bin_grid import BinGrid, is_cube, refuse_turned_cube


class CubeAttributeFile:
    """`datum` is the elevation of time zero, or None. `apm` and `aph` are those of the search, if there was one."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self.header = header = dataset.header
        _check_kind(header)
        self.time = header.time_axis()
        self.grid = BinGrid.recorded_in(header)
        self.datum = header.number("crs_datum") if header.text("crs_datum") else None
        self.v0 = header.number("crs_v0")
        if self.v0 <= 0:
            raise InputError(f"{header.name} has crs_v0={self.v0:g}, which is damaged; make it again with sfcrszo3")
        recorded = {name: header.numbers(f"crs_{name}") or None for name in ("apm", "aph")}
        apertures = given_apertures(header.numbers("crs_apt") or None, **recorded)
        self.apm, self.aph = apertures.get("apm"), apertures.get("aph")

    def check_fits(self, time: Axis, unit: str) -> None:
        """Refuse data on another time axis, or in another unit of length."""
        name, own = self.header.name, self.time
        apart = max(abs(own.origin - time.origin), abs(own.last - time.last))
        if own.n != time.n or apart > 0.01 * time.step:
            raise InputError(f"{name} has another time axis ({own}) than the data ({time}); run sfcrszo3 on these data")
        units = metres_in(self.grid.x.unit), metres_in(unit)
        if all(units) and units[0] != units[1]:
            raise InputError(
                f"{name} is in the unit {self.grid.x.unit}, and the data in {unit}; run sfcrszo3 on these data"
            )

    def noise_coherence(self, times: Doubles) -> Doubles:
        """The coherence that the search could have found in noise, in a full aperture at these times."""
        return np.asarray(recorded_noise(self.header, times, np.zeros(1))[0])

    def planes(self, bins: Indices) -> Singles:
        """[plane, bin, sample] of the bins with these numbers."""
        rows = np.add.outer(np.arange(len(CUBE_PLANES)) * self.grid.count, bins).ravel()
        values = self._dataset.rows(rows).astype(np.float32, copy=False)
        if not np.isfinite(values).all():
            raise InputError(f"{self.header.name} holds a value that is not finite; make it again with sfcrszo3")
        return values.reshape(len(CUBE_PLANES), len(bins), self.time.n)


def _check_kind(header: Header) -> None:
    name = header.name
    refuse_turned_cube(header)
    if is_attribute_file(header) and not is_cube(header):
        raise InputError(f"{name} holds the attributes of a 2-D line; give the attr= that sfcrszo3 wrote")
    if header.text("crs_format") and header.number("crs_format") > CUBE_FORMAT:
        raise InputError(f"{name} has crs_format={header.text('crs_format')}; upgrade sfcrs to read it")
    if not is_cube_attribute_file(header) or math.prod(header.shape[4:]) > 1:
        raise InputError(f"{name} is not a whole attribute file of a survey; give the attr= that sfcrszo3 wrote")
