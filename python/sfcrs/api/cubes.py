"""The functions that take a 3-D survey."""

from typing import Any

from sfcrs.api.area_inputs import AREA_DATA, area_and_parameters
from sfcrs.api.result import Result, result_of
from sfcrs.api.signatures import takes
from sfcrs.methods.zo3.crs_cube import PRODUCTS, CrsCube
from sfcrs.methods.zo3.cube_parameters import CubeParameters


@takes(CubeParameters, data=AREA_DATA)
def crszo3(data: Any, *, trust: bool = False, **parameters: Any) -> Result:
    """Compute the zero-offset CRS stack of a 3-D survey, and its eight wavefront attributes.

    Parameters
    ----------
    trust : bool, default False
        Also search and stack two halves of the shots separately, which about doubles the time.

    Returns
    -------
    Result
        Cubes are shaped (y, x, time), along the axes of the bin grid; `parameters` says where that lies on the map.
        Azimuths are in degrees anticlockwise from the map's x axis.

        stack : (y, x, time)
            The CRS stack. It is a mean, so it has the amplitudes of the data.
        cmpstack : (y, x, time)
            The automatic CMP stack.
        attr : (9, y, x, time)
            px and py [s/length]; Xxx, Xxy, Xyy, Hxx, Hxy and Hyy [s/length²]; and the semblance.
        dip, dipazimuth : (y, x, time)
            The angle between the normal ray and the vertical, and the azimuth in which time grows [degrees].
        vfast, vslow, vazimuth : (y, x, time)
            The highest and the lowest NMO velocity [length/s], and the azimuth of the highest [degrees].
        coher : (y, x, time)
            The semblance, from 0 to 1.
        fold : (y, x, time)
            The number of live traces in the stack.
        trust : (y, x, time), only with `trust=True`
            The agreement of the stacks of the two halves, from 0 to 1.

    Notes
    -----
    With the distance in midpoint m and the half-offset h as vectors, it stacks along the surface::

        t² = (t0 + p·m)² + t0 (mᵀ X m + hᵀ H h)

    The NMO velocity along a unit vector e is given by v² = 4 / (t0 eᵀ H e).

    References
    ----------
    Bergler, Hubral, Marchetti, Cristini and Cardone. 3D common-reflection-surface stack and kinematic wavefield
    attributes.

    Examples
    --------
    >>> cube = sfcrs.crszo3(data, v0=2000, apm=100, **geometry)
    >>> cube.parameters["dx"], cube.parameters["dy"], cube.stack.shape
    (25.0, 25.0, (16, 16, 150))
    >>> round(float(cube.vfast[8, 8, 100]), -2)
    2000.0
    """
    area, given = area_and_parameters(data, CubeParameters, parameters)
    outputs = [name for name in PRODUCTS if trust or name != "trust"]
    return result_of(CrsCube(area, given, outputs), given)
