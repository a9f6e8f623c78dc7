"""The table of trace headers: one row of integers for each trace, in the columns that sfsegyread writes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Integers

HEADER_BYTES = 240

_WIDTHS = [4] * 7 + [2] * 4 + [4] * 8 + [2] * 2 + [4] * 4 + [2] * 46
_WIDTHS += [4] * 5 + [2, 2, 4, 2, 2, 2, 2, 2, 4, 2, 4, 2, 2, 4, 4]
COLUMNS = len(_WIDTHS)

COLUMN = {
    "tracl": 0,
    "tracr": 1,
    "fldr": 2,
    "tracf": 3,
    "cdp": 5,
    "cdpt": 6,
    "trid": 7,
    "offset": 11,
    "gelev": 12,
    "selev": 13,
    "scalel": 19,
    "scalco": 20,
    "sx": 21,
    "sy": 22,
    "gx": 23,
    "gy": 24,
    "counit": 25,
    "delrt": 35,
    "ns": 38,
    "dt": 39,
    "cdpx": 71,
    "cdpy": 72,
    "tscalar": 82,
}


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
    """The time of each trace's first sample, in seconds. Old files hold other things where the scalar now is."""
    return scaled(delrt, np.where(np.isin(np.abs(scalar), (10, 100, 1000, 10000)), scalar, 1)) / 1000
