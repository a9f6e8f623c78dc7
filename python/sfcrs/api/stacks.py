"""The functions that give zero-offset sections: the CRS stack, the CDS stack, and redatuming."""

from typing import Any

from sfcrs.api.inputs import checked, dataset_from, line_and_parameters, optional_dataset, section_from
from sfcrs.api.result import Result, result_of
from sfcrs.api.signatures import LINE_DATA, takes
from sfcrs.methods.cds.cds_parameters import CdsParameters
from sfcrs.methods.cds.cds_stack import CdsStack
from sfcrs.methods.redatum.redatum_parameters import RedatumParameters
from sfcrs.methods.redatum.redatuming import Redatuming
from sfcrs.methods.zo.attribute_sections import ATTRIBUTES
from sfcrs.methods.zo.crs_parameters import CrsParameters
from sfcrs.methods.zo.crs_stack import CrsStack
from sfcrs.methods.zo.trust import OF_HALVES


@takes(CrsParameters, data=LINE_DATA)
def crszo(data: Any, *, trust: bool = False, **parameters: Any) -> Result:
    """Compute the zero-offset Common-Reflection-Surface (CRS) stack and its wavefront attributes.

    Parameters
    ----------
    trust : bool, default False
        Also search and stack the odd and the even shots separately, which costs two more searches.

    Returns
    -------
    Result
        The other functions take the whole result as `attr`. The sections of attributes are those of the most coherent
        dip.

        stack : (midpoint, time)
            The CRS stack. It is a mean, so it has the amplitudes of the data.
        cmpstack : (midpoint, time)
            The automatic CMP stack.
        diffr : (midpoint, time)
            The stack of the diffractions alone.
        angle : (midpoint, time)
            The emergence angle from the vertical [degrees], positive where time grows with the midpoint.
        rnip, rn : (midpoint, time)
            The radii of the NIP wave and of the normal wave [length].
        vnmo : (midpoint, time)
            The NMO velocity [length/s].
        coher : (midpoint, time)
            The semblance, from 0 to 1.
        fold : (midpoint, time)
            The number of live traces in the stack.
        attr : (dip, attribute, midpoint, time)
            For every dip: the angle [degrees], K_NIP and K_N [1/length], the semblance, and the NMO velocity
            [length/s]. Further attributes describe the surface and v0, if those vary along the line.
        trust : (midpoint, time), only with `trust=True`
            The agreement of the stacks of the odd and the even shots, from 0 to 1.
        halves : (2, 2, midpoint, time), only with `trust=True`
            For the odd and then the even shots: the angle [degrees] and K_NIP [1/length]. It is for `niptomo`.

    Notes
    -----
    For each zero-offset time t0, it stacks along the traveltime surface that fits the data best. On a flat recording
    surface, the default operator is::

        t² = (t0 + 2 m sin a / v0)² + (2 t0 cos²a / v0) (K_N m² + K_NIP h²)

    m is the distance in midpoint, h the half-offset and a the emergence angle. K_N and K_NIP are the curvatures of the
    normal wave and of the normal-incidence-point (NIP) wave.

    References
    ----------
    Jäger, Mann, Höcht and Hubral (2001). Common-reflection-surface stack: image and attributes. Geophysics 66, 97-109.

    Examples
    --------
    The first reflector lies at 300 m, which is also the radius of its NIP wave.

    >>> crs = sfcrs.crszo(data, v0=2000, **geometry)
    >>> crs.stack.shape
    (48, 200)
    >>> round(float(crs.vnmo[24, 75]), -1), round(float(crs.rnip[24, 75]), -1)
    (2000.0, 300.0)
    """
    line, given = line_and_parameters(data, CrsParameters, parameters)
    outputs = ["cmpstack", "diffr", *ATTRIBUTES]
    if trust:
        outputs += OF_HALVES
    return result_of(CrsStack(line, given, tuple(outputs)), given)


@takes(CdsParameters, data=LINE_DATA)
def cdsstack(data: Any, *, attr: Any = None, **parameters: Any) -> Result:
    """Compute the common-diffraction-surface (CDS) stack, which keeps every dip at every sample.

    Parameters
    ----------
    attr : Result or path, optional
        The result of `crszo`, or an attribute file. It gives v0, the surface and the operator. With `autoangle`, its
        dips are always among those that are stacked.

    Returns
    -------
    Result
        stack : (midpoint, time)
            The sum of the stacks of all angles.

    Notes
    -----
    For each emergence angle a from `amin` to `amax`, it searches the one radius R of a diffraction operator. That is
    the CRS operator with K_N = K_NIP = 1 / R::

        t² = (t0 + 2 m sin a / v0)² + (2 t0 cos²a / (v0 R)) (m² + h²)

    t0 is the zero-offset time, m the distance in midpoint and h the half-offset.

    References
    ----------
    Soleimani and Mann. Merging aspects of DMO correction and CRS stack to account for conflicting dip situations.

    Examples
    --------
    >>> cds = sfcrs.cdsstack(data, v0=2000, amin=-30, amax=30, **geometry)
    >>> int(cds.stack[24, :110].argmax())
    75
    """
    line, given = line_and_parameters(data, CdsParameters, parameters)
    return result_of(CdsStack(line, given, optional_dataset(attr, "attr")), given)


@takes(RedatumParameters)
def crsredatum(stack: Any, *, attr: Any = None, **parameters: Any) -> Result:
    """Move a CRS stack and its attributes from the recording surface to a horizontal datum.

    Parameters
    ----------
    stack : Result, path or array_like
        The zero-offset section, shaped (midpoint, time), on the grid of `attr`.
    attr : Result or path, optional
        The result of `crszo`, or an attribute file. It is not needed if `stack` is the result of `crszo`.

    Returns
    -------
    Result
        stack : (midpoint, time)
            The section, with time zero at the datum.
        oattr : (dip, attribute, midpoint, time)
            The attributes on the datum, in the order and the units of `attr` of `crszo`.

    Notes
    -----
    Every event is continued along its own normal ray. The ray is refracted into a layer of velocity `vf`, which fills
    the space between the surface and the datum.

    References
    ----------
    Heilmann (2003). Extensions of the Common-Reflection-Surface stack considering the surface topography and the
    near-surface velocity gradient. 8th International Congress of the Brazilian Geophysical Society.

    Examples
    --------
    A datum 40 m above the line delays the first reflector by 0.04 s, or 10 samples.

    >>> crs = sfcrs.crszo(data, v0=2000, **geometry)
    >>> moved = sfcrs.crsredatum(crs, datum=40)
    >>> int(moved.stack[24, :110].argmax())
    85
    """
    given = checked(RedatumParameters, parameters)
    if attr is None and isinstance(stack, Result):
        attr = stack
    attributes = dataset_from(attr, "attr", "attr")
    return result_of(Redatuming(section_from(stack, attributes), given, attributes), given)
