"""The attributes of the odd and of the even shots at the picks, and how much the models from those two differ."""

from dataclasses import replace

import numpy as np

from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.methods.tomography.picks import NipPicks, nearest_index


def check_halves(halves: Dataset, file: AttributeFile) -> None:
    """Refuse a file that is not the `halves=` of the run that wrote the attributes."""
    header = halves.header
    if header.text("crs_quantity") != "halves" or tuple(header.shape[2:4]) != (2, 2):
        raise InputError(f"{header.name} is not the halves= of sfcrszo; give that file")
    has_other_size = tuple(header.shape[:2]) != (file.time.n, file.x.n)
    if has_other_size or abs(header.axis(2).last - file.x.last) > abs(file.x.step):
        raise InputError(f"{header.name} has other axes than {file.header.name}; give both from one run of sfcrszo")


def picks_of_halves(halves: Dataset, file: AttributeFile, picks: NipPicks) -> list[NipPicks]:
    """The same events, with the attributes that each half has found there."""
    column = nearest_index(file.x, picks.x)
    sample = nearest_index(file.time, picks.time)
    columns, row = np.unique(column, return_inverse=True)

    def plane(number: int) -> Doubles:
        return np.asarray(halves.rows(number * file.x.n + columns)[row, sample], np.float64)

    return [replace(picks, angle=plane(2 * half), knip=plane(2 * half + 1)) for half in (0, 1)]


def depth_mismatch(odd: Doubles, even: Doubles, depth: Axis, ground: Doubles) -> Doubles:
    """[x, depth]: the distance between the depths that two models give to one vertical time from the ground.

    `odd` and `even` are velocities [x, depth], and `ground` is the depth of the surface at each x.
    """
    in_earth = depth.values >= ground[:, None]
    slowness_difference = np.where(in_earth, 1 / odd - 1 / even, 0.0)
    time_difference = depth.step * np.cumsum(slowness_difference, axis=1)
    return np.asarray(np.abs(time_difference) * 0.5 * (odd + even))
