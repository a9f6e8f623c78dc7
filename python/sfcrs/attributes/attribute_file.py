"""The attribute file: n1 time, n2 midpoint, n3 attribute, n4 dip, and in its header all that later programs need."""

import math
import typing
from collections.abc import Mapping

import numpy as np

from sfcrs.attributes.apertures import Aperture, given_apertures
from sfcrs.attributes.noise_levels import HIGHEST, carried_noise_keys, recorded_noise
from sfcrs.attributes.planes import PLANES
from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, Product, quantity
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header
from sfcrs.core.operators import OperatorName
from sfcrs.core.units import metres_in
from sfcrs.geometry.area.bin_grid import refuse_cube
from sfcrs.geometry.ground import KINDS, SITE_FIELDS, V0, Ground
from sfcrs.geometry.profiles import recorded_topography, topography_keys
from sfcrs.geometry.survey_map import SurveyMap

# A file has the lowest version that can say what it holds, so that every sfcrs that reads it rightly does read it.
HYPERBOLIC_FORMAT = 1
OPERATOR_FORMAT = 2  # adds crs_operator
CROOKED_FORMAT = 3  # adds crs_path, along which its midpoints are measured
NEWEST_FORMAT = CROOKED_FORMAT


def _varying(ground: Ground) -> list[int]:
    return np.flatnonzero(np.ptp(ground.sites, axis=0)).tolist()


def ground_planes(ground: Ground, x: Doubles) -> Doubles:
    """The further planes, [plane, midpoint]: whatever varies along the line."""
    return ground.at(x).T[_varying(ground)]


def attribute_product(
    time: Axis, x: Axis, dips: int, ground: Ground, keys: Mapping[str, object], operator: str = "hyperbolic"
) -> Product:
    """An attribute file to be written."""
    planes = (*PLANES, *(SITE_FIELDS[field] for field in _varying(ground)))
    constants = {f"crs_{name}": float(ground.sites[0, k]) for k, name in enumerate(SITE_FIELDS) if name not in planes}
    version: dict[str, object] = {"crs_format": HYPERBOLIC_FORMAT}
    if operator != "hyperbolic" or keys.get("crs_path"):
        version = {"crs_format": CROOKED_FORMAT if keys.get("crs_path") else OPERATOR_FORMAT, "crs_operator": operator}
    described = {**version, "crs_planes": ",".join(planes), "crs_surface": ground.kind, **constants}
    stations = topography_keys(None if ground.kind == "flat" else ground.stations, x.unit)
    axes = (time, x, Axis(len(planes), label="Attribute"), Axis(dips, 1.0, label="Dip"))
    return Product(axes, {**keys, **described, **stations}, plane_axes=2)


def halves_product(time: Axis, x: Axis, keys: Mapping[str, object]) -> Product:
    """The emergence angle and K_NIP of the odd shots, and then of the even ones."""
    axes = (time, x, Axis(2, label="Angle and K_NIP"), Axis(2, 1.0, label="Half"))
    return Product(axes, {**keys, **quantity("halves", "")}, plane_axes=2)


def is_attribute_file(header: Header) -> bool:
    """A plane that was cut out of an attribute file keeps its keys, but is a plain section."""
    return bool(header.text("crs_format")) and header.shape[2] >= len(PLANES) and header.text("label3") == "Attribute"


class AttributeFile:
    """An attribute file to be read."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset, self.header = dataset, dataset.header
        refuse_cube(self.header)
        name, planes = self.header.name, self.header.axis(3, needs_step=False)
        has_all_planes = planes.n >= len(PLANES) and planes.origin == 0
        has_further_axes = math.prod(self.header.shape[4:]) > 1
        if not self.header.text("crs_format") or not has_all_planes or has_further_axes:
            raise InputError(f"{name} is not a whole attribute file; give the attr= that sfcrszo wrote")
        if self.header.number("crs_format") > NEWEST_FORMAT:
            raise InputError(f"{name} has crs_format={self.header.text('crs_format')}; upgrade sfcrs to read it")
        self.time, self.x, self.dips = self.header.time_axis(), self.header.axis(2), self.header.shape[3]
        self.planes = tuple(self.header.text("crs_planes").split(","))[: planes.n]
        self.operator = self._operator()

    def _operator(self) -> str:
        """In a file of version 1, a crs_operator can only come from the header's history."""
        header = self.header
        if header.number("crs_format") < OPERATOR_FORMAT:
            return "hyperbolic"
        name = header.text("crs_operator")
        if not name:
            raise InputError(f"{header.name} has lost its crs_operator=; make it again with sfcrszo")
        if name not in typing.get_args(OperatorName):
            raise InputError(f"{header.name} has crs_operator={name[:40]}; upgrade sfcrs to read it")
        return name

    def recorded_apertures(self) -> dict[str, Aperture]:
        """apm and aph of the search, as far as the file has them."""
        recorded = {name: self.header.numbers(f"crs_{name}") or None for name in ("apm", "aph")}
        return given_apertures(self.header.numbers("crs_apt") or None, **recorded)

    def noise_coherence(self, time: Doubles, columns: Indices) -> Doubles:
        """[midpoint, time]: the coherence above which a sample at these of the file's midpoints is an event."""
        return np.minimum(recorded_noise(self.header, time, self.x.values[columns]), HIGHEST)

    def carried_keys(self) -> dict[str, object]:
        """What stays true of attributes that are moved."""
        names = ("crs_apt", "crs_apm", "crs_aph", "fdom")
        carried = {name: self.header.numbers(name) for name in names if self.header.text(name)}
        return {**carried, **carried_noise_keys(self.header), **self.map().keys(self.x.unit)}

    def map(self) -> SurveyMap:
        """Where the attributes lie on the map."""
        return SurveyMap.recorded_in(self.header, self.x.unit)

    def ground(self) -> Ground:
        """The surface on which the attributes were measured."""
        header, sites = self.header, np.zeros((self.x.n, len(SITE_FIELDS)))
        for k, name in enumerate(SITE_FIELDS):
            if name in self.planes:
                rows = self.planes.index(name) * self.x.n + np.arange(self.x.n)
                parts = np.array_split(rows, 64)  # only the first samples are kept, so the plane is never in memory
                sites[:, k] = np.concatenate([self._dataset.rows(part)[:, 0].copy() for part in parts])
            elif name in header.text("crs_planes").split(","):
                raise InputError(f"{header.name} has lost its plane '{name}'; give the whole attribute file")
            else:
                sites[:, k] = header.number(f"crs_{name}")
        if header.text("crs_surface") not in KINDS or not np.isfinite(sites).all() or sites[:, V0].min() <= 0:
            raise InputError(f"the surface that {header.name} describes is damaged; make it again with sfcrszo")
        return Ground(header.text("crs_surface"), self.x, sites, recorded_topography(header, self.x.unit))

    def read(self, columns: Indices) -> Singles:
        """[dip, plane, midpoint, time] at these midpoints."""
        shape = (self.dips, self.header.shape[2], len(columns), self.time.n)
        rows = np.add.outer(np.arange(shape[0] * shape[1]) * self.x.n, columns).ravel()
        values = self._dataset.rows(rows).astype(np.float32, copy=False).reshape(shape)
        if not np.isfinite(values).all():
            raise InputError(f"{self.header.name} holds a value that is not finite; make it again with sfcrszo")
        return values


def check_same_grid(stack: Dataset, file: AttributeFile) -> None:
    """Refuse a stack that the attributes do not go with."""
    header, name = stack.header, file.header.name
    if math.prod(header.shape[2:]) > 1:
        raise InputError(f"{header.name} has three or more axes; give the stack that goes with {name}")
    for kind, ours, theirs in (("time", header.time_axis(), file.time), ("midpoint", header.axis(2), file.x)):
        apart = max(abs(ours.origin - theirs.origin), abs(ours.last - theirs.last))
        units = metres_in(ours.unit), metres_in(theirs.unit)
        if ours.n != theirs.n or apart > 0.01 * abs(ours.step) or (all(units) and units[0] != units[1]):
            raise InputError(f"{name} has another {kind} axis ({theirs}) than the stack ({ours}); window both alike")
    if header.text("crs_datum") != file.header.text("crs_datum"):
        raise InputError(f"the stack and {name} stand on different datums; give the attributes that go with this stack")
