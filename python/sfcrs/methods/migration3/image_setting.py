"""The bins, velocity, datum and apertures of a 3-D migration, from the user's values and the survey."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sfcrs.attributes.apertures import Aperture, as_parameters, given_apertures
from sfcrs.attributes.cube_attribute_file import CubeAttributeFile
from sfcrs.core.errors import InputError
from sfcrs.core.parameters import declared, warn_of_idle, was_given
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.area_survey import AreaSurvey
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.geometry.area.datum import Datum, datum_of
from sfcrs.geometry.area.grid_parameters import Binning
from sfcrs.geometry.area.output_grid import output_grid
from sfcrs.geometry.check.velocity import check_offset_aperture, check_velocity
from sfcrs.io.area_stack import CubeFrame
from sfcrs.methods.common.migration_apertures import aperture_times, default_apmig, image_mute
from sfcrs.methods.common.velocity_smoothing import default_radii
from sfcrs.methods.migration3.attribute_velocity import velocity_of_attributes
from sfcrs.methods.migration3.image_parameters import ImageParameters
from sfcrs.methods.migration3.velocity_cube import VelocityCube, given_velocity


@dataclass(frozen=True, kw_only=True)
class ImageSetting:
    grid: BinGrid  # of the image
    velocity: VelocityCube
    slowest: float
    fastest: float
    datum: Datum
    v0: float
    apmig: Aperture
    aph: Aperture
    smoothing: Mapping[str, object]  # the radii of a velocity from attributes

    def chosen(self) -> dict[str, object]:
        """The values for the output's header."""
        datum = {} if self.datum.elevation is None else {"datum": self.datum.elevation, "v0": self.v0}
        return {**as_parameters(apmig=self.apmig, aph=self.aph), **self.smoothing, **self.grid.chosen(), **datum}


def check_velocity_source(given: ImageParameters, has_attr: bool) -> None:
    """Before the survey is read."""
    if has_attr == (given.vel is not None):
        raise InputError("give either vel=, a migration velocity, or attr=, the attributes from sfcrszo3")
    if not has_attr:
        warn_of_idle(given, ("vsmootht", "vsmoothx"), "the velocity from attr=")


def image_setting(
    area: Area,
    survey: AreaSurvey,
    given: ImageParameters,
    stack: CubeFrame | None,
    attributes: CubeAttributeFile | None,
) -> ImageSetting:
    """Check the user's values against the survey, and derive the rest. `stack` is None for prestack data."""
    frame = stack
    if attributes:
        _check_belong_together(attributes, survey)
        frame = stack or CubeFrame(attributes.grid, attributes.datum, attributes.v0)
    grid = _image_grid(frame.grid if frame else survey.grid, given)

    smoothing = {}
    if attributes:
        in_time, on_map = default_radii(area.time, survey.frequency, attributes.v0)
        smoothing = {"vsmootht": given.vsmootht or in_time, "vsmoothx": given.vsmoothx or on_map}
        velocity = velocity_of_attributes(attributes, **smoothing)
        velocity.check_covers(grid, attributes.header.name)
    else:
        velocity = given_velocity(given.vel, survey, grid)
    slowest, fastest = velocity.checked_range()
    times = aperture_times(survey)
    for typical in sorted(velocity.typical(times)[[0, -1]]):
        check_velocity("vel", typical, survey)

    if given.v0:
        check_velocity("v0", given.v0, survey)
    v0 = given.v0 or (frame and frame.v0) or velocity.v0 or float(velocity.typical(times)[0])
    datum = _datum(area, survey, given, frame, v0)
    velocity = velocity.on_datum(datum.elevation, v0)

    v = velocity.typical(times)
    defaults = {"apmig": default_apmig(survey, v, given.dipmax), "aph": image_mute(survey, v)}
    apertures = {name: Aperture(tuple(times.tolist()), tuple(values.tolist())) for name, values in defaults.items()}
    apertures |= given_apertures(given.apt, apmig=given.apmig, aph=given.aph)
    check_offset_aperture(max(apertures["aph"].values), survey, by_default=given.aph is None)
    if given.apmig:
        warn_of_idle(given, ("dipmax",), "the default apmig")
    return ImageSetting(
        grid=grid,
        velocity=velocity,
        slowest=slowest,
        fastest=fastest,
        datum=datum,
        v0=v0,
        smoothing=smoothing,
        **apertures,
    )


def _check_belong_together(attributes: CubeAttributeFile, survey: AreaSurvey) -> None:
    attributes.check_fits(survey.recording.time, survey.recording.unit)
    grid, own = attributes.grid, survey.grid
    if min(grid.x.step, grid.y.step) < 0:
        raise InputError(f"an axis of {attributes.header.name} runs backward; turn it round with sfreverse")
    under_data = own.bins_of(own.local(grid.on_map(grid.centres(np.arange(grid.count)))))
    if under_data.max() < 0:
        raise InputError(f"{attributes.header.name} lies beside the data on the map; run sfcrszo3 on these data")


def _image_grid(default: BinGrid, given: Binning) -> BinGrid:
    if not any(was_given(given, name) for name in declared(Binning)):
        return default
    return output_grid(default, given, default.on_map(default.corners))


def _datum(area: Area, survey: AreaSurvey, given: ImageParameters, frame: CubeFrame | None, v0: float) -> Datum:
    if given.surface:
        with_elevations = given.surface == "datum"
    elif frame:
        with_elevations = frame.datum is not None or given.datum is not None
    else:
        with_elevations = not area.has_statics
    elevation = given.datum
    if elevation is None and with_elevations and frame:
        elevation = frame.datum
    return datum_of(area, survey.order, v0, elevation, with_elevations)
