"""How long the flow of a 3-D survey will take, and how much disk it needs.

The rates are processor seconds on the machine of docs/survey-flow.md, which has the runs that they come from.
"""

import math
import os
import shutil
import tempfile
import time
from collections import Counter
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.area.bin_grid import BinGrid
from sfcrs.io import placement
from sfcrs.io.trace_table import COLUMNS
from sfcrs.methods.common.shared_parameters import DIPMAX
from sfcrs.report.extents import rounded
from sfcrs.runtime.threads import usable_cores

_STARTS = 14.0  # of all the programs, and the drawing of the report
_PER_HEADER = 20e-6  # for each trace, in all the programs together
_PER_MARINE_SAMPLE = 0.2e-6  # of the conditioning without picks and ground roll
# For each trace, and each period of the dominant frequency in its length. The search has two nodes in a period.
_STACK, _PARTIAL_STACK = 26e-6, 4e-6
_MIGRATION = 1e-9  # for each sample that a trace adds to a bin
_PROBE = 0.018  # what `_slowness` measures on that machine

# How the speed grows with the cores. The conditioning spends much of its time in Python, which runs on one at a time.
_POWER_OF_KERNELS, _POWER_OF_PYTHON = 0.9, 0.4
_VELOCITY_RISE, _HIGHEST_RISE = (
    0.2,
    2.0,
)  # of v0 in each second, and in all: a usual basin, for the migration's aperture
_FEWEST_VECTORS = 13  # in a bin of the supergathers. A half plane of offset vectors seldom has fewer
_MOST_SUPERGATHERS = 2.0  # times the recorded traces. Their image would then take longer than all other steps

# Cubes on disk: the nine planes of the attributes, three cubes of the stack and three of the migration.
_RSF_CUBES, _SEGY_CUBES = 15, 3
_SCRATCH_CUBES = 6  # the picks of the search, and the stacks or the sums of the two halves
_SEGY_HEADER = 240  # bytes
_REPORT = 6e6  # bytes
_RESULTS = ("prepared", "stack", "attr", "cmp", "trust", "time-", "super")  # how the names of those files start


class SurveySize(NamedTuple):
    traces: int
    raw_samples: int  # in a trace
    time: Axis  # after the conditioning
    grid: BinGrid
    half_offsets: Doubles  # of a sample of the traces
    frequency: float  # dominant
    v0: float
    conditioning: float | None  # the processor seconds that a trace has taken on this machine; None at sea

    @property
    def supergather_traces(self) -> int:
        return max(self.traces, _FEWEST_VECTORS * self.grid.count)


class Cost(NamedTuple):
    seconds: float
    cores: int
    disk: float  # bytes, without the records that have been read
    why_no_supergathers: str  # empty if they are made

    def __str__(self) -> str:
        cores = f"{self.cores} cores" if self.cores > 1 else "1 core"
        left_out = f" There will be no supergather image, since {self.why_no_supergathers}."
        cost = f"The rest will take about {_duration(self.seconds)} on {cores}, and {_size(self.disk)} of disk."
        return cost + (left_out if self.why_no_supergathers else "")


def cost_within_disk(size: SurveySize, folder: Path, threads: int | None) -> Cost:
    """The supergathers are left out if they cost too much. If the disk is too small even then, that is an error."""
    why_not = ""
    if size.supergather_traces > _MOST_SUPERGATHERS * size.traces:
        why_not = f"the supergathers would have {size.supergather_traces / size.traces:.2g} times the recorded traces"
    elif _lack_of_space(_bytes(size, with_supergathers=True), folder):
        why_not = "the disk has no room for the supergathers"
    needed = _bytes(size, with_supergathers=not why_not)
    if lack := _lack_of_space(needed, folder):
        raise InputError(lack)
    cores = threads or usable_cores()
    return Cost(_seconds(size, cores, with_supergathers=not why_not), cores, sum(needed), why_not)


def _seconds(size: SurveySize, cores: int, with_supergathers: bool) -> float:
    slowness = _slowness()
    periods = size.time.n * size.time.step * size.frequency
    migration = _MIGRATION * _sums_of_a_trace(size)
    in_kernels = size.traces * (_STACK * periods + migration)
    if with_supergathers:
        in_kernels += size.supergather_traces * (_PARTIAL_STACK * periods + migration)
    conditioning = size.traces * (size.conditioning or slowness * _PER_MARINE_SAMPLE * size.raw_samples)
    on_one_core = _STARTS + _PER_HEADER * size.traces
    busy = min(cores, os.cpu_count() or 1)
    return float(
        slowness * (on_one_core + in_kernels / busy**_POWER_OF_KERNELS) + conditioning / busy**_POWER_OF_PYTHON
    )


def _sums_of_a_trace(size: SurveySize) -> float:
    """The samples of the image that the average trace adds to, within the default apertures of sfcrsmig3."""
    t = np.maximum(size.time.values, 0)
    v = size.v0 * np.minimum(1 + _VELOCITY_RISE * t, _HIGHEST_RISE)
    radius = 0.5 * v * (t * math.tan(math.radians(DIPMAX)) + 2 * np.sqrt(t / size.frequency))
    bins = np.searchsorted(np.sort(size.half_offsets), 0.5 * v * t) / len(size.half_offsets)  # for the unmuted share
    for axis in (size.grid.x, size.grid.y):
        # A square of the aperture's area reaches a bins to either side. On average, 2a - a²/n of them lie on n bins.
        reach = np.minimum(0.5 * math.sqrt(math.pi) * radius / axis.step, axis.n)
        bins = bins * (2 * reach - reach**2 / axis.n)
    return float(bins.sum())


def _slowness() -> float:
    """The time of a small, fixed task on this machine, over that on the machine of the rates."""
    # The arrays are small and are used again, or the time would be mostly that of getting memory.
    traces = np.random.default_rng(0).random((8, 1024))
    spectra = np.fft.rfft(traces)
    times = []
    for _ in range(5):
        start = time.process_time()
        for _ in range(200):
            np.fft.irfft(np.fft.rfft(traces, out=spectra), out=traces)
        times.append(time.process_time() - start)
    return float(np.median(times)) / _PROBE


def _bytes(size: SurveySize, with_supergathers: bool) -> tuple[float, float, float]:
    """Of the RSF files, of the files beside the report, and of the temporary ones."""
    trace = 4 * size.time.n
    cube = size.grid.count * trace
    samples = size.traces * trace + _RSF_CUBES * cube
    if with_supergathers:
        samples += size.supergather_traces * (trace + 4 * COLUMNS) + cube
    tapes = (_SEGY_CUBES + with_supergathers) * size.grid.count * (trace + _SEGY_HEADER)
    return samples, tapes + _REPORT, _SCRATCH_CUBES * cube


def _lack_of_space(needed: tuple[float, float, float], folder: Path) -> str:
    """Empty if every disk has room. The results of an earlier run will be replaced, so they count as room."""
    with chdir(folder):  # where the programs will look for their .datapath
        prefix = placement.datapath()
        scratch = placement.scratch_folder(prefix) or Path(tempfile.gettempdir())
        places = [each.resolve() for each in (Path(f"{prefix}@").parent, Path(), scratch)]
    on_disk: Counter[int] = Counter()
    for place, size in zip(places, needed, strict=True):
        on_disk[place.stat().st_dev] += round(size)
    earlier = [each for each in folder.iterdir() if each.name.startswith(_RESULTS)]
    on_disk[folder.stat().st_dev] -= sum(each.stat().st_size for each in earlier)
    for place in places:
        size, free = on_disk[place.stat().st_dev], shutil.disk_usage(place).free
        if size > free:
            return (
                f"this 3-D survey needs {_size(size)} more on the disk of {place}, which has {_size(free)} free; "
                "free some, or move the files with dir=, DATAPATH or TMPDATAPATH"
            )
    return ""


def _duration(seconds: float) -> str:
    """In the largest unit of which it has two."""
    units = ("days", 86400), ("hours", 3600), ("minutes", 60)
    name, length = next((each for each in units if seconds >= 2 * each[1]), ("seconds", 1))
    return rounded(seconds / length, name)


def _size(count: float) -> str:
    return rounded(count / 1e9, "GB") if count >= 1e9 else rounded(count / 1e6, "MB")
