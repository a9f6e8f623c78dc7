"""Two halves of a line's shots, and the agreement of the sections that they give.

Noise differs from shot to shot, so it is not in both. Multiples and other coherent noise are.
"""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Floats, Indices, Points
from sfcrs.core.errors import InputError
from sfcrs.geometry.survey import Survey
from sfcrs.methods.common.weighing import shifted_sums

WINDOW_PERIODS = 2.0  # the half-length of the window: noise then has a mean trust near 0.1

_LATERAL_TAPS = 9  # across the window, within which a section changes little
_NARROWEST = 4  # columns: the half-width of the window
_IMAGE_WINDOW = 3.0  # wavelengths to either side. Migration spreads noise over about one
_IN_A_SHOT = 4  # traces, on average, where the traces come in shots


def halves_of(survey: Survey) -> Flags:
    """For each live trace: alternate shots; for a CMP cube, or without shots, alternate traces."""
    shot = survey.line.stations(survey.order)[0].of_trace
    if survey.line.midpoint_axis is None and 1 < shot.max() + 1 <= len(shot) / _IN_A_SHOT:
        return np.asarray(shot % 2 == 1)
    gather = np.unique(survey.midpoint, return_inverse=True)[1]
    in_gather = np.arange(len(gather)) - np.searchsorted(gather, gather)
    return np.asarray((gather + in_gather) % 2 == 1)


def halves_to_migrate(survey: Survey) -> Flags:
    """The same. Neighbouring traces of a stack share their noise, so it has no halves."""
    if survey.line.midpoint_axis and len(np.unique(survey.midpoint)) == len(survey.midpoint):
        raise InputError("trust= compares two halves of the shots, so it needs prestack data, not one section")
    return halves_of(survey)


def halves_of_shots(source: Points) -> Flags:
    """For the traces of a 3-D survey: a fixed random half of the shots.

    Every second one would leave whole rows of bins empty in a regular survey.
    """
    shot = np.unique(source, return_inverse=True)[1]
    return np.asarray(np.random.default_rng(0).permutation(shot.max() + 1)[shot] % 2 == 1)


def window_reach(columns: float) -> int:
    """The half-width of the window, for a section that changes little over so many columns."""
    return max(round(columns), _NARROWEST)


def image_reach(wavelength: float, step: float) -> int:
    """The half-width of the window, for an image with this step between its traces."""
    return window_reach(_IMAGE_WINDOW * wavelength / abs(step))


def agreement(a: Floats, b: Floats, reach: int, period: Doubles) -> Doubles:
    """2·Σab / Σ(a² + b²) around each sample of two sections [column, sample], where that is positive.

    It is the signal's share of the energy in one half. `reach` is in columns, and `period` in samples, at each sample.
    """
    a, b = a.astype(np.float64), b.astype(np.float64)
    across = _lateral_shifts(reach)
    down = np.floor(WINDOW_PERIODS * period)
    every_sample = np.arange(-int(down.max()), int(down.max()) + 1)

    def local_sums(values: Doubles) -> Doubles:
        lateral = _bell_sums(values, across, np.array([reach]))
        return _bell_sums(lateral.T, every_sample, down).T

    return np.asarray(np.clip(local_sums(2 * a * b) / (local_sums(a * a + b * b) + 1e-300), 0, 1))


def agreement_of_cubes(a: Floats, b: Floats, reach: tuple[int, int], period: float) -> Doubles:
    """The `agreement` of two cubes [y, x, sample]. `reach` is in bins along x and y, and `period` in samples."""
    down = math.floor(WINDOW_PERIODS * period)
    shifts_and_half_widths = (
        (_lateral_shifts(reach[1]), reach[1]),
        (_lateral_shifts(reach[0]), reach[0]),
        (np.arange(-down, down + 1), down),
    )

    def local_sums(values: Doubles) -> Doubles:
        for shifts, half_width in shifts_and_half_widths:  # each axis comes first in its turn
            sums = _bell_sums(values.reshape(len(values), -1), shifts, np.array([half_width]))
            values = np.moveaxis(sums.reshape(values.shape), 0, -1)
        return values

    a, b = a.astype(np.float64), b.astype(np.float64)
    return np.asarray(np.clip(local_sums(2 * a * b) / (local_sums(a * a + b * b) + 1e-300), 0, 1))


def _lateral_shifts(reach: int) -> Indices:
    return np.unique(np.round(np.linspace(-reach, reach, _LATERAL_TAPS))).astype(int)


def _bell_sums(values: Doubles, shifts: Indices, half_width: Doubles | Indices) -> Doubles:
    """Along the first axis, in an order that does not depend on its length. Each row may have its own half-width."""
    half_width = half_width[:, None]
    bell = np.cos(0.5 * math.pi * shifts / (half_width + 1)) ** 2 * (np.abs(shifts) <= half_width)
    return shifted_sums(values, shifts, bell)
