"""The functions that take a 3-D survey."""

from typing import Any

from sfcrs.api.area_inputs import AREA_DATA, area_and_parameters, wanted_of
from sfcrs.api.inputs import dataset_from, table_from
from sfcrs.api.result import Result, on_area, result_of
from sfcrs.api.signatures import takes
from sfcrs.core.errors import in_other_dimension
from sfcrs.io.input_parameters import HeaderTable
from sfcrs.io.wanted_area import wanted_area
from sfcrs.methods.partial3.area_partial_parameters import AreaPartialParameters
from sfcrs.methods.partial3.area_partial_stack import AreaPartialStack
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


@takes(AreaPartialParameters, data=AREA_DATA)
def partialcrs3(data: Any, *, attr: Any, ohead: Any = None, fold: bool = False, **parameters: Any) -> Result:
    """Compute clean traces of a 3-D survey at any source and receiver positions, by the partial CRS stack.

    Parameters
    ----------
    attr : Result or path
        The result of `crszo3` for this survey, or its attribute file.
    ohead : mapping, array_like or path, optional
        The traces that are wanted: a mapping with the arrays `sx`, `sy`, `gx` and `gy`, and perhaps `selev` and
        `gelev`; or their trace headers, as an integer array with a row for each trace, or as an RSF file.
        Default: the same offset vectors in every bin.
    fold : bool, default False
        Also count the traces in each stack, which doubles the size of the result.

    Returns
    -------
    Result
        It can be the `data` of the next function.

        gathers : (trace, time)
            The supergathers, without NMO correction. Those of a regular output can be reshaped to
            (ny, nx, offset vector, time), with `ny` and `nx` from `parameters`.
        tfile : (trace, 91), only for a regular output
            Their trace headers, as integers.
        fold : (trace, time), only with `fold=True`
            The number of live traces in each stack.

    Notes
    -----
    Each output sample is the stack of the traces within `apm` of its midpoint and `apdh` of its half-offset vector, or
    of the reverse of that vector. `crszo3` gives the equation of the surface along which they are stacked.

    References
    ----------
    Baykulov and Gajewski (2009). Prestack seismic data enhancement with partial common-reflection-surface (CRS) stack.
    Geophysics 74, V49-V58.

    Examples
    --------
    A trace that was never recorded, with an offset of 300 m, has its reflection at 0.427 s, or sample 107.

    >>> cube = sfcrs.crszo3(data, v0=2000, apm=100, **geometry)
    >>> wanted = {"sx": [50.0], "sy": [220.0], "gx": [350.0], "gy": [220.0]}
    >>> trace = sfcrs.partialcrs3(data, attr=cube, ohead=wanted, **geometry).gathers[0]
    >>> int(trace.argmax()), round(float(trace.max()), 1)
    (107, 1.0)
    """
    with in_other_dimension("give it to sfpartialcrs"):
        area, given = area_and_parameters(data, AreaPartialParameters, parameters)
    wanted = None if ohead is None else wanted_of(ohead, area, data, parameters)
    method = AreaPartialStack(area, given, dataset_from(attr, "attr", "attr"), wanted, ("fold",) if fold else ())
    result = result_of(method, given)
    made = wanted or wanted_area(table_from(result.tfile, "tfile"), HeaderTable(), False, area)
    return on_area(result, made.area)
