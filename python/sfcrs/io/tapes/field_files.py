"""The field files of a line, as one trace list."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.core.errors import InputError, warn
from sfcrs.io.tapes.header_words import Selection, words_in
from sfcrs.io.tapes.other_formats import other_format
from sfcrs.io.tapes.reel import reel_keys
from sfcrs.io.tapes.samples import SAMPLE_TYPES
from sfcrs.io.tapes.seg2 import Seg2Tape, is_seg2
from sfcrs.io.tapes.segy import SegyTape
from sfcrs.io.tapes.sources import Source
from sfcrs.io.tapes.station_tables import StationTables
from sfcrs.io.tapes.tape import Tape
from sfcrs.io.tapes.tape_parameters import TapeParameters
from sfcrs.io.trace_table import COLUMN, COLUMNS, delays_in, set_delays

_FIELD_SUFFIXES = {".sgy", ".segy", ".su", ".seg2", ".sg2", ".segd", ".sgd"}


class FieldFiles:
    """Their traces in order, as far as they are selected, with the user's corrections to their headers."""

    def __init__(self, sources: Sequence[Source], given: TapeParameters, stations: StationTables | None) -> None:
        if given.format is not None and given.format not in SAMPLE_TYPES:
            raise InputError(f"format={given.format} is not one of {', '.join(map(str, SAMPLE_TYPES))}")
        self._given, self._stations = given, stations
        self._selection = Selection(given.select) if given.select else None
        self._tapes = _tapes_among(sources, given)
        self.count = self._selected_count(self._selection) if self._selection else sum(t.count for t in self._tapes)
        self.unit, self.time = self._unit(), self._time_axis()

    def __str__(self) -> str:
        kinds = " and ".join(dict.fromkeys(map(str, self._tapes)))
        files = f"{len(self._tapes)} files of " * (len(self._tapes) > 1)
        return f"{files}{kinds}; {self.count} traces; times: {self.time}"

    def products(self, head: str | None) -> tuple[Product, Product]:
        """The trace list and its table of headers, which is named `head`."""
        keys = {"head": head or "", "lengthunit": self.unit, **reel_keys(self._tapes[0].reel())}
        table = Product((Axis(COLUMNS), Axis(self.count)), integers=True)
        return Product((self.time, Axis(self.count, label="Trace")), keys), table

    def chunks(self) -> Iterator[tuple[range, Integers, Singles]]:
        """The traces in order, some at a time: their numbers, header table and samples."""
        done = 0
        for tape in self._tapes:
            for table, samples in self._corrected(tape, with_samples=True):
                padded = np.pad(samples, ((0, 0), (0, self.time.n - samples.shape[1])))
                yield range(done, done + len(table)), table, padded
                done += len(table)

    def _corrected(self, tape: Tape, with_samples: bool) -> Iterator[tuple[Integers, Singles]]:
        given = self._given
        for table, samples in tape.chunks(with_samples):
            if self._stations:
                record = table[:, COLUMN["fldr"]]
                record[record == 0] = tape.source.number_in_name or 0
            kept = self._selection.keeps(table) if self._selection else slice(None)
            table, samples = table[kept], samples[kept]
            if not len(table):
                continue
            if self._stations:
                self._stations.place(table, tape.source.name)
            if given.t0 is not None and not set_delays(table, np.full(len(table), given.t0)):
                table[:, COLUMN["delrt"]] = 0  # no header can hold it, as for radar: the time axis alone does
            if given.lag:
                delay = delays_in(table) - delays_in(table, "laga") - delays_in(table, "lagb")
                table[:, [COLUMN["laga"], COLUMN["lagb"]]] = 0
                if not set_delays(table, delay):
                    raise InputError(f"the lag times of {tape.source.name} give a delay that no trace header can hold")
            yield table, samples

    def _selected_count(self, selection: Selection) -> int:
        """Files without a selected trace are dropped, so that their sampling does not matter."""
        counts = [sum(len(table) for table, _ in self._corrected(tape, with_samples=False)) for tape in self._tapes]
        if not any(counts):
            tables = [table for tape in self._tapes[:: len(counts) // 50 + 1] for table, _ in tape.chunks(False)]
            found = {
                name: np.unique(np.concatenate([each[:, COLUMN[name]] for each in tables])) for name in selection.ranges
            }
            present = "; ".join(f"{name} runs from {values[0]} to {values[-1]}" for name, values in found.items())
            raise InputError(f"select={self._given.select} keeps no trace: {present}")
        self._tapes = [tape for tape, count in zip(self._tapes, counts, strict=True) if count]
        return sum(counts)

    def _unit(self) -> str:
        if self._stations and self._stations.unit:
            return self._stations.unit
        units = {tape.unit: tape.source.name for tape in self._tapes if tape.unit}
        if len(units) > 1:
            listed = " and ".join(f"{name} in {unit}" for unit, name in units.items())
            raise InputError(f"the files differ in their unit of length: {listed}; correct them, or read them apart")
        return next(iter(units), "")

    def _time_axis(self) -> Axis:
        """That of the first trace, as long as the longest."""
        first, longest = self._tapes[0], max(self._tapes, key=lambda tape: tape.time.n)
        for tape in self._tapes:
            if abs(tape.time.step / first.time.step - 1) > 1e-6:
                raise InputError(
                    f"{tape.source.name} has a sample interval of {tape.time.step:g} s, and {first.source.name} of "
                    f"{first.time.step:g} s; resample them or read them apart, or give dt= if a header is wrong"
                )
        if shorter := [tape for tape in self._tapes if tape.time.n < longest.time.n]:
            warn(
                f"{len(shorter)} of the files have fewer than {longest.time.n} samples, and are padded with zeros; "
                f"the first is {shorter[0].source.name}"
            )
        as_stored, corrected = (next(each)[0] for each in (first.chunks(False), self._corrected(first, False)))
        origin = first.time.origin + float(delays_in(corrected)[0] - delays_in(as_stored)[0])
        return replace(first.time, n=longest.time.n, origin=origin if self._given.t0 is None else self._given.t0)


def _opened(source: Source, given: TapeParameters) -> Tape:
    if not source.size:
        raise InputError(f"{source.name} is empty; copy it again")
    words = words_in(given.words)
    try:
        if not is_seg2(source):
            return SegyTape(source, given.format, given.dt, words)
    except InputError as error:
        raise InputError(other_format(source) or str(error)) from None
    if words or given.format:
        raise InputError(f"{'words' if words else 'format'}= describes SEG-Y, but {source.name} is SEG-2; leave it out")
    return Seg2Tape(source, given.dt)


def _tapes_among(sources: Sequence[Source], given: TapeParameters) -> list[Tape]:
    """A folder's other files are skipped. One that is named like its field files must be one."""
    tapes, refused = [], []
    for source in sources:
        try:
            tapes.append(_opened(source, given))
        except InputError as error:
            if not source.from_folder:
                raise
            refused.append((source, error))
    expected = _FIELD_SUFFIXES | {_kind_of(tape.source) for tape in tapes}
    for source, refusal in sorted(refused, key=lambda each: -each[0].size):
        if not tapes or _kind_of(source) in expected:
            raise refusal
    if refused:
        names = [source.path.name for source, _ in refused if source.path]
        warn(f"skipped, as no field files: {', '.join(names[:5])}" + f" and {len(names) - 5} more" * (len(names) > 5))
    return tapes


def _kind_of(source: Source) -> str:
    """The suffix of its name. Recorders that number their files in the suffix, or give none, make one kind."""
    name = source.path.name.lower().removesuffix(".gz") if source.path else ""
    stem, dot, suffix = name.rpartition(".")
    if dot and stem and not suffix.isdecimal():
        return dot + suffix
    return "numbered" if any(each.isdecimal() for each in name) else name
