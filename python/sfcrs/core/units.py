"""Units of length."""

from dataclasses import replace

from sfcrs.core.axis import Axis

_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "kft": 304.8}
_SPELLINGS = {"meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "feet": "ft", "foot": "ft"}


def length_unit(spelling: str) -> str:
    """The usual symbol of a unit of length; an unknown one stays as it is."""
    plain = spelling.strip().lower()
    return plain if plain in _METRES else _SPELLINGS.get(plain.removesuffix("s"), spelling.strip())


def metres_in(unit: str) -> float | None:
    """The length of a unit, if it is known."""
    return _METRES.get(length_unit(unit))


def in_unit(axis: Axis, unit: str) -> Axis:
    """An axis of length in another unit. Where either unit is unknown, the two are taken to be the same."""
    theirs, ours = metres_in(axis.unit), metres_in(unit)
    factor = theirs / ours if theirs and ours else 1.0
    return replace(axis, origin=axis.origin * factor, step=axis.step * factor, unit=unit)
