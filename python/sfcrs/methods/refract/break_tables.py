"""The table of first breaks, as CSV or in pyGIMLi's .sgt format: writing it, and reading the user's."""

from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles
from sfcrs.core.errors import InputError
from sfcrs.geometry.line import Line
from sfcrs.geometry.profiles import Profile
from sfcrs.io.csv_table import CsvTable, table_lines, table_of_columns, write_table
from sfcrs.methods.common.shots import Shots
from sfcrs.methods.refract.arrivals import RECEIVER, SOURCE, Arrivals
from sfcrs.methods.refract.sgt import is_sgt, read_sgt, sgt_text

_HEADINGS = {"trace": ("tracl",), "time": ("t", "pick", "firstbreak"), "quality": ()}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3}
_EDITED_QUALITY = 0.8  # of a pick that the user has added or given no quality: that of a clear one
_BEFORE_RECORD = 0.02  # of the record's length, by which a pick beside the source may come before its start


class GivenBreaks(NamedTuple):
    time: Doubles  # of each trace of the line; NaN where it has no pick
    quality: Doubles
    topography: Profile | None = None


def breaks_table(shots: Shots, arrivals: Arrivals, modelled: Doubles, triggers: Doubles, datum: float) -> NDArray[Any]:
    """A row for each trace of the line, in its order."""
    count = len(shots.survey.line.usable)
    elevation = datum - (arrivals.ground + arrivals.burial)

    def column(values: Doubles, digits: int = 6) -> Doubles:
        whole = np.full(count, np.nan)
        whole[shots.numbers] = values.round(digits)
        return whole

    return table_of_columns(
        trace=np.arange(count) + 1,
        time=column(np.where(arrivals.picked, arrivals.time, np.nan)),
        quality=column(arrivals.weight * arrivals.picked, 2),
        modelled=column(modelled),
        trigger=column(triggers[arrivals.shot]),
        offset=column(2 * shots.survey.line.half_offset[shots.numbers]),
        source=column(arrivals.x[:, SOURCE]),
        receiver=column(arrivals.x[:, RECEIVER]),
        selev=column(elevation[:, SOURCE]),
        gelev=column(elevation[:, RECEIVER]),
    )


def write_breaks(stream: BinaryIO | None, name: str | None, table: NDArray[Any]) -> None:
    """As .sgt if the name ends so, and otherwise as CSV, with an empty cell where there is no number."""
    if stream is None:
        return
    if Path(name or "").suffix.lower() == ".sgt":
        stream.write(sgt_text(table).encode())
        return
    texts = {}
    for column in table.dtype.names or ():
        values, of_row = np.unique(table[column], return_inverse=True)  # most columns repeat few values
        values = values + 0  # makes -0 a plain 0
        texts[column] = np.where(np.isnan(values), "", np.char.mod("%.12g", values))[of_row]
    write_table(stream, table_of_columns(**texts))


def read_breaks(given: Any, line: Line) -> GivenBreaks:
    """From a CSV or .sgt file, or from a structured array."""
    topography = None
    if isinstance(given, np.ndarray):
        name = "inbreaks="
        present = given.dtype.names or ()
        columns = {each: np.asarray(given[each], np.float64) for each in _HEADINGS if each in present}
    else:
        name = f"inbreaks={given}"
        lines = table_lines(str(given), name)
        if is_sgt(lines):
            columns, topography = read_sgt(lines, name, line)
        else:
            columns = _csv_columns(lines, name)
    for needed in ("trace", "time"):
        if needed not in columns:
            raise InputError(f"{name} has no column {needed}; it needs trace and time, as breaks= writes them")
    trace, time = columns["trace"], columns["time"]
    quality = columns.get("quality", np.zeros(len(time)))
    _check(trace, time, quality, line, name)

    numbers = trace.astype(np.intp) - 1
    time_of_trace = np.full(len(line.usable), np.nan)
    time_of_trace[numbers] = time
    quality_of_trace = np.zeros(len(line.usable))
    quality_of_trace[numbers] = np.where(quality > 0, quality, _EDITED_QUALITY)
    return GivenBreaks(time=time_of_trace, quality=quality_of_trace, topography=topography)


def _csv_columns(lines: list[str], name: str) -> dict[str, Doubles]:
    table = CsvTable.of(lines, name, _HEADINGS)
    columns = {each: table.numbers(each, needed=each == "trace") for each in table.cells}
    if "time" in columns:
        if table.units["time"] not in _SECONDS:
            raise InputError(f"the times of {name} are in {table.units['time'][:20]}; give them in s or ms")
        columns["time"] *= _SECONDS[table.units["time"]]
    return columns


def _check(trace: Doubles, time: Doubles, quality: Doubles, line: Line, name: str) -> None:
    count = len(line.usable)
    is_foreign = ~((trace >= 1) & (trace <= count) & (trace == np.round(trace)))
    if is_foreign.any():
        raise InputError(f"{name} names trace {trace[is_foreign][0]:g}, but the line's are numbered 1 to {count}")
    numbers, repeats = np.unique(trace, return_counts=True)
    if repeats.max(initial=0) > 1:
        raise InputError(f"{name} has trace {numbers[repeats.argmax()]:g} more than once; keep one of its picks")
    earliest = min(line.time.origin, 0) - _BEFORE_RECORD * abs(line.time.last)
    is_off_record = (time < earliest) | (time > line.time.last)
    if is_off_record.any():
        raise InputError(
            f"{name} has a time of {time[is_off_record][0]:g} s on trace {trace[is_off_record][0]:g}, off the record "
            f'({line.time}); leave it empty for no pick, or head the column "time (ms)" for milliseconds'
        )
    if np.any((quality < 0) | (quality > 1)):
        raise InputError(f"{name} has a quality outside 0 to 1; correct it, or remove that column")
