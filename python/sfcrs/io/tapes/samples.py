"""The ways in which field files store a sample."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Bytes, Singles

IBM, IEEE = 1, 5
# By SEG-Y format code: the kind of number, and its bytes.
SAMPLE_TYPES = {IBM: "u4", 2: "i4", 3: "i2", IEEE: "f4", 6: "f8", 7: "i3", 8: "i1", 9: "i8"}
SAMPLE_TYPES |= {10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1"}


def sample_bytes(code: int) -> int:
    return int(SAMPLE_TYPES[code][1])


def decoded_samples(raw: Bytes, code: int, order: str) -> Singles:
    """From a row of bytes for each trace, in the byte order `<` or `>`."""
    kind = SAMPLE_TYPES[code]
    if sample_bytes(code) == 3:  # as the upper three bytes of four, so that the sign comes out right
        padding = (0, 1) if order == ">" else (1, 0)
        widened = np.pad(raw.reshape(len(raw), -1, 3), ((0, 0), (0, 0), padding))
        return np.asarray(widened.view(f"{order}{kind[0]}4")[..., 0] >> 8, np.float32)
    stored = np.ascontiguousarray(raw).view(order + kind)
    with np.errstate(over="ignore", invalid="ignore"):  # too large a value becomes infinite, and is reported as that
        return (from_ibm(stored) if code == IBM else stored).astype(np.float32)


def from_ibm(bits: NDArray[Any]) -> NDArray[np.float64]:
    """±fraction · 16^(exponent - 64), with 24 bits of fraction, which need not be normalised."""
    fraction, exponent = (bits & 0xFFFFFF).astype(np.float64), (bits >> 24 & 0x7F).astype(np.int32)
    return np.asarray(np.ldexp(np.where(bits >> 31, -fraction, fraction), 4 * (exponent - 64) - 24))


def from_20_bits(raw: Bytes, order: str) -> Singles:
    """SEG-2's packed floats: a word of four 4-bit exponents, lowest first, and four fractions in one's complement."""
    words = raw.view(order + "i2").reshape(-1, 5).astype(np.int32)
    exponents, fractions = words[:, :1] >> np.arange(0, 16, 4) & 0xF, words[:, 1:]
    return np.asarray(np.ldexp(fractions + (fractions < 0), exponents), np.float32).ravel()
