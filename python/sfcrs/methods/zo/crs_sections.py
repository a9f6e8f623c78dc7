"""From the traces of a block to its stacks and attributes."""

import numpy as np

from sfcrs.attributes import planes as attributes
from sfcrs.attributes.attribute_file import ground_planes
from sfcrs.core.arrays import Doubles, Singles
from sfcrs.geometry.ground import V0
from sfcrs.kernels.imaging.render import spread_picks
from sfcrs.kernels.search.picks import PICK_GAIN, PICK_H, PICK_X, Nodes
from sfcrs.kernels.search.refine import MOST_BORROWED
from sfcrs.kernels.sweeps.gather import Panel
from sfcrs.methods.common.background import background_of
from sfcrs.methods.common.block import Block, moved
from sfcrs.methods.common.noise import BELIEVED, DOUBTED
from sfcrs.methods.common.space import SearchSpace
from sfcrs.methods.common.weighing import ramp
from sfcrs.methods.zo.crs_parameters import CrsStrategy
from sfcrs.methods.zo.evidence import judge
from sfcrs.methods.zo.halos import halos_for
from sfcrs.methods.zo.search import automatic_cmp_stack, cmp_nodes, search
from sfcrs.runtime.method import Results
from sfcrs.runtime.threads import Threads

_DIFFRACTION = 0.5, 0.2  # |K_N / K_NIP - 1| at which an event starts to count as a diffraction, and counts fully


def crs_sections(
    space: SearchSpace,
    strategy: CrsStrategy,
    taper: float,
    scale: float,
    names: tuple[str, ...],
    outputs: range,
    panel: Panel,
    threads: Threads,
) -> Results:
    """The named products at these outputs."""
    halos = halos_for(space, strategy, space.nearest_columns(outputs))
    nodes = space.nodes(halos.cmp)
    block = Block(panel, space.time, nodes.formula, threads, MOST_BORROWED * strategy.ndip)
    cmp_picks, cmp_stack = automatic_cmp_stack(block, nodes, space.cmp_reach)
    found = search(block, nodes, strategy, halos, cmp_picks, cmp_stack)
    if strategy.smooth or strategy.ndip > 1:
        coherence_over_noise = judge(block, nodes, strategy, halos, found, space.redundancy)

    x = space.positions(outputs)
    picks = moved(nodes, found, x, threads)
    weights = ramp(picks[..., PICK_GAIN], DOUBTED, BELIEVED)
    if strategy.smooth:  # the background takes a last place among the dips, and the weight that the first lacks
        background = moved(nodes, background_of(nodes.time, found, coherence_over_noise), x, threads)
        picks = np.concatenate([picks, background], axis=2)
        weights = np.concatenate([weights, 1 - weights[..., :1]], axis=2)
    else:
        weights[..., 0] = 1

    mismatch = np.abs(picks[..., PICK_X] / np.maximum(picks[..., PICK_H], 1e-30) - 1)
    mixes = np.stack([weights, weights * ramp(mismatch, *_DIFFRACTION)] if "diffr" in names else [weights])
    stacks = block.stack(nodes, picks, x, taper, mixes, _fresnel_zones(nodes, picks) if strategy.fresnel else None)
    sections = dict(zip(("stack", "diffr"), stacks, strict=False))
    if "core" in names:  # the same operators on each midpoint's own gather
        sections["core"] = block.stack(cmp_nodes(nodes), picks, x, taper=0.0, weights=weights[None])[0]
    if "cmpstack" in names:
        sections["cmpstack"] = block.stack(cmp_nodes(nodes), moved(nodes, cmp_picks, x, threads), x, taper=0.0)[0]
    results = {name: space.time.restored(section, scale) for name, section in sections.items()}
    if set(names) - set(results):
        results |= _attributes(space, strategy, block, nodes, _reported(picks, weights, strategy.ndip), x)
    return {name: results[name] for name in names}


def _fresnel_zones(nodes: Nodes, picks: Doubles) -> Doubles:
    """How far the reflection stays within half a period of the diffraction from its reflection point, up to apm.

    The two part by ½·|H - X|·m², so this projected Fresnel zone is √(period / |H - X|).
    """
    zone = np.sqrt(nodes.period / (np.abs(picks[..., PICK_H] - picks[..., PICK_X]) + 1e-30))
    return np.asarray(np.minimum(np.maximum(zone, 1.0), nodes.apm[:, None]))


def _reported(picks: Doubles, weights: Doubles, dips: int) -> Doubles:
    """The picks that have most of the weight in the stack."""
    reported = picks[:, :, :dips].copy()
    reported[weights[..., :dips] < 0.5, PICK_GAIN] = 0
    reported[:, :, 0] = np.where(weights[..., :1] < 0.5, picks[:, :, -1], picks[:, :, 0])
    return reported


def _attributes(
    space: SearchSpace, strategy: CrsStrategy, block: Block, nodes: Nodes, picks: Doubles, x: Doubles
) -> Results:
    """The attribute file and the sections that are cut from it, at every sample and in physical units."""
    block.drop_balancing()
    measures = block.measure(nodes, picks, x, range(len(x)))
    fold = measures.fold
    if strategy.fresnel:
        fold = block.measure(nodes, picks, x, range(len(x)), _fresnel_zones(nodes, picks)).fold
    extra = ground_planes(space.ground, space.columns.origin + space.columns.step * x)
    planes = np.zeros((strategy.ndip, len(attributes.PLANES) + len(extra), len(x), space.time.axis.n), np.float32)
    planes[:, len(attributes.PLANES) :] = extra[..., None]

    def convert(first: int, end: int) -> None:
        part = slice(first, end)
        planes[:, : len(attributes.PLANES), part] = _planes(
            space, nodes, picks[part], measures.semblance[part], x[part]
        )

    block.threads.each(range(len(x)), convert, most=16)
    named = {"angle": attributes.ANGLE, "vnmo": attributes.V_NMO, "coher": attributes.COHERENCE}
    sections = {name: planes[0, plane] for name, plane in named.items()}
    sections["rnip"], sections["rn"] = attributes.radii(planes[0])
    folds = space.time.at_samples(np.round(fold[..., 0])).astype(np.float32)
    return {"attr": planes, "fold": space.time.restored(folds, 1.0), **sections}


def _planes(space: SearchSpace, nodes: Nodes, picks: Doubles, semblance: Doubles, x: Doubles) -> Singles:
    axis, wanted, dx = space.time.axis, space.time.wanted, space.columns.step
    spread = np.zeros((4, picks.shape[2], len(x), axis.n))
    spread_picks(nodes, picks, semblance, wanted.start, wanted.stop, spread)
    if picks.shape[2] > 1:
        spread = np.take_along_axis(spread, np.argsort(-spread[3:], axis=1, kind="stable"), axis=1)
    p, X, H, coherence = spread
    time, midpoint = np.maximum(axis.values, axis.step), space.columns.origin + dx * x
    lowest, highest = space.velocity_limits(time, midpoint)
    H = np.clip(H * (axis.step / dx**2), 4 / (time * highest**2), 4 / (time * lowest**2))
    v0 = space.ground.at(midpoint)[:, V0, None]
    p = np.clip(p * (axis.step / dx), *(2 * np.sin(np.radians(limit)) / v0 for limit in (space.amin, space.amax)))
    return attributes.from_coefficients(time, p, X * (axis.step / dx**2), H, coherence, v0).swapaxes(0, 1)
