"""The migration of a 3-D survey."""

from typing import Any

from sfcrs.api.area_inputs import AREA_DATA, area_and_parameters
from sfcrs.api.inputs import checked, dataset_from, is_file, optional_dataset
from sfcrs.api.result import Result, area_in, result_of
from sfcrs.api.signatures import takes
from sfcrs.core.errors import in_other_dimension
from sfcrs.core.parameters import changed, declared
from sfcrs.io.area_stack import FOR_A_LINE, TracesToMigrate, are_supergathers, area_or_stack
from sfcrs.io.input_parameters import AreaInput
from sfcrs.methods.migration3.cube_migration import CubeMigration
from sfcrs.methods.migration3.image_parameters import ImageParameters

_DATA = AREA_DATA._replace(
    entry="""\
data : array_like, path or Result
    The prestack traces or supergathers, in any order: an array shaped (trace, time), with `dt`, `sx`, `sy`, `gx` and
    `gy`; an RSF trace list; or the Result of `partialcrs3` or `crsprep`. Or a stack: an RSF cube, or the Result of
    `crszo3`."""
)


@takes(ImageParameters, data=_DATA)
def crsmig3(data: Any, *, attr: Any = None, trust: bool = False, **parameters: Any) -> Result:
    """Migrate a 3-D survey, its supergathers or its stack in time, by a Kirchhoff sum.

    Parameters
    ----------
    attr : Result or path, optional
        The attributes from `crszo3`, which give the velocity in place of `vel`. An array as `vel` is shaped (time,),
        or like the image.
    trust : bool, default False
        Also compare the images of two halves of the shots.

    Returns
    -------
    Result
        Cubes are shaped (y, x, time), along the axes of the bin grid; `parameters` says where that lies on the map.

        image : (y, x, time)
            The migrated cube. A plane keeps the amplitude and the phase that it has in the data.
        ovel : (y, x, time)
            The migration velocity that was used [length/s].
        trust : (y, x, time), only with `trust=True`
            The agreement of the images of the two halves, from 0 to 1.

    Notes
    -----
    With the distance in midpoint m and the half-offset h as vectors, it sums along the double square root::

        t = √(t0²/4 + |m - h|²/v²) + √(t0²/4 + |m + h|²/v²)

    Examples
    --------
    >>> cube = sfcrs.crsmig3(data, vel=2000, **geometry)
    >>> cube.image.shape, int(cube.image[8, 8].argmax())
    ((16, 16, 150), 100)
    """
    traces, given = _traces_and_parameters(data, parameters)
    if isinstance(given.vel, Result):
        given = changed(given, vel=dataset_from(given.vel, "vel", "ovel"))
    elif is_file(given.vel):
        given = changed(given, vel=dataset_from(given.vel, "vel"))
    outputs = ("ovel", "trust") if trust else ("ovel",)
    return result_of(CubeMigration(traces, given, optional_dataset(attr, "attr"), outputs), given)


def _traces_and_parameters(data: object, given: dict[str, Any]) -> tuple[TracesToMigrate, ImageParameters]:
    is_stack = isinstance(data, Result) and area_in(data) is None
    if is_file(data) or is_stack:
        method = checked(ImageParameters, given, tuple(declared(AreaInput)))
        reading = checked(AreaInput, given, tuple(declared(ImageParameters)))
        return area_or_stack(dataset_from(data, "data"), reading, dataset_from, method.dropbad), method
    with in_other_dimension(FOR_A_LINE):
        area, method = area_and_parameters(data, ImageParameters, given)
    is_partial_stack = isinstance(data, Result) and are_supergathers(dataset_from(data, "data").header)
    return TracesToMigrate(area, None, is_partial_stack), method
