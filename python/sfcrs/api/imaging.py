"""The functions for imaging: time migration, tomography, and depth migration."""

from typing import Any

from sfcrs.api.inputs import checked, dataset_from, line_and_parameters, optional_dataset, section_from
from sfcrs.api.result import Result, result_of, result_with, with_tables
from sfcrs.api.signatures import LINE_DATA, takes
from sfcrs.core.errors import in_other_dimension
from sfcrs.io.prestack import line_or_section
from sfcrs.methods.depth.depth_parameters import DepthParameters
from sfcrs.methods.migration.migration_parameters import MigrationParameters
from sfcrs.methods.migration.time_migration import TimeMigration
from sfcrs.methods.tomography.tomography_parameters import TomographyParameters
from sfcrs.runtime.run import tell_nobody


@takes(MigrationParameters, data=LINE_DATA)
def cspmp(data: Any, *, attr: Any = None, csp: bool = False, trust: bool = False, **parameters: Any) -> Result:
    """Migrate in time to common-scatterpoint (CSP) gathers, and compute their multi-parameter stack.

    Parameters
    ----------
    attr : Result or path, optional
        The result of `crszo`, or an attribute file, which gives the migration velocity in place of `vel`.
    csp : bool, default False
        Also return the CSP gathers.
    trust : bool, default False
        Also image the odd and the even shots separately, and compare the two images.

    Returns
    -------
    Result
        image : (midpoint, time), unless `mode="csp"`
            The time-migrated section.
        vout : (midpoint, time)
            The migration velocity that was used [length/s].
        csp : (midpoint, offset, time), only with `csp=True` or `mode="csp"`
            The CSP gathers, which keep their moveout.
        trust : (midpoint, time), only with `trust=True`
            The agreement of the images of the odd and the even shots, from 0 to 1.

    Notes
    -----
    Each half-offset h is migrated by a Kirchhoff sum along the double square root::

        t = √(t0² / 4 + (m - h)² / v²) + √(t0² / 4 + (m + h)² / v²)

    t0 is the vertical two-way time of the scatterpoint, m its distance from the trace's midpoint, and v the migration
    velocity. The sum is placed at the time of the apex, m = 0, so that it keeps its moveout. The multi-parameter stack
    is a CRS stack of these gathers.

    References
    ----------
    Yang, Vanelle and Gajewski. Prestack data enhancement by partial time migration: a subsalt case study.

    Examples
    --------
    >>> migrated = sfcrs.cspmp(data, vel=2000, csp=True, **geometry)
    >>> migrated.csp.shape
    (48, 12, 200)
    >>> int(migrated.image[24, :110].argmax())
    75
    """
    with in_other_dimension("migrate it with sfcrsmig3"):
        line, given = line_and_parameters(data, MigrationParameters, parameters)
    attributes = optional_dataset(attr, "attr")
    is_wanted = {"csp": csp, "vout": True, "trust": trust}
    outputs = [name for name in is_wanted if is_wanted[name]]
    return result_of(TimeMigration(line, given, attributes, outputs), given)


@takes(TomographyParameters)
def niptomo(
    attr: Any, *, stack: Any = None, inpicks: Any = None, near: Any = None, halves: Any = None, **parameters: Any
) -> Result:
    """Find a smooth velocity model in depth from the CRS attributes, by NIP-wave tomography.

    Parameters
    ----------
    attr : Result or path
        The result of `crszo`, or an attribute file.
    stack : Result, path or array_like, optional
        The CRS stack, shaped (midpoint, time), on whose envelope the events are picked. Default: the stack in `attr`;
        if that is a file, events are picked on the coherence.
    inpicks : table or path, optional
        Picks to use in place of automatic picking: a table like `picks`, or a CSV file.
    near : Result or path, optional
        The near-surface model of `crsrefract`, whose statics were applied before the stack.
    halves : Result or path, optional
        The result of `crszo` with `trust=True`, or the file that sfcrszo writes as `halves=`.

    Returns
    -------
    Result
        `crsdepth` and `cspmp` take the whole result as `vel`. Depth is positive down from `datum`.

        vel : (midpoint, depth)
            The interval velocity [length/s]. With `near`, it is the earth after the statics, to migrate with.
        whole : (midpoint, depth)
            With `near`, the same model with the weathered layer put back [length/s].
        start : (midpoint, depth)
            The model that the inversion started from [length/s].
        coverage : (midpoint, depth)
            How well rays constrain the model, from 0 to 1.
        mismatch : (midpoint, depth), only with `halves`
            The difference in depth between the models of the odd and of the even shots [length].
        picks : table
            A row for each pick: `x` [length], `time` [s], `angle` [degrees], `knip` [1/length], `coherence`, `use`, the
            reflection point `point_x` and `point_z` [length], the relative `misfit`, and `status`.

    Notes
    -----
    In the right model, the normal-incidence-point (NIP) wave of every pick focuses at zero time. A ray is traced down
    from each pick's time and emergence angle a, and Gauss-Newton steps fit::

        M = cos²a K_NIP / v0

    References
    ----------
    Duveneck (2004). Velocity model estimation with data-derived wavefront attributes. Geophysics 69, 265-274.

    Examples
    --------
    >>> crs = sfcrs.crszo(data, v0=2000, **geometry)
    >>> model = sfcrs.niptomo(crs, pickdx=25)
    >>> round(float(np.median(model.vel)), -2)
    2000.0
    """
    from sfcrs.methods.tomography.tomography import tomography

    given = checked(TomographyParameters, parameters)
    attributes = dataset_from(attr, "attr", "attr")
    if stack is None and isinstance(attr, Result):
        stack = attr
    section = None if stack is None else section_from(stack, attributes)
    near_model = None if near is None else dataset_from(near, "near", "vel")
    half_attributes = optional_dataset(halves, "halves")
    found = tomography(attributes, section, inpicks, near_model, half_attributes, given, tell_nobody)
    return with_tables(result_with(found.products, found.samples, found.chosen), picks=found.picks)


@takes(DepthParameters, data=LINE_DATA)
def crsdepth(data: Any, *, cig: bool = False, trust: bool = False, **parameters: Any) -> Result:
    """Migrate prestack data or a stack to depth, by a Kirchhoff sum.

    `data` may also be a stack, as a file or as the result of `crszo`. `vel` is the result of `niptomo`, an RSF file, a
    number, or an array on the grid of the image.

    Parameters
    ----------
    cig : bool, default False
        Also return the common-image gathers.
    trust : bool, default False
        Also image the odd and the even shots separately, and compare the two images.

    Returns
    -------
    Result
        Depth is positive down from `datum`.

        image : (midpoint, depth)
            The depth-migrated section.
        cig : (midpoint, offset, depth), only with `cig=True`
            The common-image gathers. They are flat in the right model, and curve up where it is too slow.
        trust : (midpoint, depth), only with `trust=True`
            The agreement of the images of the odd and the even shots, from 0 to 1.

    Notes
    -----
    Each trace adds to an image point its sample at the time::

        t = T(source, point) + T(receiver, point)

    T is the first-arrival time in the smoothed model, from the station's own elevation and depth.

    References
    ----------
    Treister and Haber (2016). A fast marching algorithm for the factored eikonal equation. Journal of Computational
    Physics 324, 210-225.

    Examples
    --------
    >>> migrated = sfcrs.crsdepth(data, vel=2000, dz=5, nz=90, **geometry)
    >>> midpoints, depths = migrated.axes()
    >>> float(depths[migrated.image[24].argmax()])
    300.0
    """
    from sfcrs.methods.depth.depth_migration import DepthMigration

    line, given = line_and_parameters(data, DepthParameters, parameters, line_or_section)
    return result_of(DepthMigration(line, given, cig, trust), given)
