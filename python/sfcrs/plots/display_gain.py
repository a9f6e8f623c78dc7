"""The gain that traces get for the display alone."""

import numpy as np

from sfcrs.core.arrays import Floats
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.core.gains import with_agc
from sfcrs.plots.plot_parameters import PlotParameters


def gained(values: Floats, down: Axis, given: PlotParameters) -> Floats:
    """`values` are [trace, sample], and NaN where they are blank."""
    if given.tpow:
        power = np.maximum(np.abs(down.values), abs(down.step)) ** given.tpow
        values = values * (power / power.max()).astype(np.float32)
    if given.agc:
        if given.agc < 3 * abs(down.step):
            raise InputError(f"agc={given.agc:g} is shorter than three samples of the vertical axis ({down})")
        balanced = with_agc(np.nan_to_num(values), min(given.agc / abs(down.step), 2 * down.n))
        values = np.where(np.isnan(values), values, balanced)
    return values


def gain_note(down: Axis, given: PlotParameters) -> str:
    notes = []
    if given.tpow:
        notes.append(f"gain of power {given.tpow:g}")
    if given.agc:
        notes.append(f"AGC of {given.agc:g} {down.unit}".strip())
    return ", ".join(notes)
