"""A modelled orthogonal survey of fold 28, from which two neighbouring source lines are withheld."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from measuring import run, samples
from sfcrs.core.arrays import Doubles, Flags, Points, Singles
from sfcrs.io.trace_table import COLUMN

NX, NY, BIN = 36, 32, 25.0
NT, DT = 400, 0.004
TIMES = DT * np.arange(NT, dtype=np.float32)

_DOME_AND_BED = "spherex=450 spherey=400 spherez=1400 spherer=800 bedz=860 bedaniso=0.1 bedazimuth=50"
FOUR_EVENTS = f"{_DOME_AND_BED} planez=330,1500 planedip=8,20 planeazimuth=40,200"
# Two more planes cut the bed and the deep plane.
CROSSING_DIPS = f"{_DOME_AND_BED} planez=330,1500,770,1170 planedip=8,20,15,15 planeazimuth=40,200,0,20"
_FAINT = 0.05  # of a wavelet's peak: where an event ends


class StationPairs(NamedTuple):
    """The source and the receiver of each trace, as x + iy from the first bin."""

    source: Points
    receiver: Points

    @property
    def midpoint(self) -> Points:
        return (self.source + self.receiver) / 2

    @property
    def half_offset(self) -> Points:
        return (self.receiver - self.source) / 2

    def keywords(self) -> dict[str, Doubles]:
        return {"sx": self.source.real, "sy": self.source.imag, "gx": self.receiver.real, "gy": self.receiver.imag}


class GappedSurvey(NamedTuple):
    recorded: StationPairs
    traces: Singles
    withheld: StationPairs
    truth: Singles  # the withheld traces, without noise
    is_event: Flags  # of their samples
    moveout: Singles  # the true t0·Hxx, t0·Hxy and t0·Hyy, each [x, y, time], in s² / m²


def modelled(events: str, noise: float, seed: int) -> GappedSurvey:
    """Its files are left in the current folder."""
    model = f"sfcrsmodel survey=orthogonal nx={NX} ny={NY} dx={BIN} nt={NT} dt={DT} {events} tfile=head.rsf"
    run(f"{model} attr=true.rsf > clean.rsf; {model} noise={noise} seed={seed} > noisy.rsf")
    words = dict(zip(COLUMN, samples("head.rsf")[:, list(COLUMN.values())].T, strict=True))
    source, receiver = ((words[f"{end}x"] + 1j * words[f"{end}y"]) / -words["scalco"] for end in "sg")
    lines = np.unique(source.real)
    middle = len(lines) // 2
    is_withheld = np.isin(source.real, lines[middle : middle + 2])
    truth = samples("clean.rsf")[is_withheld]
    return GappedSurvey(
        recorded=StationPairs(source[~is_withheld], receiver[~is_withheld]),
        traces=samples("noisy.rsf")[~is_withheld],
        withheld=StationPairs(source[is_withheld], receiver[is_withheld]),
        truth=truth,
        is_event=maximum_filter1d(np.abs(truth) > _FAINT, 3),  # with the zero crossings
        moveout=_moveout(samples("true.rsf").reshape(-1, NY, NX, NT)),
    )


def _moveout(attributes: Singles) -> Singles:
    """Linear between the events. H is constant across each wavelet, so this NMO stretches less than a usual one."""
    curvatures, is_event = attributes[5:8], attributes[8] > 0
    moveout = np.empty((len(curvatures), NX, NY, NT), np.float32)
    for component, x, y in np.ndindex(moveout.shape[:-1]):
        known = is_event[y, x]
        moveout[component, x, y] = np.interp(TIMES, TIMES[known], (TIMES * curvatures[component, y, x])[known])
    return moveout
