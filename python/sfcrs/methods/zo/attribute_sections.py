"""The attribute file of a block, and the sections that are cut from it."""

import numpy as np

from sfcrs.attributes import planes as attributes
from sfcrs.attributes.attribute_file import ground_planes
from sfcrs.core.arrays import Doubles, Singles
from sfcrs.geometry.ground import V0
from sfcrs.kernels.imaging.interpolation import spread_picks
from sfcrs.kernels.search.picks import Nodes
from sfcrs.methods.common.block import moved
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.zo.dips import Reported
from sfcrs.runtime.method import Results
from sfcrs.runtime.threads import Threads

ATTRIBUTES = ("attr", "angle", "vnmo", "coher", "rnip", "rn", "fold")


def attribute_sections(
    space: SearchSpace, nodes: Nodes, dips: list[Reported], names: tuple[str, ...], x: Doubles, threads: Threads
) -> Results:
    """At every sample of the midpoints x, in physical units."""
    at_outputs = [moved(nodes, each.picks, x, threads, each.fold) for each in dips]
    extra = ground_planes(space.ground, space.columns.origin + space.columns.step * x)
    planes = np.empty((len(dips), len(attributes.PLANES) + len(extra), len(x), space.time.axis.n), np.float32)
    planes[:, len(attributes.PLANES) :] = extra[..., None]

    def convert(first: int, end: int) -> None:
        part = slice(first, end)
        picks = [each.picks[part] for each in at_outputs]
        planes[:, : len(attributes.PLANES), part] = _planes(space, nodes, picks, x[part])

    threads.each(range(len(x)), convert)
    named = {"angle": attributes.ANGLE, "vnmo": attributes.V_NMO, "coher": attributes.COHERENCE}
    sections = {"attr": planes} | {name: planes[0, plane] for name, plane in named.items()}
    if {"rnip", "rn"} & set(names):
        sections["rnip"], sections["rn"] = attributes.radii(planes[0])
    if "fold" in names:
        folds = space.time.at_samples(np.round(at_outputs[0].fold).astype(np.float32))
        sections["fold"] = space.time.restored(folds, 1.0)
    return sections


def _planes(space: SearchSpace, nodes: Nodes, dips: list[Doubles], x: Doubles) -> Singles:
    axis, wanted, dx = space.time.axis, space.time.wanted, space.columns.step
    spread = np.zeros((len(dips), 4, len(x), axis.n))
    for picks, its_own in zip(dips, spread, strict=True):
        spread_picks(nodes, picks, wanted.start, wanted.stop, its_own)
    if len(dips) > 1:
        spread = np.take_along_axis(spread, np.argsort(-spread[:, 3:], axis=0, kind="stable"), axis=0)
    p, X, H, coherence = spread.swapaxes(0, 1)
    time, midpoint = np.maximum(axis.values, axis.step), space.columns.origin + dx * x
    lowest, highest = space.velocity_limits(time, midpoint)
    H = np.clip(H * (axis.step / dx**2), 4 / (time * highest**2), 4 / (time * lowest**2))
    v0 = space.ground.at(midpoint)[:, V0, None]
    p = np.clip(p * (axis.step / dx), *(2 * np.sin(np.radians(limit)) / v0 for limit in (space.amin, space.amax)))
    return attributes.from_coefficients(time, p, X * (axis.step / dx**2), H, coherence, v0).swapaxes(0, 1)
