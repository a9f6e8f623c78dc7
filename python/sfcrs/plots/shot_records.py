"""The panels of a trace list: some of its shots."""

import warnings

import numpy as np

from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError, warn
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.line import Line
from sfcrs.io.area_list import line_or_area
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.io.prestack import Opener
from sfcrs.plots.panel import GREY, PlotPanel, part, window
from sfcrs.plots.plot_parameters import PlotParameters

_MOST_CHANNELS = 8000


def as_shots(data: Dataset, open_file: Opener) -> Dataset | Line | Area:
    """A trace list as a line or a 3-D survey, if its table can place it. A picture must also show faulty data."""
    if data.header.text("label2").lower() == "trace" and data.header.text("head"):
        try:
            with warnings.catch_warnings(action="ignore"):
                return _placed(data, open_file)
        except InputError as error:
            warn(f"the traces are drawn in their order, not as shots: {error}")
    return data


def _placed(data: Dataset, open_file: Opener) -> Dataset | Line | Area:
    recording = line_or_area(data, PrestackInput(), open_file, drop_wild=True)
    return recording if recording.has_headers else data


def shot_records(line: Line, name: str, given: PlotParameters) -> list[PlotPanel]:
    """Shots are counted along the line from 1. Each trace is drawn at its offset, so gaps in the spread show."""
    numbers = np.flatnonzero(line.usable)
    sources = line.stations(numbers)[0]
    count = len(sources.points)
    shots = np.round(given.at if given.at else np.arange(1, 4) * count / 4 + 0.5).astype(int)
    if given.at and (shots.min() < 1 or shots.max() > count):
        raise InputError(f"at= counts the shots along the line, from 1 to {count}")
    panels = []
    for shot in dict.fromkeys(np.clip(shots, 1, count).tolist()):
        own = numbers[sources.of_trace == shot - 1]
        offset = 2 * line.half_offset[own]
        steps = np.diff(np.unique(offset))
        step = max(float(np.median(steps)), float(np.ptp(offset)) / _MOST_CHANNELS) if len(steps) else 1.0
        order = np.argsort(offset)
        places = np.concatenate([[0], np.cumsum(np.round(np.diff(offset[order]) / step))]).astype(int)
        record = np.full((places[-1] + 1, line.time.n), np.nan, np.float32)
        record[places] = line.traces.read(own[order])
        across = Axis(
            len(record), float(offset.min()), float(np.ptp(offset)) / max(places[-1], 1) or 1, "Offset", line.unit
        )
        samples, traces = window(line.time, given.min1, given.max1, 1), window(across, given.min2, given.max2, 2)
        title = name if name and len(shots) == 1 else f"{name}\nShot {shot} of {count}".strip()
        panels.append(
            PlotPanel(
                record[traces][:, samples], part(line.time, samples), part(across, traces), title, given.color or GREY
            )
        )
    return panels
