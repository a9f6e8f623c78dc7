"""Moving traces to a datum."""

import math

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.kernels.simd.jit import kernel
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.kernels.sweeps.resample import FAINT
from sfcrs.kernels.sweeps.stacking import sinc_at


@kernel
def delay_rows(rows: Singles, delay: Doubles, first: int, end: int, copy: Singles) -> None:
    """Make padded rows later by their delays, in samples. Mutes stay zero. `copy` is scratch space for one row."""
    length = rows.shape[1]
    for row in range(first, end):
        for element in range(length):
            copy[element] = rows[row, element]
        for element in range(PAD, length - PAD):
            source = element - delay[row]
            nearest = math.floor(source + 0.5)
            value = np.float32(0)
            if PAD <= nearest < length - PAD and copy[nearest] != 0:
                value = np.float32(sinc_at(copy, source))
                value = value if abs(value) > FAINT else FAINT
            rows[row, element] = value
