"""Where a method works: the output midpoints, the nodes in time, and the sampling of the semblance window."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.geometry.check.axes import MOST_COLUMNS
from sfcrs.geometry.survey import Survey, Surveyed
from sfcrs.kernels.simd.vectors import LANES
from sfcrs.methods.common.shared_parameters import Midpoints, TimeRange

Values = TypeVar("Values", Singles, Doubles)

_WINDOW = 1.4  # periods, by default: nearly all the energy of a wavelet, and little noise beside it
_COARSEST = 0.2  # periods between the elements of a window, which keeps frequencies up to 2.5 times the dominant one
_NODE_SPACING = 0.45  # periods: every lobe of a wavelet has a node


def count_up_to(origin: float, end: float, step: float) -> int:
    """How many values of an axis lie from its origin to an end, allowing for rounding. There is always one."""
    steps = min((end - origin) / step, 1e15)  # a tiny step must not overflow
    return max(math.floor(steps + 1e-3) + 1, 1)


def output_axis(survey: Survey, grid: Midpoints) -> Axis:
    """The output midpoints: the line's own, as far as the user has not chosen."""
    own = replace(survey.line.midpoint_axis or survey.columns, label="Midpoint", unit=survey.line.unit)
    if grid.dx == 0:
        raise InputError("dx=0 puts all output midpoints in one place; give their spacing")
    step = own.step if grid.dx is None else grid.dx
    start, end = sorted((own.origin, own.last), reverse=step < 0)
    origin = start if grid.x0 is None else grid.x0
    count = grid.nx or count_up_to(origin, end, step)
    x = replace(own, n=count, origin=origin, step=step)
    if count > MOST_COLUMNS:
        raise InputError(f"the output midpoints ({x}) are too many; check nx= and the unit of dx=")
    line = survey.columns
    if max(x.origin, x.last) < line.origin - line.step or min(x.origin, x.last) > line.last + line.step:
        raise InputError(f"the output midpoints ({x}) miss the line ({line}); check x0= and its unit")
    return x


@dataclass(frozen=True)
class TimeSampling:
    """The time axis as the kernels see it; everything but `axis` is in samples."""

    axis: Axis
    wanted: slice  # the samples from tmin to tmax
    period: float
    window: int  # elements of the semblance window
    window_step: float  # between them
    spacing: int  # between nodes
    nodes: range  # the samples at which operators are sought

    @property
    def origin(self) -> float:
        return self.axis.origin / self.axis.step

    @property
    def node_times(self) -> Doubles:
        """The zero-offset times of the nodes; those before the first sample after zero are moved there."""
        return np.maximum(self.origin + np.array(self.nodes, np.float64), 1.0)

    def nodes_within(self, margin: float) -> range:
        """The numbers of the nodes that lie within so many samples of the wanted ones."""
        first = math.floor((self.wanted.start - margin - self.nodes.start) / self.spacing)
        last = math.ceil((self.wanted.stop - 1 + margin - self.nodes.start) / self.spacing)
        return range(max(first, 0), min(last + 1, len(self.nodes)))

    def widened(self, samples: int) -> "TimeSampling":
        """With more samples wanted on both sides."""
        first = max(self.wanted.start - samples, math.ceil(-self.origin - 1e-6), 0)
        return replace(self, wanted=slice(first, min(self.wanted.stop + samples, self.axis.n)))

    def chosen(self) -> dict[str, object]:
        """The values in force, by parameter name."""
        return {"fdom": 1 / (self.period * self.axis.step), "win": self.window * self.window_step * self.axis.step}

    def restored(self, traces: Singles, scale: float) -> Singles:
        """Traces in the input's amplitudes, and zero outside tmin and tmax."""
        result = np.zeros(traces.shape, np.float32)
        np.multiply(traces[..., self.wanted], np.float64(1 / scale), result[..., self.wanted])
        return result

    def at_samples(self, values: Values) -> Values:
        """Values at the nodes, along the last axis, repeated for the nearest samples."""
        nearest = np.round((np.arange(self.axis.n) - self.nodes.start) / self.spacing).astype(int)
        spread: Values = values.take(np.clip(nearest, 0, len(self.nodes) - 1), axis=-1)
        return spread


def time_sampling(survey: Surveyed, grid: TimeRange, win: float | None) -> TimeSampling:
    """The nodes cover the whole record, whatever tmin and tmax are."""
    axis = survey.recording.time
    period = 1 / (survey.frequency * axis.step)
    if not 2 <= period <= 4 * axis.n:
        raise InputError(f"fdom={survey.frequency:g} does not fit the time axis ({axis}); it is in Hz")
    length = _WINDOW * period if win is None else win / axis.step
    if win is not None and not 0.999 <= length <= axis.n:
        raise InputError(f"win={win:g} must lie between one sample and the record ({axis}); it is in seconds")
    window = LANES * math.ceil(length / (LANES * _COARSEST * period))
    spacing = max(round(_NODE_SPACING * period), 1)

    tmin = axis.origin if grid.tmin is None else grid.tmin
    tmax = axis.last if grid.tmax is None else grid.tmax
    start = (max(tmin, 0) - axis.origin) / axis.step
    end = (tmax - axis.origin) / axis.step
    first = math.ceil(min(max(start, 0), axis.n) - 1e-6)
    last = math.floor(min(max(end, -1), axis.n - 1) + 1e-6)
    if first > last:
        raise InputError(
            f"tmin={tmin:g} and tmax={tmax:g} leave no sample of the time axis ({axis}); they are in seconds"
        )
    earliest = max(math.floor(-axis.origin / axis.step / spacing), 0)
    latest = math.ceil((axis.n - 1) / spacing)
    return TimeSampling(
        axis=axis,
        wanted=slice(first, last + 1),
        period=period,
        window=window,
        window_step=length / window,
        spacing=spacing,
        nodes=range(earliest * spacing, latest * spacing + 1, spacing),
    )
