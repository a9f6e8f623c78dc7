"""First-arrival rays as the shortest paths through a mesh (Moser, "Shortest path calculation of seismic rays").

A refracted ray never turns back along the line. So the times need no priority queue: they follow column by column,
away from the source. The mesh has columns at even steps, and levels that hang from the base of the weathered layer.
"""

import math
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Indices, Integers, Singles
from sfcrs.kernels.simd.jit import helper, inline, kernel

# The columns of a ray's results: its time, and its direction (dx, dz) at each end. RESULTS is their number.
TIME, START_DX, START_DZ, END_DX, END_DZ, RESULTS = range(6)

_END_EDGES = 2  # over which the direction of a ray is measured at its ends, since single edges zigzag


class Mesh(NamedTuple):
    """Nodes, and the edges that join them. All nodes have the same kinds of edges, each with its own direction."""

    step: float  # between columns
    depth: Doubles  # [column, level]
    slowness: Doubles  # [column, level]
    along: Doubles  # [column, level]: the integral of the slowness along the level, with lengths in columns
    across: Indices  # [kind]: the columns that an edge spans. The first two kinds are vertical, and span none
    down: Indices  # [kind]: the levels by which an edge falls toward the right
    first_level: Indices  # [kind]: the highest level that an edge may touch
    edge_time: Singles  # [column, kind, level] of an edge's left end; infinite where there is no such edge


class Rays(NamedTuple):
    """The rays to trace, in groups that start at the same node."""

    group_start: Indices  # the first ray of each group, and then their number
    start: Indices  # [ray, (column, level)]
    end: Indices
    distance: Doubles  # the true horizontal one. On a crooked line it is not that between the columns


class Lengths(NamedTuple):
    """The derivatives of each ray's time by the slowness of nodes. A node may stand in a row more than once."""

    row_start: Indices  # empty, where no derivatives are wanted
    node: Integers
    length: Doubles


@inline
def _trapezoid(place: int, count: int) -> float:
    """The weight of one of count + 1 evenly spaced points in their mean, by the trapezoid rule."""
    if count == 0:
        return 1.0
    return (0.5 if place in (0, count) else 1.0) / count


@inline
def _level_weight(mesh: Mesh, column: int, level: int, top: int, bottom: int) -> float:
    """The trapezoid weight of a level in the mean from `top` to `bottom`. The steps between levels grow with depth."""
    if top == bottom:
        return 1.0
    depth = mesh.depth[column]
    cell = 0.5 * (depth[min(level + 1, bottom)] - depth[max(level - 1, top)])
    return float(cell / (depth[bottom] - depth[top]))


@helper
def _mean_slowness(mesh: Mesh, left: int, across: int, top: int, bottom: int) -> float:
    """The mean slowness of the cells that an edge spans."""
    mean = 0.0
    for level in range(top, bottom + 1):
        if across:
            along = (mesh.along[left + across, level] - mesh.along[left, level]) / across
        else:
            along = mesh.slowness[left, level]
        mean += _level_weight(mesh, left, level, top, bottom) * along
    return mean


@kernel
def time_edges(mesh: Mesh, first: int, end: int) -> None:
    """Fill in the times of the edges that leave these columns to the right."""
    columns, levels = mesh.depth.shape
    for left in range(first, end):
        for kind in range(len(mesh.across)):
            across = mesh.across[kind]
            for level in range(levels):
                other = level + mesh.down[kind]
                top = min(level, other)
                bottom = max(level, other)
                is_outside = left + across >= columns or bottom >= levels
                if is_outside or top < mesh.first_level[kind]:
                    mesh.edge_time[left, kind, level] = np.inf
                    continue
                length = math.hypot(across * mesh.step, mesh.depth[left + across, other] - mesh.depth[left, level])
                mesh.edge_time[left, kind, level] = length * _mean_slowness(mesh, left, across, top, bottom)


@inline
def _time_by(mesh: Mesh, times: Singles, column: int, level: int, kind: int, heading: int) -> float:
    """The time at which a wave that heads right (1) or left (-1) comes to a node by this kind of edge."""
    from_column = column - heading * mesh.across[kind]
    from_level = level - heading * mesh.down[kind]
    if from_level < 0 or from_level >= times.shape[1]:
        return np.inf
    edge = mesh.edge_time[from_column, kind, from_level] if heading > 0 else mesh.edge_time[column, kind, level]
    return float(times[from_column, from_level] + edge)


@helper
def _spread_vertically(mesh: Mesh, times: Singles, column: int) -> None:
    """Lower the times of a column where a vertical path, down or up, is faster."""
    own = times[column]
    edge = mesh.edge_time[column, 0]
    for level in range(1, len(own)):
        own[level] = min(own[level], own[level - 1] + edge[level - 1])
    for level in range(len(own) - 2, -1, -1):
        own[level] = min(own[level], own[level + 1] + edge[level])


@helper
def _sweep(mesh: Mesh, times: Singles, source: int, last: int, heading: int) -> None:
    """Fill in the first-arrival times of the columns after `source`, up to and including `last`."""
    levels = times.shape[1]
    for column in range(source + heading, last + heading, heading):
        own = times[column]
        own[:] = np.inf
        for kind in range(2, len(mesh.across)):
            if mesh.across[kind] > abs(column - source):
                continue
            from_column = column - heading * mesh.across[kind]
            fall = heading * mesh.down[kind]
            before = times[from_column]
            edge = mesh.edge_time[min(column, from_column), kind]
            to_left_end = fall if heading > 0 else 0
            for level in range(max(fall, 0), min(levels + fall, levels)):
                own[level] = min(own[level], before[level - fall] + edge[level - to_left_end])
        _spread_vertically(mesh, times, column)


@helper
def _trace_back(mesh: Mesh, times: Singles, start: Indices, end: Indices, path: Indices) -> int:
    """Fill `path` with the nodes from the end of a ray back to its start. Returns the number of its edges."""
    heading = 1 if end[0] >= start[0] else -1
    column = end[0]
    level = end[1]
    edges = 0
    path[0, 0] = column
    path[0, 1] = level
    while (column != start[0] or level != start[1]) and edges < len(path) - 1:
        best_kind = 0
        best_time = np.inf
        for kind in range(len(mesh.across)):
            if mesh.across[kind] <= abs(column - start[0]):
                time = _time_by(mesh, times, column, level, kind, heading)
                if time < best_time:
                    best_kind = kind
                    best_time = time
        column -= heading * mesh.across[best_kind]
        level -= heading * mesh.down[best_kind]
        edges += 1
        path[edges, 0] = column
        path[edges, 1] = level
    return edges


@helper
def _integrate(mesh: Mesh, path: Indices, edges: int, step: float, lengths: Lengths, ray: int) -> float:
    """The time along a path whose columns are `step` apart; and its derivatives, if they are wanted."""
    wanted = len(lengths.row_start) > 0
    entry = lengths.row_start[ray] if wanted else 0
    time = 0.0
    for edge in range(edges):
        one = path[edge]
        other = path[edge + 1]
        left = min(one[0], other[0])
        across = abs(one[0] - other[0])
        top = min(one[1], other[1])
        bottom = max(one[1], other[1])
        length = math.hypot(across * step, mesh.depth[one[0], one[1]] - mesh.depth[other[0], other[1]])
        for level in range(top, bottom + 1):
            on_level = length * _level_weight(mesh, left, level, top, bottom)
            for place in range(across + 1):
                share = on_level * _trapezoid(place, across)
                time += share * mesh.slowness[left + place, level]
                if wanted and entry < lengths.row_start[ray + 1]:
                    lengths.node[entry] = (left + place) * mesh.depth.shape[1] + level
                    lengths.length[entry] = share
                    entry += 1
    return time


@kernel
def trace_rays(
    mesh: Mesh, rays: Rays, results: Doubles, lengths: Lengths, first: int, end: int, times: Singles, path: Indices
) -> None:
    """Fill `results` [ray, RESULTS] for these groups. The direction at each end points into the ray.

    By Fermat's principle a path that is stretched a little, to the true distance, has the right time to first order.
    `times` [column, level] and `path` [node, 2] are scratch space.
    """
    for group in range(first, end):
        own = range(rays.group_start[group], rays.group_start[group + 1])
        start = rays.start[rays.group_start[group]]
        leftmost = start[0]
        rightmost = start[0]
        for ray in own:
            leftmost = min(leftmost, rays.end[ray, 0])
            rightmost = max(rightmost, rays.end[ray, 0])
        times[start[0], :] = np.inf
        times[start[0], start[1]] = 0
        _spread_vertically(mesh, times, start[0])
        _sweep(mesh, times, start[0], rightmost, 1)
        _sweep(mesh, times, start[0], leftmost, -1)

        for ray in own:
            edges = _trace_back(mesh, times, start, rays.end[ray], path)
            step = rays.distance[ray] / max(abs(rays.end[ray, 0] - start[0]), 1)
            results[ray, TIME] = _integrate(mesh, path, edges, step, lengths, ray)
            near_end = path[min(_END_EDGES, edges)]
            near_start = path[max(edges - _END_EDGES, 0)]
            results[ray, START_DX] = step * (near_start[0] - start[0])
            results[ray, START_DZ] = mesh.depth[near_start[0], near_start[1]] - mesh.depth[start[0], start[1]]
            results[ray, END_DX] = step * (near_end[0] - path[0, 0])
            results[ray, END_DZ] = mesh.depth[near_end[0], near_end[1]] - mesh.depth[path[0, 0], path[0, 1]]


def new_scratch(mesh: Mesh) -> tuple[Singles, Indices]:
    """The scratch space of one thread."""
    columns, levels = mesh.depth.shape
    return np.empty((columns, levels), np.float32), np.empty((columns + 4 * levels, 2), np.intp)
