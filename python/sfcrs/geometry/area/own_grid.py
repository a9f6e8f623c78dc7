"""Finding a survey's own grid of bins: from the inline and crossline numbers in its headers, or else from its stations.

Stations stand at regular steps, so their midpoints fall on the teeth of a comb along each axis. The steps between the
receivers of a shot give a first idea of those combs, and a fit to all midpoints makes it exact.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sfcrs.core.arrays import Indices, Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, remark
from sfcrs.geometry.area.area import Area, BinWords
from sfcrs.geometry.area.bin_grid import X_LABEL, Y_LABEL, BinGrid, Numbering, heading_of
from sfcrs.geometry.area.combs import fitted_comb, step_across, tooth

MOST_BINS = 10**8  # beyond this, a coordinate or a step is wrong

_SAMPLE = 50_000  # midpoints that are fitted: their mean is then good to a thousandth of a bin
_NEARLY_SQUARE = 0.3  # skids bring a shot's nearest neighbour closer by up to this share, and most bins are square
_SHOTS = 40  # whose receivers are looked at
_SHOT_SIZE = 4  # traces, at least, that tell the direction of a receiver line
_IN_THEIR_BINS = 0.75  # bins, rms, by which midpoints may lie from the centres that their numbers give. Even is 0.41
_SQUARE = 0.02  # the cosine between a grid's axes, at most: about one degree off
_ALIGNED = 0.5  # the mean of the steps' doubled directions, above which they follow one axis
_ONE_SIDED = 0.9  # of the shots; on land, only those at the edges have their receivers on one side
_NEXT_SHOTS = 6  # neighbours of a shot, enough to reach the next ones from the same one of several guns
_MOST_FEATHER = 25.0  # degrees; a wider cone would take in the shots of the other gun
_NEAR_TRACES = 0.05  # the share of towed traces that are fitted: more would stray with the current, fewer are noisy
_ROUNDING = 0.04  # bins by which round steps and a round rotation may move the outermost bins
_SWATH_WIDTHS = (1, 2, 4)  # times a bin's length; wider bins would smear the dip across the line
_USUAL_FOLD = 20  # of the bins that are chosen where the stations follow no pattern


class Spacing(NamedTuple):
    """A grid without bounds."""

    rotation: float
    dx: float
    dy: float
    centre: complex  # of any one bin, on the map


def own_grid(area: Area) -> tuple[BinGrid, bool]:
    """The grid that holds all midpoints, and whether the survey shows it. If it does not, the bins are a guess."""
    traces = np.flatnonzero(area.usable)
    midpoint = area.midpoint[traces]
    sample = np.random.default_rng(0).permutation(len(traces))[:_SAMPLE]
    if area.bins is not None:
        some = traces[sample]
        words = BinWords(area.bins.inline[some], area.bins.crossline[some], area.bins.centre[some])
        if grid := _from_headers(words, midpoint[sample], midpoint, area.unit):
            return grid, True
    spacing, is_shown = _from_stations(area.source[traces], area.receiver[traces], sample)
    x, y = covering_axes(spacing, midpoint, area.unit)
    return BinGrid.counted_from_one(x, y, spacing.rotation), is_shown


def covering_axes(spacing: Spacing, midpoint: Points, unit: str) -> tuple[Axis, Axis]:
    """The axes of the smallest such grid that holds these midpoints."""
    heading = heading_of(spacing.rotation)
    local, centre = midpoint / heading, spacing.centre / heading
    axes = []
    for values, anchor, step, label in (
        (local.real, centre.real, spacing.dx, X_LABEL),
        (local.imag, centre.imag, spacing.dy, Y_LABEL),
    ):
        first, last = (math.floor((end - anchor) / step + 0.5) for end in (values.min(), values.max()))
        axes.append(Axis(last - first + 1, anchor + first * step, step, label, unit))
    if axes[0].n * axes[1].n > MOST_BINS:
        raise InputError(
            f"the midpoints need {axes[0].n} by {axes[1].n} bins of {spacing.dx:g} by {spacing.dy:g}, which is too "
            "many; look for a wrong coordinate, and check the unit of dx= and dy="
        )
    return axes[0], axes[1]


def _from_headers(words: BinWords, sampled: Points, midpoint: Points, unit: str) -> BinGrid | None:
    """Fit the bins' centres, or else the midpoints, as a linear function of the two numbers."""
    if np.ptp(words.inline) == 0 or np.ptp(words.crossline) == 0:
        return None
    numbers = np.column_stack([words.crossline, words.inline]).astype(np.int64)
    first = numbers.min(axis=0)
    increments = np.gcd.reduce(numbers - first)
    design = np.column_stack([np.ones(len(numbers)), (numbers - first) / increments])
    for points in (words.centre, sampled):
        centre, along, across = np.linalg.lstsq(design, points - points[0], rcond=None)[0]
        centre += points[0]
        if along == 0 or across == 0:
            continue
        misfit = (sampled - design @ [centre, along, across]) / (along / abs(along))
        scatter = math.sqrt(np.mean((misfit.real / abs(along)) ** 2 + (misfit.imag / abs(across)) ** 2))
        if scatter < _IN_THEIR_BINS and abs(math.cos(cmath.phase(across / along))) < _SQUARE:
            break
    else:
        remark("the inline and crossline numbers do not fit a rectangular grid of the midpoints, and are not used")
        return None

    middle = complex(np.round(design.mean(axis=0)) @ [centre, along, across])  # where rounding the steps shifts least
    spacing = _rounded(Spacing(math.degrees(cmath.phase(along)), abs(along), abs(across), middle), sampled)
    x, y = covering_axes(spacing, midpoint, unit)
    anchor = middle / heading_of(spacing.rotation)
    crossline, inline = first + increments * np.round(design.mean(axis=0))[1:]
    per_x = increments[0] / spacing.dx
    per_y = math.copysign(increments[1] / spacing.dy, (across / along).imag)
    inlines = Numbering(inline - per_y * anchor.imag, 0.0, per_y)
    crosslines = Numbering(crossline - per_x * anchor.real, per_x, 0.0)
    return BinGrid(x, y, spacing.rotation, inlines, crosslines)


def _from_stations(source: Points, receiver: Points, sample: Indices) -> tuple[Spacing, bool]:
    """The first axis follows the receiver lines or the sail lines, eastward. True if the stations show the bins."""
    shots = np.unique(source[sample])
    chosen = shots[:: max(len(shots) // _SHOTS, 1)]
    spreads = [np.unique(receiver[source == shot]) for shot in chosen]
    steps = [to_nearest(spread) for spread in spreads if len(spread) >= _SHOT_SIZE]
    if not steps:
        return _from_density(0.5 * (source + receiver)), False
    all_steps = np.concatenate(steps)
    along, dx = mean_direction(all_steps), 0.5 * float(np.median(np.abs(all_steps)))
    midpoint = 0.5 * (source[sample] + receiver[sample])

    sailed = _sail_direction(shots, along) if _is_towed(chosen, spreads, along) else None
    if sailed:  # currents turn the cables, so only the near traces keep to the pattern
        along = sailed
        behind = np.abs(((receiver[sample] - source[sample]) / along).real)
        midpoint = midpoint[behind <= np.quantile(behind, _NEAR_TRACES)]

    # The comb's wave vector has the direction of the axis, and one cycle for each bin.
    wave = fitted_comb(midpoint, along / dx)
    dx = 1 / abs(wave)
    heading = along if sailed else wave / abs(wave)
    dy = step_across((midpoint / heading).imag, dx) or _half_source_step(shots / heading, dx)
    if dy is None:
        return _of_swath(0.5 * (source + receiver), heading, dx), False
    wave_across = fitted_comb(shots if sailed else midpoint, 1j * heading / dy)
    dy = 1 / abs(wave_across)
    rotation = _eastward(wave_across / 1j if sailed else wave)
    return _on_teeth(_rounded(Spacing(rotation, dx, dy, 0j), midpoint), midpoint), True


def _of_swath(midpoint: Points, heading: complex, dx: float) -> Spacing:
    dx = float(f"{dx:.3g}")
    rotation = round(_eastward(heading), 2)
    return _on_teeth(Spacing(rotation, dx, _swath_step(midpoint / heading, dx), 0j), midpoint)


def _eastward(direction: complex) -> float:
    """The angle of an axis in degrees, from -90 to 90. One that runs north and south points north."""
    rotation = (math.degrees(cmath.phase(direction)) + 90) % 180 - 90
    return rotation + 180 if round(rotation, 1) == -90 else rotation


def _on_teeth(rounded: Spacing, midpoint: Points) -> Spacing:
    """With the bins centred on the midpoints."""
    local = midpoint / heading_of(rounded.rotation)
    centre = complex(tooth(local.real, rounded.dx), tooth(local.imag, rounded.dy))
    return rounded._replace(centre=centre * heading_of(rounded.rotation))


def _is_towed(shots: Points, spreads: list[Points], along: complex) -> bool:
    """Whether nearly every shot has all its receivers on one side."""
    sides = [np.sign(((spread - shot) / along).real) for shot, spread in zip(shots, spreads, strict=True)]
    return bool(np.mean([np.ptp(each) == 0 for each in sides]) > _ONE_SIDED)


def _sail_direction(shots: Points, along: complex) -> complex | None:
    """The usual direction from a shot to its neighbours, among those that lie roughly along the cables."""
    if len(shots) <= _NEXT_SHOTS:
        return None
    places = np.column_stack([shots.real, shots.imag])
    neighbours = KDTree(places).query(places, _NEXT_SHOTS + 1)[1][:, 1:]
    angles = 0.5 * np.angle(((shots[neighbours] - shots[:, None]) / along) ** 2)  # steps may point either way
    angles = angles[np.abs(angles) < math.radians(_MOST_FEATHER)]
    return along * cmath.exp(1j * float(np.median(angles))) if len(angles) >= len(shots) else None


def _from_density(midpoint: Points) -> Spacing:
    """Square bins along the survey's longest extent, of a usual fold."""
    centre = complex(midpoint.mean())
    heading = cmath.exp(0.5j * cmath.phase(np.sum((midpoint - centre) ** 2)))
    local = (midpoint - centre) / heading
    covered = 12 * local.real.std() * local.imag.std()  # the area of a rectangle with that spread
    step = float(f"{math.sqrt(_USUAL_FOLD * covered / len(midpoint)):.2g}")
    return Spacing(round(math.degrees(cmath.phase(heading)), 2), step, step, centre)


def _rounded(spacing: Spacing, midpoint: Points) -> Spacing:
    """Without the digits that come from the rounding of the coordinates. A large survey keeps more of them."""
    local = (midpoint - midpoint.mean()) / heading_of(spacing.rotation)
    bins_x = max(np.abs(local.real).max() / spacing.dx, 1)  # from the middle to the edge
    bins_y = max(np.abs(local.imag).max() / spacing.dy, 1)
    bins_per_radian = max(bins_x * spacing.dx / spacing.dy, bins_y * spacing.dy / spacing.dx)
    return Spacing(
        rotation=_shortest(spacing.rotation, math.degrees(_ROUNDING / bins_per_radian), 1),
        dx=_shortest_step(spacing.dx, bins_x),
        dy=_shortest_step(spacing.dy, bins_y),
        centre=spacing.centre,
    )


def _shortest_step(step: float, bins: float) -> float:
    """It is the stations' step, of two bins, that is a round number."""
    return 0.5 * _shortest(2 * step, 2 * _ROUNDING * step / bins, 1 - math.floor(math.log10(step)))


def _shortest(value: float, tolerance: float, decimals: int) -> float:
    """The value with these decimals, or with as many more as keep it within the tolerance."""
    while abs(round(value, decimals) - value) > tolerance:
        decimals += 1
    return float(round(value, decimals)) + 0.0


def _swath_step(local: Points, dx: float) -> float:
    """Where midpoints follow no pattern across the line, as on a crooked one, bins are widened for a usual fold."""
    for widening in _SWATH_WIDTHS:
        bins = np.round(local.real / dx) + 1j * np.round(local.imag / (widening * dx))
        if len(local) / len(np.unique(bins)) >= _USUAL_FOLD:
            break
    return widening * dx


def to_nearest(points: Points) -> Points:
    """The step from each point to its nearest neighbour."""
    places = np.column_stack([points.real, points.imag])
    nearest = KDTree(places).query(places, 2)[1][:, 1]
    return np.asarray(points[nearest] - points)


def mean_direction(steps: Points) -> complex:
    """Of steps that may point either way. On a square grid of receivers, it is that of either side."""
    directions = steps / np.abs(steps)
    if abs(np.mean(directions**2)) > _ALIGNED:
        return cmath.exp(0.5j * cmath.phase(np.mean(directions**2)))
    return cmath.exp(0.25j * cmath.phase(np.mean(directions**4)))


def _half_source_step(shots: Points, dx: float) -> float | None:
    """Where the source lines cross the receiver lines, as in an orthogonal survey. `shots` are in the grid's axes."""
    if len(shots) < 2:
        return None
    steps = to_nearest(shots)
    along, across = np.median(np.abs(steps.real)), np.median(np.abs(steps.imag))
    if across <= along:
        return None
    half_step = 0.5 * float(across)
    return dx if abs(half_step / dx - 1) < _NEARLY_SQUARE else half_step
