"""The geometry in the SEG's SPS files: source points, receiver points, and their relation to the field records.

A relation covers a range of channels. It is kept as that range, and a trace's receiver is worked out when it is asked
for, so the work grows with the traces that are read and not with those that are described.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.arrays import Doubles, Indices, Integers
from sfcrs.core.errors import InputError, warn
from sfcrs.core.text import number_in
from sfcrs.io.tapes.points import KILLED, LENGTHS, TIMES, ListedPoints, Values
from sfcrs.io.tapes.row_finder import MISSING, RowFinder
from sfcrs.io.tapes.sps_records import Records, metres_in_grid_unit, records_in, warn_of_shifts_in_header

_IN_USE, _KILLED, _MARKER = range(3)  # of several records of one point, the lowest of these counts
_OPTIONAL = ("depth", "datum", "water", *TIMES)  # in these fields, writers put 0 for "not known"
_CHANNELS = 1 << 20  # more than a relation can number


class SpsFiles:
    """Give it the files with `add`, and call `finish`."""

    def __init__(self) -> None:
        self._line_numbers: dict[str | float, int] = {}  # a number of our own for each line's name
        self._parts: dict[str, list[Values]] = {kind: [] for kind in "SRX"}
        self._names: list[str] = []
        self._metres: list[float | None] = []  # in the unit of each file

    def add(self, text: str, name: str) -> None:
        for kind, records in records_in(text, name).items():
            values = self._relations_in(records) if kind == "X" else self._points_in(records)
            values["file"] = np.full(len(values["point"]), len(self._names), np.int16)
            self._parts[kind].append(values)
        self._names.append(name)
        self._metres.append(metres_in_grid_unit(text, name))
        warn_of_shifts_in_header(text, name)

    def finish(self) -> None:
        if lacking := [kind for kind, parts in self._parts.items() if not parts]:
            raise InputError(
                f"the SPS files have no {' or '.join(lacking)} records; give all three: geometry=a.s,a.r,a.x"
            )
        self.sources, self._source_finder = self._points("S")
        self.receivers, self._receiver_finder = self._points("R")
        relations = _joined(self._parts.pop("X"))
        order = np.lexsort((relations["from channel"], relations["record"]))
        for name, values in relations.items():
            relations[name] = values[order]
        self._relations = relations
        self._starts = relations["record"] * _CHANNELS + relations["from channel"]
        self.has_components = bool((relations["increment"] > 1).any())
        self._source_of_relation = self._found("S", np.arange(len(order)), relations["point"])
        self._check_one_source_for_each_record()

    def source_rows(self, shot: Integers) -> Indices:
        """The row in `sources` of each field record, or MISSING."""
        relation = self._first_relation(shot)
        return np.where(self._relations["record"][relation] == shot, self._source_of_relation[relation], MISSING)

    def receiver_rows(self, shot: Integers, channel: Integers) -> Indices:
        """The row in `receivers` of each trace, or MISSING if no relation covers it."""
        relation = self._relation_of(shot, channel)
        is_covered = relation != MISSING
        relation = relation[is_covered]
        own = {name: values[relation] for name, values in self._relations.items()}
        step = (channel[is_covered] - own["from channel"]) // own["increment"]
        steps = np.maximum((own["to channel"] - own["from channel"]) // own["increment"], 1)
        point = own["from receiver"] + (own["to receiver"] - own["from receiver"]) * step / steps
        rows = np.full(len(shot), MISSING)
        rows[is_covered] = self._found("R", relation, point)
        return rows

    def components(self, shot: Integers, channel: Integers) -> Indices:
        """Where a receiver has several channels, which of them each trace is, counted from 0. Elsewhere MISSING."""
        relation = self._relation_of(shot, channel)
        increment, first = self._relations["increment"], self._relations["from channel"]
        leader = relation.copy()  # where each component has a relation of its own: that of the first component
        for _ in range(int(increment.max()) - 1):
            before = np.maximum(leader - 1, 0)
            is_next_channel = self._starts[before] + 1 == self._starts[leader]
            is_same_spread = self._relations["from receiver"][before] == self._relations["from receiver"][leader]
            leader = np.where(is_next_channel & is_same_spread, before, leader)
        position = (channel - first[leader]) % increment[relation]
        return np.where((relation != MISSING) & (increment[relation] > 1), position, MISSING).astype(np.intp)

    def _first_relation(self, shot: NDArray[Any]) -> Indices:
        return np.minimum(np.searchsorted(self._relations["record"], shot), len(self._starts) - 1)

    def _relation_of(self, shot: Integers, channel: Integers) -> Indices:
        """With an increment of 3, a relation names every third channel, and the next two share that one's receiver."""
        first, last, increment = (self._relations[name] for name in ("from channel", "to channel", "increment"))

        def names_it(relation: Indices, channel: Integers) -> NDArray[np.bool_]:
            return np.asarray((channel <= last[relation]) & ((channel - first[relation]) % increment[relation] == 0))

        def shares_a_receiver(relation: Indices, channel: Integers) -> NDArray[np.bool_]:
            named_channel = channel - (channel - first[relation]) % increment[relation]
            return np.asarray(named_channel <= last[relation])

        found = self._search(shot, channel, names_it)
        if self.has_components:
            found = np.where(found == MISSING, self._search(shot, channel, shares_a_receiver), found)
        return found

    def _search(
        self, shot: Integers, channel: Integers, covers: Callable[[Indices, Integers], NDArray[np.bool_]]
    ) -> Indices:
        """Relations may be interleaved, so those of a record are tried in turn, back from the last that could fit."""
        found = np.full(len(shot), MISSING)
        traces = np.flatnonzero((channel >= 0) & (channel < _CHANNELS))
        relation = np.searchsorted(self._starts, shot[traces] * float(_CHANNELS) + channel[traces], side="right") - 1
        while len(traces):
            is_of_record = (relation >= 0) & (self._relations["record"][relation] == shot[traces])
            traces, relation = traces[is_of_record], relation[is_of_record]
            fits = covers(relation, channel[traces])
            found[traces[fits]] = relation[fits]
            traces, relation = traces[~fits], relation[~fits] - 1
        return found

    def _found(self, kind: str, relation: Indices, point: Doubles) -> Indices:
        """The rows of some points that these relations name."""
        finder, prefix = (self._source_finder, "") if kind == "S" else (self._receiver_finder, "receiver ")
        line = self._relations[prefix + "line"][relation]
        rows = finder.rows(line, _hundredths(point), self._relations[prefix + "index"][relation])
        if (rows == MISSING).any():
            at = int(np.argmax(rows == MISSING))
            name = list(self._line_numbers)[int(line[at])]
            raise InputError(
                f"{self._place(self._relations, int(relation[at]))} names point {point[at]:.10g} of line "
                f"{name if isinstance(name, str) else f'{name:.10g}'}, which has no {kind} record; add it"
            )
        return rows

    def _check_one_source_for_each_record(self) -> None:
        record, own = self._relations["record"], self._source_of_relation
        first = own[self._first_relation(record)]
        x, y = self.sources.values["x"], self.sources.values["y"]
        differs = (x[own] != x[first]) | (y[own] != y[first])
        if differs.any():
            at = int(differs.argmax())
            raise InputError(
                f"{self._place(self._relations, at)} gives field record {record[at]:.0f} a second source point; "
                "renumber or remove it"
            )

    def _place(self, records: Values, at: int) -> str:
        return f"line {records['line in file'][at]} of {self._names[int(records['file'][at])]}"

    def _points(self, kind: str) -> tuple[ListedPoints, RowFinder]:
        """In the unit of their first file. One that names no unit has that of the others."""
        usual = next(filter(None, self._metres), None)
        values = _joined(self._parts.pop(kind))
        metres = np.array([each or usual or 1.0 for each in self._metres])[values["file"].astype(np.intp)]
        # The first of equal points is found, so it must be one in use, and of those the last that is listed.
        order = np.lexsort((-np.arange(len(metres)), values["use"]))
        own_metres = float(metres[0]) if len(metres) else 1.0
        for name, each in values.items():
            values[name] = (each * (metres / own_metres) if name in LENGTHS else each)[order]
        keys = values["line"], _hundredths(values["point"]), values["index"]
        finder = RowFinder(*keys)
        self._warn_of_repeated_points(values, finder.rows(*keys))
        kept = {name: each for name, each in values.items() if name in (*LENGTHS, *TIMES)}
        if (values["use"] == _KILLED).any():
            kept[KILLED] = (values["use"] == _KILLED).astype(np.float64)
        return ListedPoints(kept, dict.fromkeys(LENGTHS, own_metres) if usual else {}), finder

    def _warn_of_repeated_points(self, values: Values, used: Indices) -> None:
        elsewhere = (values["x"] != values["x"][used]) | (values["y"] != values["y"][used])
        is_repeated = elsewhere & (values["use"] == _IN_USE)
        if is_repeated.any():
            at = int(used[is_repeated.argmax()])
            warn(
                f"{self._place(values, at)} lists point {values['point'][at]:.10g} again, at another place, and this "
                "place is used; remove one of the two, or give it another index"
            )

    def _points_in(self, records: Records) -> Values:
        """A permanent marker (PM) is no station, unless a relation names it. A killed point (KL) needs no position."""
        code = records.texts("code")
        use = np.select([np.isin(code, (b"PM", b"pm")), np.isin(code, (b"KL", b"kl"))], [_MARKER, _KILLED], _IN_USE)
        is_kept = use != _MARKER
        markers = records.only(~is_kept)
        is_kept[~is_kept] = np.isfinite([markers.values(name) for name in ("point", "x", "y")]).all(axis=0)
        records, use = records.only(is_kept), use[is_kept]
        values: dict[str, NDArray[Any]] = {"use": use.astype(np.int8), "line in file": records.lines}
        values["line"] = self._lines(records, "line")
        values["point"] = records.numbers("point")
        values["index"] = _whole(records, "index")
        for name in ("x", "y"):
            values[name] = records.numbers(name, np.nan)
            is_lacking = np.isnan(values[name]) & (use != _KILLED)
            if is_lacking.any():
                raise InputError(f"{records.fault(int(is_lacking.argmax()), name)}; correct it")
            values[name] = np.nan_to_num(values[name])
        values["elevation"] = records.numbers("elevation", np.nan)
        return values | _optional_fields(records)

    def _relations_in(self, records: Records) -> Values:
        values: dict[str, NDArray[Any]] = {"line in file": records.lines}
        for name in ("point", "from receiver", "to receiver"):
            values[name] = records.numbers(name)
        for name in ("record", "from channel", "to channel"):
            values[name] = np.trunc(records.numbers(name))
        for name in ("index", "receiver index", "increment"):
            values[name] = _whole(records, name)
        for name in ("line", "receiver line"):
            values[name] = self._lines(records, name)
        is_wrong = (values["from channel"] < 0) | (values["from channel"] >= _CHANNELS)
        if is_wrong.any():
            raise InputError(f"{records.fault(int(is_wrong.argmax()), 'from channel')}; correct it")
        return values

    def _lines(self, records: Records, field: str) -> Integers:
        """Line names are text in revision 0, and numbers since. So 7, 007 and 7.00 are one line."""
        distinct, which = np.unique(records.texts(field), return_inverse=True)
        numbers = []
        for text in distinct.tolist():
            name = text.decode("latin-1").strip()
            value = number_in(name)
            numbers.append(self._line_numbers.setdefault(name if value is None else value, len(self._line_numbers)))
        return np.array(numbers, np.int32)[which]


def _whole(records: Records, field: str) -> NDArray[np.int8]:
    """A field of one digit, in which a blank or a zero means 1."""
    return np.maximum(records.numbers(field, 1.0), 1).astype(np.int8)


def _hundredths(point: Doubles) -> Doubles:
    return np.round(100 * point)


def _optional_fields(records: Records) -> Values:
    """Those that any record fills."""
    found = {}
    for name in _OPTIONAL:
        values = records.values(name)
        if np.isinf(values).any():
            warn(f"{records.fault(int(np.isinf(values).argmax()), name)}, so it is not used; correct it")
        is_given = np.isfinite(values) & (values != 0)
        if is_given.any():
            found[name] = np.where(is_given, values / 1000 if name in TIMES else values, np.nan)
    return found


def _joined(parts: list[Values]) -> Values:
    """The records of several files. A field that only some of them fill is NaN in the others."""
    if len(parts) == 1:
        return parts[0]
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate([part.get(name, np.full(len(part["point"]), np.nan)) for part in parts]) for name in names
    }
