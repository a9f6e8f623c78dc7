"""An attribute file that has been checked against a line, as operators in the kernels' units."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from sfcrs.attributes.apertures import FRESNEL_SHARE, Aperture, default_apm
from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.attributes.planes import COHERENCE, to_coefficients
from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError, warn
from sfcrs.core.parameters import changed
from sfcrs.core.units import metres_in
from sfcrs.geometry.burial import with_settled_burial
from sfcrs.geometry.check.velocity import check_velocity
from sfcrs.geometry.ground import GRADX, GRADZ, V0, station_profile, warn_of_relief
from sfcrs.geometry.line import Line
from sfcrs.geometry.near_surface import NearSurface
from sfcrs.geometry.path_fitting import straight_line_through
from sfcrs.geometry.survey import Survey, in_columns, survey_of
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.methods.common.shared_parameters import Signal
from sfcrs.runtime.panels import unit_free

MIDPOINTS_AT_A_TIME = 32  # of the file, in memory

Given = TypeVar("Given", bound=NearSurface)


class KnownPicks(NamedTuple):
    """Operators [midpoint, node, dip] of an attribute file, in the kernels' units."""

    attributes: Doubles  # p, X and H along a further last axis
    coherence: Doubles


class Events(NamedTuple):
    """Operators [midpoint, node, dip], and which of them stand above the noise."""

    attributes: Doubles
    is_event: Flags


class KnownAttributes:
    """`survey` is the line with the stations' elevations that the attribute search used."""

    def __init__(self, file: AttributeFile, survey: Survey, warning: bool = True) -> None:
        self.file = file
        self.ground = file.ground()
        _check_sampling(file, survey)
        check_velocity(f"in {file.header.name}, v0", float(np.median(self.ground.sites[:, V0])), survey)
        has_own_elevations = survey.line.elevations is not None and file.header.text("crs_given_topo") != "y"
        if self.ground.kind != "flat" and not has_own_elevations:
            survey = replace(survey, line=survey.line.on(self.ground.stations))
        if warning and self.ground.kind == "flat" and not file.header.text("crs_given_surface"):
            warn_of_relief(station_profile(survey), f"make {file.header.name} with surface=smooth or surface=rugged")
        self.survey = with_settled_burial(survey, self.ground.v0_at)
        if self.survey.line.burial:
            self.ground = replace(self.ground, buried=True)
            if file.header.text("crs_burial") != "used":
                warn(
                    f"the stations lie below the surface, but {file.header.name} was made without their depths; "
                    "make it again with sfcrszo, or give buried=n here too"
                )

    def apertures(self) -> tuple[Aperture, Aperture]:
        """apm and aph of the attribute search, as far as it had traces. A file that records none gets defaults."""
        header, survey = self.file.header, self.survey
        searched = self.file.recorded_apertures()
        apm = searched.get("apm") or default_apm(survey, float(np.median(self.ground.sites[:, V0])), FRESNEL_SHARE)
        farthest = header.number("crs_farthest", survey.largest_half_offset) + 0.5 * survey.columns.step
        return apm, (searched.get("aph") or Aperture((0.0,), (farthest,))).limited(0, farthest)

    def completed(self, given: Given) -> Given:
        """The parameters, with the file's account of the near surface wherever the user gave none."""
        ground = self.ground
        fields = {"v0": V0, "gradx": GRADX, "gradz": GRADZ}
        known = {name: np.array([ground.x.values, ground.sites[:, field]]) for name, field in fields.items()}
        known = {name: each[1, 0] if np.ptp(each[1]) == 0 else each for name, each in known.items()}
        smoothing = self.file.header.number("crs_toposmooth", 0) if given.surface != "flat" else 0
        known |= {"surface": ground.kind, "toposmooth": smoothing or None}  # type: ignore[dict-item]
        return changed(given, **{name: value for name, value in known.items() if getattr(given, name) is None})

    def check_covers(self, midpoints: Doubles) -> None:
        """Refuse outputs that lie beyond the reach of the file's operators."""
        x = self.file.x
        reach = 1.01 * max(abs(x.step), self.survey.columns.step, *self.apertures()[0].values)
        low, high = sorted((x.origin, x.last))
        if midpoints.min() < low - reach or midpoints.max() > high + reach:
            raise InputError(
                f"the midpoints of {self.file.header.name} ({x}) do not cover those of the output, "
                f"{midpoints.min():g} to {midpoints.max():g}; is it of another line? If not, narrow the output"
            )

    def nearest(self, x: Doubles) -> Indices:
        """The numbers of the file's midpoints that lie nearest to positions in columns."""
        columns = self.survey.columns
        place = (columns.origin + x * columns.step - self.file.x.origin) / self.file.x.step
        return np.clip(np.floor(place + 0.5001), 0, self.file.x.n - 1).astype(np.intp)

    def positions(self, numbers: Indices) -> Doubles:
        """Some of the file's midpoints, in columns."""
        return in_columns(self.file.x.values[numbers] - self.survey.columns.origin, self.survey.columns)

    def picks(self, numbers: Indices, time: TimeSampling) -> KnownPicks:
        """The picks at some of the file's midpoints."""
        file, dx = self.file, self.survey.columns.step
        samples = np.minimum(time.nodes, file.time.n - 1)
        to_kernel = dx / file.time.step
        coherence = np.zeros((len(numbers), len(samples), file.dips))
        attributes = np.zeros((*coherence.shape, 3))
        for first in range(0, len(numbers), MIDPOINTS_AT_A_TIME):
            part = slice(first, first + MIDPOINTS_AT_A_TIME)
            planes = file.read(numbers[part])[..., samples].astype(np.float64).transpose(1, 2, 3, 0)
            p, X, H = to_coefficients(planes, self.ground.sites[numbers[part], V0, None, None])
            attributes[part] = np.stack([p * to_kernel, X * (to_kernel * dx), H * (to_kernel * dx)], axis=-1)
            coherence[part] = np.clip(planes[COHERENCE], 0, 1)
        return KnownPicks(unit_free(attributes), unit_free(coherence))

    def events(self, x: Doubles, time: TimeSampling) -> Events:
        """The picks at the file's midpoints nearest to `x`."""
        numbers = self.nearest(x)
        picks = self.picks(numbers, time)
        of_noise = self.file.noise_coherence(time.node_times * time.axis.step, numbers)
        return Events(picks.attributes, picks.coherence > of_noise[..., None])


def along_path_of(file: AttributeFile, line: Line) -> Line:
    """The line with its positions measured as the file's are, if the file's path runs through its midpoints.

    That path may have been fitted to other traces of the line; in files of version 1 and 2 it is always straight.
    """
    theirs = file.map().projection
    if line.on_map is None or not theirs.is_mapped or theirs.keys == line.map.projection.keys:
        return line
    source, receiver = (each[line.usable] for each in line.on_map)
    midpoint = 0.5 * (source + receiver)
    stray = np.abs(straight_line_through(source, receiver).local(midpoint).imag).max()
    near = np.abs(theirs.local(midpoint).imag).max() <= 2 * (stray + abs(file.x.step))
    return line.measured_along(theirs) if near else line


def known_attributes(attr: Dataset, line: Line, given: Signal, warning: bool = True) -> KnownAttributes:
    """Survey the line, and check the attribute file against it."""
    file = AttributeFile(attr)
    return KnownAttributes(file, survey_of(along_path_of(file, line), given), warning)


def _check_sampling(file: AttributeFile, survey: Survey) -> None:
    name, ours, theirs = file.header.name, survey.line.time, file.time
    if theirs.n != ours.n or max(abs(theirs.origin - ours.origin), abs(theirs.last - ours.last)) > 0.01 * ours.step:
        raise InputError(f"{name} has another time axis ({theirs}) than the data ({ours}); run sfcrszo on these data")
    units = metres_in(file.x.unit), metres_in(survey.line.unit)
    if all(units) and units[0] != units[1]:
        raise InputError(
            f"{name} is in the unit {file.x.unit}, and the data in {survey.line.unit}; run sfcrszo on these data"
        )
    mine, other = survey.line.map.projection, file.map().projection
    ends = np.array([survey.columns.origin, survey.columns.last])
    apart = np.abs(mine.on_map(ends) - other.on_map(ends)).max()
    if mine.is_mapped and other.is_mapped and apart > 2 * survey.columns.step:
        raise InputError(f"{name} belongs to a line elsewhere on the map; run sfcrszo on these data")
    if file.header.text("crs_datum"):
        raise InputError(f"{name} has been redatumed, and the data have not; give the attr= that sfcrszo wrote")
