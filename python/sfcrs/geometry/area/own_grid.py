"""Finding a survey's own grid of bins: from the inline and crossline numbers in its headers, or else from its stations.

Stations stand at regular steps, so their midpoints fall on the teeth of a comb along each axis. The steps between the
receivers of a shot give a first idea of those combs, and a fit to all midpoints makes it exact.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sfcrs.core.arrays import Doubles, Points
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, remark
from sfcrs.geometry.area.area import Area, BinWords
from sfcrs.geometry.area.bin_grid import X_LABEL, Y_LABEL, BinGrid, Numbering, heading_of

MOST_BINS = 10**8  # beyond this, a coordinate or a step is wrong

_SAMPLE = 50_000  # midpoints that are fitted: their mean is then good to a thousandth of a bin
_SHOTS = 40  # whose receivers are looked at
_SHOT_SIZE = 4  # traces, at least, that tell the direction of a receiver line
_IN_THEIR_BINS = 0.75  # bins, rms, by which midpoints may lie from the centres that their numbers give. Even is 0.41
_SQUARE = 0.02  # the cosine between a grid's axes, at most: about one degree off
_ON_A_COMB = 0.5  # the coherence of midpoints that scatter by under a fifth of a bin, rms
_FIRST_TEETH = 6  # to either side, over which the first idea of a comb is good to half a tooth
_FINEST_ACROSS, _COARSEST_ACROSS = 0.45, 8.5  # times the step along the receivers: from dense sources to wide streamers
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
    shown = _from_stations(area.source[traces], area.receiver[traces], midpoint[sample])
    spacing = shown or _from_density(midpoint)
    x, y = covering_axes(spacing, midpoint, area.unit)
    return BinGrid.counted_from_one(x, y, spacing.rotation), shown is not None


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
    spacing = _rounded(Spacing(math.degrees(cmath.phase(along)), abs(along), abs(across), middle))
    x, y = covering_axes(spacing, midpoint, unit)
    anchor = middle / heading_of(spacing.rotation)
    crossline, inline = first + increments * np.round(design.mean(axis=0))[1:]
    per_x = increments[0] / spacing.dx
    per_y = math.copysign(increments[1] / spacing.dy, (across / along).imag)
    inlines = Numbering(inline - per_y * anchor.imag, 0.0, per_y)
    crosslines = Numbering(crossline - per_x * anchor.real, per_x, 0.0)
    return BinGrid(x, y, spacing.rotation, inlines, crosslines)


def _from_stations(source: Points, receiver: Points, midpoint: Points) -> Spacing | None:
    """The first axis runs along the receiver lines, toward the east. None if the traces do not come in shots."""
    shots = np.unique(source[:: max(len(source) // _SAMPLE, 1)])
    chosen = shots[:: max(len(shots) // _SHOTS, 1)]
    spreads = [np.unique(receiver[source == shot]) for shot in chosen]
    steps = [_to_nearest(spread) for spread in spreads if len(spread) >= _SHOT_SIZE]
    if not steps:
        return None
    all_steps = np.concatenate(steps)
    along, dx = _mean_direction(all_steps), 0.5 * float(np.median(np.abs(all_steps)))

    # The comb's wave vector has the direction of the axis, and one cycle for each bin.
    wave = _fitted_comb(midpoint, along / dx)
    rotation = (math.degrees(cmath.phase(wave)) + 90) % 180 - 90
    rotation = 90.0 if round(rotation, 2) == -90 else rotation
    dx = 1 / abs(wave)
    heading = heading_of(rotation)
    dy = _step_across((midpoint / heading).imag, dx) or _half_source_step(shots / heading) or dx
    dy = 1 / abs(_fitted_comb(midpoint, 1j * heading / dy))

    rounded = _rounded(Spacing(rotation, dx, dy, 0j))
    local = midpoint / heading_of(rounded.rotation)
    centre = complex(_tooth(local.real, rounded.dx), _tooth(local.imag, rounded.dy))
    return rounded._replace(centre=centre * heading_of(rounded.rotation))


def _from_density(midpoint: Points) -> Spacing:
    """Square bins along the survey's longest extent, of a usual fold."""
    centre = complex(midpoint.mean())
    heading = cmath.exp(0.5j * cmath.phase(np.sum((midpoint - centre) ** 2)))
    local = (midpoint - centre) / heading
    covered = 12 * local.real.std() * local.imag.std()  # the area of a rectangle with that spread
    step = float(f"{math.sqrt(_USUAL_FOLD * covered / len(midpoint)):.2g}")
    return Spacing(round(math.degrees(cmath.phase(heading)), 2), step, step, centre)


def _rounded(spacing: Spacing) -> Spacing:
    """Without the digits that come from the rounding of the coordinates."""
    dx, dy = (float(f"{step:.4g}") for step in (spacing.dx, spacing.dy))
    return Spacing(round(spacing.rotation, 2) + 0.0, dx, dy, spacing.centre)


def _to_nearest(points: Points) -> Points:
    """The step from each point to its nearest neighbour."""
    places = np.column_stack([points.real, points.imag])
    nearest = KDTree(places).query(places, 2)[1][:, 1]
    return np.asarray(points[nearest] - points)


def _mean_direction(steps: Points) -> complex:
    """Of steps that may point either way. On a square grid of receivers, it is that of either side."""
    directions = steps / np.abs(steps)
    if abs(np.mean(directions**2)) > _ON_A_COMB:
        return cmath.exp(0.5j * cmath.phase(np.mean(directions**2)))
    return cmath.exp(0.25j * cmath.phase(np.mean(directions**4)))


def _coherence(cycles: Doubles) -> complex:
    """Its size is 1 if all values have the same fraction, and its phase gives that fraction."""
    return complex(np.mean(np.exp(2j * np.pi * cycles)))


def _fitted_comb(midpoint: Points, wave: complex) -> complex:
    """Improve a wave vector over ever wider circles. It stays as it is if the midpoints do not follow it."""
    around = midpoint - midpoint[np.abs(midpoint - midpoint.mean()).argmin()]
    fitted = wave
    radius = _FIRST_TEETH / abs(wave)
    while True:
        near = around[np.abs(around) <= radius]
        cycles = (near * fitted.conjugate()).real
        coherence = _coherence(cycles)
        if abs(coherence) < _ON_A_COMB:
            return wave
        misfit = (cycles - cmath.phase(coherence) / (2 * np.pi) + 0.5) % 1 - 0.5
        design = np.column_stack([near.real, near.imag, np.full(len(near), radius)])
        fitted -= complex(*np.linalg.lstsq(design, misfit, rcond=0.01)[0][:2])
        if len(near) == len(around):
            return fitted
        radius *= 2


def _step_across(y: Doubles, dx: float) -> float | None:
    """The widest step of a comb that the midpoints' cross coordinates follow; its halves and thirds fit them too."""
    near = y[np.abs(y - np.median(y)) <= _FIRST_TEETH * _COARSEST_ACROSS * dx][: _SAMPLE // 25]
    extent = float(np.ptp(near))
    if extent < _FINEST_ACROSS * dx:
        return None
    # From a comb with a tooth at either end on, in steps that move no midpoint by more than a tenth of a tooth.
    waves = np.arange(0.8 / min(extent, _COARSEST_ACROSS * dx), 1 / (_FINEST_ACROSS * dx), 0.1 / extent)
    fits = np.array([abs(_coherence(near * wave)) for wave in waves])
    is_peak = (fits[1:-1] > fits[:-2]) & (fits[1:-1] >= fits[2:]) & (fits[1:-1] > max(_ON_A_COMB, 0.9 * fits.max()))
    return float(1 / waves[1:-1][is_peak][0]) if is_peak.any() else None


def _half_source_step(shots: Points) -> float | None:
    """Where the source lines cross the receiver lines, as in an orthogonal survey. `shots` are in the grid's axes."""
    if len(shots) < 2:
        return None
    steps = _to_nearest(shots)
    along, across = np.median(np.abs(steps.real)), np.median(np.abs(steps.imag))
    return 0.5 * float(across) if across > along else None


def _tooth(values: Doubles, step: float) -> float:
    """A position in the middle of the survey around which midpoints gather."""
    middle = float(np.median(values))
    return middle + step * cmath.phase(_coherence((values - middle) / step)) / (2 * np.pi)
