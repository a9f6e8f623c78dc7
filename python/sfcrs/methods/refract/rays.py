"""First-arrival times in a layered model, and their derivatives.

A refracted wave takes the time of its ray through the medium, between the points of the base below its two stations,
and at each end a delay:

    delay = h·q,   q = √(1/v₁² - p²) for a level base

h is the thickness below the station, v₁ the layer's velocity, and p the ray's slowness along the base. That is exact
for a plane base. The first arrival is the earlier of this wave and the direct one.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.ndimage import gaussian_filter1d

from sfcrs.core.arrays import Doubles, Flags, Indices
from sfcrs.kernels.refraction import shortest_paths as paths
from sfcrs.methods.common.least_squares import Sparse, with_scaled_rows
from sfcrs.methods.refract.arrivals import RECEIVER, SOURCE, Arrivals
from sfcrs.methods.refract.layered_model import LayeredModel, linear_basis
from sfcrs.runtime.threads import Threads

# The (columns, levels) that each kind of edge spans. They come within 4 degrees of most rays: times are 0.1% late.
_VERTICAL = [(0, 1), (0, -1)]  # the kernels expect these two first
_STEEP = [(1, each) for each in (1, 2, 3, 4, 6, 9, 13)] + [(2, 3), (2, 5), (3, 2), (5, 2), (7, 2)]
_FLAT = [(each, 1) for each in (2, 3, 4, 5, 6, 8, 11, 15, 22, 36)]
_RISING = [(across, -down) for across, down in _STEEP + _FLAT]
_EDGES = np.array([*_VERTICAL, (1, 0), *_STEEP, *_FLAT, *_RISING])
_FLATTEST = 16.0  # an edge's length over its height, at most. Longer ones would cut through the layer's base

_LEVEL_SMOOTHING = 1.5  # times a level's depth: the length over which it forgets the shape of the base
_THINNEST_CELL = 0.25  # of its nominal height, so that the levels never cross
_COLUMNS_AT_A_TIME = 64  # that one thread takes
_PIECES = 12  # of a direct wave's path, each with its own velocity. That changes slowly, so few are enough
_GRAZING = 0.2  # the least cosine in the layer that derivatives use. They grow without limit toward 0


class TracedArrivals(NamedTuple):
    times: Doubles  # in seconds, with the shot's trigger
    is_direct: Flags
    jacobian: Sparse | None  # [ray, unknown]: the derivatives of the times by `LayeredModel.unknowns`
    lengths: Sparse | None  # [ray, knot of the medium]


class _Ends(NamedTuple):
    """How the rays pass from the mesh to their stations. Each field is [ray, (SOURCE, RECEIVER)]."""

    delay: Doubles
    by_thickness: Doubles  # its derivative by the layer's thickness
    by_layer: Doubles  # its derivative by the logarithm of the layer's slowness


def traced(model: LayeredModel, arrivals: Arrivals, threads: Threads, derivatives: bool = False) -> TracedArrivals:
    """The model's first-arrival times for these stations. With `derivatives`, also the Jacobian and the ray lengths."""
    mesh, to_nodes = _mesh(model, threads)
    thickness = model.thickness_at(arrivals.x)
    in_layer = thickness - arrivals.burial  # negative for a charge below the base
    nodes = _nodes(model, arrivals, in_layer)
    results, lengths = _through_mesh(mesh, nodes, arrivals.distance, threads, derivatives)
    ends = _ends(model, mesh, arrivals, nodes, in_layer, results)
    refracted = results[:, paths.TIME] + ends.delay.sum(axis=1)

    # The direct wave exists only between stations that both lie in the layer.
    on_the_way = arrivals.x[:, [SOURCE]] + np.diff(arrivals.x, axis=1) * (np.arange(_PIECES) + 0.5) / _PIECES
    pieces = arrivals.straight[:, None] / _PIECES * model.layer_slowness(on_the_way)  # [ray, piece]: their times
    direct = pieces.sum(axis=1)
    is_direct = (direct < refracted) & (in_layer > 0).all(axis=1)
    times = np.where(is_direct, direct, refracted) + model.triggers[arrivals.shot]
    if lengths is None:
        return TracedArrivals(times=times, is_direct=is_direct, jacobian=None, lengths=None)

    # Each ray has the derivatives of the wave that comes first.
    is_refracted = ~is_direct
    by_thickness = _summed_basis(model.layout.stations.values, arrivals.x, ends.by_thickness * is_refracted[:, None])
    in_layer_at = np.hstack([arrivals.x, on_the_way])
    layer_factors = np.hstack([ends.by_layer * is_refracted[:, None], pieces * is_direct[:, None]])
    by_layer = _summed_basis(model.layout.layer_knots, in_layer_at, layer_factors)

    in_medium = Sparse(with_scaled_rows(lengths, is_refracted) @ to_nodes)
    slowness = np.exp(model.medium.ravel())
    time_in_medium = in_medium.data * slowness[in_medium.indices]  # the derivative by the logarithm of the slowness
    by_medium = Sparse((time_in_medium, in_medium.indices, in_medium.indptr), in_medium.shape)

    count = len(arrivals)
    by_trigger = Sparse((np.ones(count), arrivals.shot, np.arange(count + 1)), (count, len(model.triggers)))
    jacobian = Sparse(scipy.sparse.hstack([by_thickness, by_layer, by_medium, by_trigger], format="csr"))
    return TracedArrivals(times=times, is_direct=is_direct, jacobian=jacobian, lengths=in_medium)


def _summed_basis(knots: Doubles, x: Doubles, factors: Doubles) -> Sparse:
    """[ray, knot]: the interpolation at several places of each ray, times their factors, and summed."""
    basis = with_scaled_rows(linear_basis(knots, x.ravel()), factors.ravel())
    summed = Sparse((basis.data, basis.indices, basis.indptr[:: x.shape[1]]), (len(x), len(knots)))
    summed.eliminate_zeros()
    summed.sum_duplicates()
    return summed


def _mesh(model: LayeredModel, threads: Threads) -> tuple[paths.Mesh, Sparse]:
    """The mesh below the layer's base, and the matrix that interpolates the medium at its nodes."""
    columns, levels = model.layout.columns, model.layout.levels
    base = model.base_at(columns.values)
    depth = np.empty((columns.n, len(levels)))
    depth[:, 0] = base
    for k in range(1, len(levels)):
        width = min(_LEVEL_SMOOTHING * levels[k] / columns.step, columns.n / 4)
        smooth = gaussian_filter1d(base, width, mode="nearest")
        shallowest = depth[:, k - 1] + _THINNEST_CELL * (levels[k] - levels[k - 1])
        depth[:, k] = np.maximum(smooth + levels[k], shallowest)

    to_nodes = model.layout.medium_basis(np.repeat(columns.values, len(levels)), depth.ravel())
    slowness = (to_nodes @ np.exp(model.medium.ravel())).reshape(depth.shape)
    across, down = (np.ascontiguousarray(each, np.intp) for each in _EDGES.T)
    mesh = paths.Mesh(
        step=columns.step,
        depth=depth,
        slowness=slowness,
        along=np.cumsum(slowness, axis=0) - 0.5 * slowness,
        across=across,
        down=down,
        first_level=np.searchsorted(np.diff(levels), across * columns.step / _FLATTEST),
        edge_time=np.empty((columns.n, len(across), len(levels)), np.float32),
    )
    threads.each(range(columns.n), partial(paths.time_edges, mesh), most=_COLUMNS_AT_A_TIME)
    return mesh, to_nodes


def _nodes(model: LayeredModel, arrivals: Arrivals, in_layer: Doubles) -> Indices:
    """[ray, (SOURCE, RECEIVER), (column, level)]: where the rays start and end in the mesh."""
    columns, levels = model.layout.columns, model.layout.levels
    x = arrivals.x.copy()
    heading = np.where(x[:, RECEIVER] >= x[:, SOURCE], 1, -1)
    # A source beside the line is farther from its nearest receivers than their columns are. Move both apart.
    lacking = arrivals.distance - np.abs(x[:, RECEIVER] - x[:, SOURCE])
    outward = np.where(lacking > columns.step, 0.5 * lacking * heading, 0)
    x[:, SOURCE] -= outward
    x[:, RECEIVER] += outward

    column = np.clip(np.round((x - columns.origin) / columns.step), 0, columns.n - 1).astype(np.intp)

    # A ray needs two columns. If both stations fall on one, the receiver takes the next that lies in the mesh.
    is_one_column = column[:, SOURCE] == column[:, RECEIVER]
    beside = column[:, SOURCE] + heading
    beside = np.where((beside < 0) | (beside >= columns.n), column[:, SOURCE] - heading, beside)
    column[:, RECEIVER] = np.where(is_one_column, beside, column[:, RECEIVER])

    # A station in the layer enters at level 0, and a charge below the base at the level nearest to it.
    level = np.round(np.interp(-in_layer, levels, np.arange(len(levels)))).astype(np.intp)
    return np.stack([column, level], axis=-1)


def _through_mesh(
    mesh: paths.Mesh, nodes: Indices, distance: Doubles, threads: Threads, derivatives: bool
) -> tuple[Doubles, Sparse | None]:
    """The results of the rays; and their lengths [ray, node], if they are wanted."""
    levels = mesh.depth.shape[1]
    start_node = nodes[:, SOURCE, 0] * levels + nodes[:, SOURCE, 1]
    order = np.argsort(start_node, kind="stable")
    group_start = np.append(np.flatnonzero(np.diff(start_node[order], prepend=-1)), len(order))
    start, end = (np.ascontiguousarray(nodes[order, each]) for each in (SOURCE, RECEIVER))
    rays = paths.Rays(group_start=group_start, start=start, end=end, distance=distance[order])

    row_start = np.zeros(0, np.intp)
    entries = 0
    if derivatives:
        # An edge has up to two nodes more than twice what it spans, and a ray passes each level twice.
        most_nodes = 4 * np.abs(end[:, 0] - start[:, 0]) + 6 * levels
        row_start = np.append(0, np.cumsum(most_nodes))
        entries = int(row_start[-1])
    lengths = paths.Lengths(row_start=row_start, node=np.zeros(entries, np.int32), length=np.zeros(entries))
    results = np.zeros((len(order), paths.RESULTS))
    work = partial(paths.trace_rays, mesh, rays, results, lengths)
    threads.each(range(len(group_start) - 1), work, partial(paths.new_scratch, mesh))

    back = np.argsort(order)
    if not derivatives:
        return results[back], None
    matrix = Sparse((lengths.length, lengths.node, row_start), (len(order), mesh.depth.size))
    matrix.eliminate_zeros()
    return results[back], Sparse(matrix[back])


def _ends(
    model: LayeredModel, mesh: paths.Mesh, arrivals: Arrivals, nodes: Indices, in_layer: Doubles, results: Doubles
) -> _Ends:
    """The delays at both ends of the rays, by Snell's law at the base of the layer.

    Vectors are complex numbers x + i·z, with z down. A ray's direction points from its end into the medium.
    """
    column, level = nodes[..., 0], nodes[..., 1]
    direction = results[:, [paths.START_DX, paths.END_DX]] + 1j * results[:, [paths.START_DZ, paths.END_DZ]]
    in_medium = mesh.slowness[column, level] * direction / np.maximum(np.abs(direction), 1e-30)  # the slowness vector
    base = gaussian_filter1d(mesh.depth[:, 0], model.layout.stations.step / mesh.step, mode="nearest")
    dip = np.arctan(np.gradient(base, mesh.step))[column]

    # The slowness along the base is the same on both sides of it.
    layer = model.layer_slowness(arrivals.x)
    along_base = (in_medium * np.exp(-1j * dip)).real
    across_base = np.sqrt(np.maximum(layer**2 - along_base**2, 0))
    vertical_in_layer = along_base * np.sin(dip) + across_base * np.cos(dip)

    # What lies between the node and the station's own base, or its charge, is crossed in the medium.
    crossed = np.maximum(in_layer, 0)
    own_depth = arrivals.ground + arrivals.burial + crossed
    delay = crossed * vertical_in_layer + (mesh.depth[column, level] - own_depth) * in_medium.imag

    crosses_base = (in_layer >= 0) & model.layout.has_layer
    by_thickness = (vertical_in_layer - in_medium.imag) * crosses_base
    by_layer = crossed * np.cos(dip) * layer**2 / np.maximum(across_base, _GRAZING * layer)
    return _Ends(delay=delay, by_thickness=by_thickness, by_layer=by_layer)
