"""The table of trace headers: one row of integers for each trace, in the columns that sfsegyread writes."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Flags, Integers
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError

HEADER_BYTES = 240

_WIDTHS = [4] * 7 + [2] * 4 + [4] * 8 + [2] * 2 + [4] * 4 + [2] * 46
_WIDTHS += [4] * 5 + [2, 2, 4, 2, 2, 2, 2, 2, 4, 2, 4, 2, 2, 4, 4]
COLUMNS = len(_WIDTHS)

_NAMES = """
tracl tracr fldr tracf ep cdp cdpt trid nvs nhs duse offset gelev selev sdepth gdel sdel swdep gwdep scalel scalco
sx sy gx gy counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute ns dt gain igc igi corr sfs sfe slen
styp stas stae tatyp afilf afils nofilf nofils lcf hcf lcs hcs year day hour minute sec timbas trwf grnors grnofr grnlof
gaps otrav cdpx cdpy iline xline shnum shsca tval tconst4 tconst2 tunits device tscalar stype sendir unknown smeas4
smeas2 smeasu unass1 unass2
"""
COLUMN = {name: column for column, name in enumerate(_NAMES.split())}
FIRST_SEGY_ONLY = COLUMN["cdpx"]  # SU keeps floats of its own from here on

# The words that each scalar applies to.
SCALED_BY = {
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "tscalar": ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute"),
}
LARGEST_WORD, LARGEST_SHORT = 2**31 - 1, 2**15 - 1
TIME_SCALARS = (10, 100, 1000, 10000)  # the sizes that the standard allows, beside 1
DEAD = 2  # a value of trid
_COMPONENTS = range(11, 18)  # the values of trid for a pressure sensor and for the components of a geophone
_ROWS_AT_A_TIME = 1 << 14
_TIME_COUNTS = (1.0, 0.1, 0.01, 0.001, 0.0001, 10.0)  # the milliseconds in one count, for which there is a time scalar
_EXACT_WITHIN = 0.01  # of a count

Columns = dict[str, Integers]


def blocks_in(table: Dataset) -> Iterator[tuple[slice, Integers]]:
    """The rows of a stored table, some at a time, with their place. A word that a narrow table lacks is zero."""
    width, count = table.header.shape[0], math.prod(table.header.shape[1:])
    for first in range(0, count, _ROWS_AT_A_TIME):
        rows = table.rows(np.arange(first, min(first + _ROWS_AT_A_TIME, count)))
        whole_rows = rows if width >= COLUMNS else np.pad(rows, ((0, 0), (0, COLUMNS - width)))
        yield slice(first, first + len(rows)), whole_rows


def columns_in(table: Dataset, names: Iterable[str]) -> Columns:
    """Some words of every trace in a stored table, by name."""
    columns = {name: np.zeros(math.prod(table.header.shape[1:]), np.int32) for name in names}
    for place, rows in blocks_in(table):
        for name, values in columns.items():
            words = rows[:, COLUMN[name]]
            if words.any():  # zeros that are never written take no memory, and many words are unused
                values[place] = words
    return columns


def first_byte(name: str) -> int:
    """Of a word in a trace header, counted from 1."""
    return 1 + sum(_WIDTHS[: COLUMN[name]])


@cache
def _record(order: str) -> np.dtype[Any]:
    unsigned = (COLUMN["ns"], COLUMN["dt"])
    return np.dtype([(f"c{k}", f"{order}{'u' if k in unsigned else 'i'}{width}") for k, width in enumerate(_WIDTHS)])


def unpack(headers: NDArray[np.uint8], order: str) -> Integers:
    """From rows of 240 bytes in the byte order `<` or `>`."""
    records = np.ascontiguousarray(headers).view(_record(order))[:, 0]
    return np.stack([records[f"c{k}"] for k in range(COLUMNS)], axis=1, dtype=np.int32)


def pack(table: Integers, order: str) -> NDArray[np.uint8]:
    """The inverse of `unpack`."""
    records = np.zeros(len(table), _record(order))
    for k in range(min(COLUMNS, table.shape[1])):
        records[f"c{k}"] = table[:, k]
    return records.view(np.uint8).reshape(-1, HEADER_BYTES)


def scaled(values: NDArray[Any], scalar: NDArray[Any] | int) -> Doubles:
    """Apply a SEG-Y scalar: a positive one multiplies, a negative one divides, and zero means one."""
    return np.asarray(values.astype(np.float64) * np.maximum(scalar, 1) / np.maximum(np.negative(scalar), 1))


def delays(delrt: Integers, scalar: Integers) -> Doubles:
    """A time word in seconds. Old files hold other things where its scalar now is."""
    return scaled(delrt, np.where(np.isin(np.abs(scalar), TIME_SCALARS), scalar, 1)) / 1000


def is_seismic(trid: Integers) -> Flags:
    """Whether a trace is marked neither dead nor auxiliary."""
    return (trid <= 1) | is_component(trid)


def is_component(trid: Integers) -> Flags:
    return np.isin(trid, _COMPONENTS)


def is_dead(trid: Integers) -> Flags:
    return np.isin(trid, (2, 3))


def lengths_in(table: Integers, name: str) -> Doubles:
    """A coordinate or an elevation, with its scalar applied."""
    scalar = "scalco" if name in SCALED_BY["scalco"] else "scalel"
    return scaled(table[:, COLUMN[name]], table[:, COLUMN[scalar]])


def set_lengths(table: Integers, lengths: Mapping[str, Doubles]) -> None:
    """Put coordinates and elevations into a table, with scalars that keep a thousandth where there is room.

    NaN leaves a trace's word as it is.
    """
    for scalar in ("scalco", "scalel"):
        names = SCALED_BY[scalar]
        new = np.array([lengths.get(name, np.full(len(table), np.nan)) for name in names])
        rows = ~np.isnan(new).all(axis=0)
        values = np.where(np.isnan(new), [lengths_in(table, name) for name in names], new)[:, rows]
        size = np.abs(values).max(axis=0)
        if size.max(initial=0) > LARGEST_WORD:
            raise InputError(f"a coordinate or elevation of {size.max():g} does not fit in a trace header; check it")
        factor = np.select([size * each <= LARGEST_WORD for each in (1000, 100, 10)], [1000, 100, 10], 1)
        table[np.flatnonzero(rows)[:, None], [COLUMN[name] for name in names]] = np.round(values * factor).T
        table[rows, COLUMN[scalar]] = np.where(factor > 1, -factor, 1)


def set_offsets(table: Integers, rows: Flags) -> None:
    """Make the offsets those of the coordinates: positive where the receiver lies mainly east, or north."""
    east, north = (lengths_in(table, f"g{axis}") - lengths_in(table, f"s{axis}") for axis in "xy")
    offset = np.copysign(np.hypot(east, north), np.where(np.abs(east) >= np.abs(north), east, north))
    table[rows, COLUMN["offset"]] = np.clip(np.round(offset[rows]), -LARGEST_WORD, LARGEST_WORD)
    table[rows, COLUMN["counit"]] = 1


def delays_in(table: Integers, name: str = "delrt") -> Doubles:
    """The time of each trace's first sample, or another time word, in seconds."""
    return delays(table[:, COLUMN[name]], table[:, COLUMN["tscalar"]])


def set_delays(table: Integers, delay: Doubles, whole_milliseconds: bool = False) -> bool:
    """Put in each trace's delay, given in seconds. Where that needs another scalar, statics and mutes follow it.

    Returns False, and changes nothing, if no scalar can hold the delays.
    """
    milliseconds = _milliseconds(table, {"delrt": delay})
    if whole_milliseconds:
        return _store_times(table, milliseconds, 1.0, may_round=True)
    return any(_store_times(table, milliseconds, count, may_round=False) for count in (None, *_TIME_COUNTS))


def set_times(table: Integers, times: Mapping[str, Doubles]) -> bool:
    """Put in statics or uphole times, given in seconds. They are rounded only as far as their words demand.

    NaN leaves a trace's word as it is. Returns False, and changes nothing, if the times are too long for any scalar.
    """
    milliseconds = _milliseconds(table, times)
    if any(_store_times(table, milliseconds, count, may_round=False) for count in (None, *_TIME_COUNTS)):
        return True
    return any(_store_times(table, milliseconds, count, may_round=True) for count in sorted(_TIME_COUNTS))


def _milliseconds(table: Integers, times: Mapping[str, Doubles]) -> Doubles:
    """[trace, time word]: the table's own, but for those that are given."""
    columns = []
    for name in SCALED_BY["tscalar"]:
        own = delays_in(table, name)
        columns.append(np.where(np.isnan(times[name]), own, times[name]) if name in times else own)
    return 1000 * np.transpose(columns)


def _store_times(table: Integers, milliseconds: Doubles, count: float | None, may_round: bool) -> bool:
    """Store all time words in counts of so many ms, or of the table's own scalar. The delay is never rounded."""
    names = SCALED_BY["tscalar"]
    own_count = 1000 * delays(np.ones(len(table), np.int32), table[:, COLUMN["tscalar"]])
    words = milliseconds / (own_count[:, None] if count is None else count)
    rounded = np.round(words)
    is_exact = np.abs(words - rounded) < _EXACT_WITHIN
    delay = names.index("delrt")
    delay_vanishes = (rounded[:, delay] == 0) & (np.abs(milliseconds[:, delay]) >= 1e-9)
    if delay_vanishes.any() or not (is_exact[:, delay] if may_round else is_exact).all():
        return False
    if np.abs(rounded).max(initial=0) > LARGEST_SHORT:
        return False
    table[:, [COLUMN[name] for name in names]] = rounded
    if count is not None:
        table[:, COLUMN["tscalar"]] = _time_scalar(count)
    return True


def _time_scalar(count: float) -> int:
    """The scalar for counts of so many ms. A negative one divides, and 0 stands for 1, as in older files."""
    if count == 1:
        return 0
    return round(-1 / count) if count < 1 else round(count)


def convert_lengths(table: Integers, factor: float) -> None:
    """Put every length of a table into another unit."""
    names = (*SCALED_BY["scalco"], *SCALED_BY["scalel"])
    set_lengths(table, {name: factor * lengths_in(table, name) for name in names})
    table[:, COLUMN["offset"]] = np.clip(np.round(factor * table[:, COLUMN["offset"]]), -LARGEST_WORD, LARGEST_WORD)
