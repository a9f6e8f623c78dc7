"""Trace header words that change what the samples mean, and that have not been applied.

Recorders keep things of their own in unused words, so a word is believed only if all its values are possible.
"""

from collections.abc import Iterator

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Integers
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import warn
from sfcrs.core.header import Header
from sfcrs.io.trace_table import COLUMN, Columns, blocks_in, columns_in, delays, is_component, is_seismic, scaled

# The words that scale single traces: their name for amplitudes=, and what they are.
GAIN_WORDS = {
    "trwf": "weighting factors",
    "igc": "instrument gains",
    "nvs": "counts of vertically stacked shots",
    "tconst": "transduction constants",
}
_POSSIBLE = {
    "trwf": (-64, 64),  # a power of two
    "igc": (-200, 200),  # dB
    "nvs": (0, 10_000),
    "tconst2": (-30, 30),  # a power of ten
    "tunits": (-1, 9),
    "tval": (-1, 9),
    "stype": (0, 9),
    "duse": (0, 2),
}
_RAW_WORDS = (
    *_POSSIBLE,
    *("trid", "tconst4", "sendir", "corr", "slen", "ns", "dt", "cdp", "offset", "sstat", "gstat", "tstat", "tscalar"),
)
_HEIGHT_WORDS = ("selev", "gelev", "sdel", "gdel", "sdepth", "sut", "scalel", "tstat", "tscalar")
_COMPONENTS = {11: "pressure", 12: "vertical", 13: "cross-line", 14: "in-line"}
_COMPONENTS |= {15: "rotated vertical", 16: "transverse", 17: "radial"}
_NOT_CORRELATED = 1  # a value of corr
_TEST = 2  # a value of duse
_WHOLE_TURN = 3600  # in the tenths of a degree of a source's direction


def warn_of_unapplied_words(data: Header, table: Dataset, usable: Flags, aligned: bool) -> None:
    """`aligned` says that a method has already put all traces on one time axis, and has told of the raw words."""
    if not aligned:
        _warn_of_lags(table.header.name, columns_in(table, ("laga", "lagb", "delrt", "tscalar")), usable)
        check = WordCheck()
        for place, rows in blocks_in(table):
            check.add(rows[usable[place]])
        check.warn()
    if not data.text("ohead"):
        _warn_of_heights_under_statics(columns_in(table, _HEIGHT_WORDS), usable)


def _warn_of_lags(name: str, keys: Columns, usable: Flags) -> None:
    """Some recorders put the time from the record's start to the shot into a lag, and leave the delay as it is."""
    lags = (delays(keys["laga"], keys["tscalar"]) + delays(keys["lagb"], keys["tscalar"]))[usable]
    delay = keys["delrt"][usable]
    if np.ptp(lags) > 0 and np.ptp(delay) == 0:
        size = f"vary from {1000 * lags.min():g} to {1000 * lags.max():g} ms"
    elif lags.any() and not delay.any():
        size = f"come to {1000 * lags[0]:g} ms"
    else:
        return
    warn(
        f"the lag times in {name} (laga, lagb) {size}, and are not applied; "
        "if the shots came that much after the records' start, give lag=y to sfcrsread"
    )


def _warn_of_heights_under_statics(keys: Columns, usable: Flags) -> None:
    """Field statics take the traces to a datum. Elevations that still describe the ground then mislead."""
    keys = {name: values[usable] for name, values in keys.items()}
    is_on_datum = (keys["selev"] == keys["sdel"]).all() and (keys["gelev"] == keys["gdel"]).all()
    if not keys["tstat"].any() or is_on_datum or not has_relief(keys):
        return
    largest = 1000 * np.abs(delays(keys["tstat"], keys["tscalar"])).max()
    of_depths = ""
    if keys["sdepth"].any() or keys["sut"].any():
        are_left_out = mostly_have_statics(keys["tstat"])
        of_depths = " (their depths are used " + ("only with buried=y)" if are_left_out else "too, unless buried=n)")
    warn(
        f"field statics of up to {largest:g} ms have been applied (tstat), but the headers still have the stations' "
        f"elevations, which would be corrected twice{of_depths}; if the statics lead to a datum, give its elevation "
        "to sfcrsread as fielddatum="
    )


def has_relief(keys: Columns) -> bool:
    return any(np.ptp(scaled(keys[name], keys["scalel"])) > 0 for name in ("selev", "gelev"))


def mostly_have_statics(tstat: Integers) -> bool:
    """Whether statics have been applied to the line as a whole. On a few traces they come to 0 by chance."""
    return bool(np.mean(tstat != 0) > 0.5)


def pending_statics(keys: Columns) -> Doubles:
    """The part of sstat + gstat, in seconds, that tstat does not count as applied."""
    given = keys["sstat"] + keys["gstat"]
    applied = keys["tstat"]
    has_none = (keys["sstat"] == 0) & (keys["gstat"] == 0)
    # Some write the applied total with the other sign, and three rounded words may disagree by one count.
    is_applied = (applied != 0) & (np.abs(np.abs(given) - np.abs(applied)) <= 1)
    return delays(np.where(has_none | is_applied, 0, given - applied), keys["tscalar"])


def gain_of(name: str, keys: Columns) -> Doubles:
    """What the samples must be multiplied by to apply one of GAIN_WORDS. NaN where its value is impossible."""
    word = "tconst2" if name == "tconst" else name
    is_possible = _is_possible(word, keys)
    values = np.where(is_possible, keys[word], 0).astype(np.float64)
    if name == "trwf":
        gain = 2.0**-values
    elif name == "igc":
        gain = 10 ** (-values / 20)
    elif name == "nvs":
        gain = 1 / np.maximum(values, 1)
    else:
        is_stated = (keys["tconst4"] != 0) & (keys["tunits"] != 0)
        is_possible &= _is_possible("tunits", keys)
        gain = np.where(is_stated, keys["tconst4"] * 10**values, 1.0)
    return np.where(is_possible, gain, np.nan)


def _is_possible(name: str, keys: Columns) -> Flags:
    lowest, highest = _POSSIBLE[name]
    return (keys[name] >= lowest) & (keys[name] <= highest)


class WordCheck:
    """Takes the headers of a line some at a time, and then warns. Its messages name no file, so a log has each once."""

    def __init__(self) -> None:
        self._ranges: dict[str, tuple[float, float]] = {}  # NaN, once a value was impossible
        self._trids: set[int] = set()

    def add(self, table: Integers) -> None:
        rows = is_seismic(table[:, COLUMN["trid"]])
        keys = {name: table[rows, COLUMN[name]] for name in _RAW_WORDS}
        self._trids.update(np.unique(keys["trid"]).tolist())
        self._note("statics", pending_statics(keys))
        self._note("applied", np.abs(keys["tstat"]))
        for name in GAIN_WORDS:
            self._note(name, gain_of(name, keys))
        is_like_a_stack = (keys["cdp"] != 0) & (keys["offset"] == 0)
        self._note("stack", is_like_a_stack)
        self._note("duse", np.where(_is_possible("duse", keys), keys["duse"] == _TEST, np.nan))
        self._note("tval", np.where(_is_possible("tval", keys), keys["tval"], np.nan)[keys["tval"] != 0])
        # The types of source go in threes: vertical, cross-line and in-line.
        is_source_type = _is_possible("stype", keys) & (np.abs(keys["sendir"] >> 16) <= _WHOLE_TURN)
        self._note("stype", np.where(is_source_type, (keys["stype"] - 1) % 3, np.nan)[keys["stype"] > 0])
        record_in_ms = keys["ns"] * (keys["dt"] / 1000)
        holds_the_sweep = (keys["slen"] > 0) & (record_in_ms > keys["slen"])
        self._note("uncorrelated", (keys["corr"] == _NOT_CORRELATED) & holds_the_sweep)

    def warn(self) -> None:
        for message in (*self._of_statics(), *self._of_gains(), *self._of_mixed_traces()):
            warn(message)
        if self._range("uncorrelated")[1]:
            warn(
                "the traces are marked as uncorrelated vibroseis records (corr, slen); "
                "correlate them with their sweep first"
            )

    def _of_statics(self) -> Iterator[str]:
        lowest, highest = self._range("statics")
        if lowest or highest:
            beyond = ", beyond those that tstat counts," if self._range("applied")[1] else ""
            yield (
                f"field statics (sstat, gstat) of {1000 * lowest:g} to {1000 * highest:g} ms{beyond} are not applied, "
                "since vendors differ on their sign; give sfcrsread fieldstatics=add if a negative static must move an "
                "event earlier, or else fieldstatics=subtract or fieldstatics=ignore"
            )

    def _of_gains(self) -> Iterator[str]:
        for name, meaning in GAIN_WORDS.items():
            holds_the_fold = name == "nvs" and self._range("stack")[0]
            if self._varies(name) and not holds_the_fold:
                yield (
                    f"the traces differ in their {meaning} ({name}), which are not applied, so their amplitudes cannot "
                    f"be compared; give amplitudes={name} to sfcrsread"
                )

    def _of_mixed_traces(self) -> Iterator[str]:
        components = [trid for trid in sorted(self._trids) if is_component(np.array(trid))]
        others = sorted(self._trids - set(components))
        has_horizontal = bool(set(components) - {11, 12, 15})
        if len(components) > 1 or (has_horizontal and others):
            named = ", ".join(f"{trid} {_COMPONENTS.get(trid, 'unnamed')}" for trid in (*others, *components))
            yield (
                f"the traces are of several components (trid {named}), which must not be stacked together; "
                "choose one with select=trid:NUMBER of sfcrsread"
            )
        elif self._varies("tval"):
            yield "the traces differ in their samples' unit (tval); choose one with select=tval:NUMBER of sfcrsread"
        if self._varies("stype"):
            yield (
                "the sources differ in direction (stype), and must not be stacked together; "
                "choose one with select=stype:NUMBER of sfcrsread"
            )
        if self._varies("duse"):
            yield "traces that are marked as tests (duse 2) are used; drop them with select=duse:0,1 of sfcrsread"

    def _note(self, name: str, values: Doubles | Integers | Flags) -> None:
        if len(values):
            known = (*self._ranges.get(name, ()), float(values.min()), float(values.max()))
            self._ranges[name] = float(np.min(known)), float(np.max(known))

    def _range(self, name: str) -> tuple[float, float]:
        return self._ranges.get(name, (0.0, 0.0))

    def _varies(self, name: str) -> bool:
        lowest, highest = self._range(name)
        return lowest < highest
