"""The attribute file of a block, and the sections that are cut from it."""

import numpy as np

from sfcrs.attributes import planes as file_planes
from sfcrs.attributes.attribute_file import ground_planes
from sfcrs.core.arrays import Doubles, Singles
from sfcrs.geometry.ground import V0
from sfcrs.kernels.imaging.interpolation import Weighted, spread_picks
from sfcrs.kernels.search.nodes import Nodes
from sfcrs.methods.common.block import moved
from sfcrs.methods.common.sampling import TimeSampling
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.zo.dips import Reported
from sfcrs.runtime.method import Results
from sfcrs.runtime.threads import Threads

ATTRIBUTES = ("attr", "angle", "vnmo", "coher", "rnip", "rn", "fold")


def attribute_sections(
    space: SearchSpace, nodes: Nodes, dips: list[Reported], names: tuple[str, ...], x: Doubles, threads: Threads
) -> Results:
    """The attributes at every sample of the midpoints x, in physical units."""
    at_outputs = [moved(nodes, x, threads, dip.attributes, dip.coherence, dip.fold) for dip in dips]
    of_ground = ground_planes(space.ground, space.columns.origin + space.columns.step * x)
    count = len(file_planes.PLANES)
    planes = np.empty((len(dips), count + len(of_ground), len(x), space.time.axis.n), np.float32)
    planes[:, count:] = of_ground[..., None]

    def convert(first: int, end: int) -> None:
        part = slice(first, end)
        spread = np.array([at_every_sample(nodes, space.time, dip, part) for dip in at_outputs])
        planes[:, :count, part] = _physical(space, _most_coherent_first(spread), x[part])

    threads.each(range(len(x)), convert)
    sections = {
        "attr": planes,
        "angle": planes[0, file_planes.ANGLE],
        "vnmo": planes[0, file_planes.V_NMO],
        "coher": planes[0, file_planes.COHERENCE],
    }
    if "rnip" in names or "rn" in names:
        sections["rnip"], sections["rn"] = file_planes.radii(planes[0])
    if "fold" in names:
        sections["fold"] = fold_section(space.time, at_outputs[0].fold)
    return sections


def at_every_sample(nodes: Nodes, time: TimeSampling, picks: Weighted, part: slice) -> Doubles:
    """[each attribute and then the coherence, midpoint, sample], for a part of the picks' midpoints."""
    attributes = picks.attributes[part]
    spread = np.zeros((attributes.shape[-1] + 1, len(attributes), time.axis.n))
    spread_picks(nodes, attributes, picks.strength[part], time.wanted.start, time.wanted.stop, spread)
    return spread


def fold_section(time: TimeSampling, fold: Doubles) -> Singles:
    """Whole numbers of traces [midpoint, sample], from the fold at the nodes."""
    return time.restored(time.at_samples(np.round(fold).astype(np.float32)), 1.0)


def _most_coherent_first(dips: Doubles) -> Doubles:
    if len(dips) == 1:
        return dips
    order = np.argsort(-dips[:, -1:], axis=0, kind="stable")
    return np.take_along_axis(dips, order, axis=0)


def _physical(space: SearchSpace, dips: Doubles, x: Doubles) -> Singles:
    """The planes of the file. Between the nodes an attribute may have left its limits, so it is clipped again."""
    axis, dx = space.time.axis, space.columns.step
    p, X, H, coherence = dips.swapaxes(0, 1)
    time = np.maximum(axis.values, axis.step)
    midpoint = space.columns.origin + dx * x
    v0 = space.ground.at(midpoint)[:, V0, None]

    slowest, fastest = space.limits.velocities(time, midpoint)
    H = np.clip(H * (axis.step / dx**2), 4 / (time * fastest**2), 4 / (time * slowest**2))
    least_p, most_p = (2 * np.sin(np.radians(angle)) / v0 for angle in (space.limits.amin, space.limits.amax))
    p = np.clip(p * (axis.step / dx), least_p, most_p)
    X = X * (axis.step / dx**2)
    return file_planes.from_coefficients(time, p, X, H, coherence, v0).swapaxes(0, 1)
