"""The field files of a line, as one trace list."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.core.errors import InputError, warn
from sfcrs.core.time_shifts import delayed
from sfcrs.io.tapes.corrections import Corrections
from sfcrs.io.tapes.file_words import reel_after, warn_of_unlike_files
from sfcrs.io.tapes.header_words import Selection, words_in
from sfcrs.io.tapes.other_formats import other_format
from sfcrs.io.tapes.reel import reel_keys
from sfcrs.io.tapes.samples import SAMPLE_TYPES
from sfcrs.io.tapes.seg2 import Seg2Tape, is_seg2
from sfcrs.io.tapes.segy import SegyTape
from sfcrs.io.tapes.shot_numbers import RepeatCheck
from sfcrs.io.tapes.sources import Source
from sfcrs.io.tapes.sps_records import is_sps
from sfcrs.io.tapes.station_tables import StationTables
from sfcrs.io.tapes.tape import Tape
from sfcrs.io.tapes.tape_parameters import TapeParameters
from sfcrs.io.trace_table import COLUMN, COLUMNS
from sfcrs.io.unapplied_words import WordCheck

_FIELD_SUFFIXES = {".sgy", ".segy", ".su", ".seg2", ".sg2", ".segd", ".sgd"}
_SPS_START = 1 << 16  # bytes, which hold the header of an SPS file and some records
_NAMED_FILES = 5  # in one message
_WIDEST_DELAYS = 10  # record lengths between the earliest and the latest start; more is a mistake


class FieldFiles:
    """Their traces in order, as far as they are selected, with the user's corrections to their headers."""

    def __init__(self, sources: Sequence[Source], given: TapeParameters, stations: StationTables | None) -> None:
        if given.format is not None and given.format not in SAMPLE_TYPES:
            raise InputError(f"format={given.format} is not one of {', '.join(map(str, SAMPLE_TYPES))}")
        self._given, self._stations = given, stations
        self._tapes = _tapes_among(sources, given, has_tables=stations is not None)
        _mark_components(self._tapes)
        self._corrections = Corrections(given, stations, self._tapes)
        selection = self._corrections.selection
        self.count = self._selected_count(selection) if selection else sum(tape.count for tape in self._tapes)
        self.unit = self._corrections.unit = self._unit()
        self.time = self._time_axis()
        self._is_aligned_here = given.t0 is None and any(tape.unheld_delays is not None for tape in self._tapes)
        if self._is_aligned_here:
            self.time = self._axis_of_all_delays(self.time)
        self._warn_of_files()

    def __str__(self) -> str:
        kinds = " and ".join(dict.fromkeys(map(str, self._tapes)))
        files = f"{len(self._tapes)} files of " if len(self._tapes) > 1 else ""
        return f"{files}{kinds}; {self.count} traces; times: {self.time}"

    def products(self, head: str | None) -> tuple[Product, Product]:
        """The trace list and its table of headers, which is named `head`."""
        reel = reel_after(self._tapes[0].reel(), self._corrections.amplitudes)
        keys = {"head": head or "", "lengthunit": self.unit, **reel_keys(reel)}
        table = Product((Axis(COLUMNS), Axis(self.count)), integers=True)
        return Product((self.time, Axis(self.count, label="Trace")), keys), table

    def chunks(self) -> Iterator[tuple[range, Integers, Singles]]:
        """The traces in order, some at a time: their numbers, header table and samples."""
        done, words, repeats = 0, WordCheck(), RepeatCheck()
        for number, tape in enumerate(self._tapes):
            for table, samples, delay, static in self._corrections.chunks(tape, with_samples=True):
                samples = np.pad(samples, ((0, 0), (0, self.time.n - samples.shape[1])))
                shift = static
                if self._is_aligned_here:
                    shift = static + delay - self.time.origin
                    table[:, COLUMN["delrt"]] = 0  # the time axis alone holds the start of all traces
                if shift.any():
                    samples = delayed(samples, shift / self.time.step)
                words.add(table)
                repeats.add(table, number)
                yield range(done, done + len(table)), table, samples
                done += len(table)
        words.warn()
        repeats.warn([tape.source.name for tape in self._tapes], has_tables=self._stations is not None)
        self._corrections.warn_of_statics()

    def _selected_count(self, selection: Selection) -> int:
        """Files without a selected trace are dropped, so that their sampling does not matter."""
        counts = [sum(len(each.table) for each in self._corrections.selected(tape, False)) for tape in self._tapes]
        if not any(counts):
            some_tapes = self._tapes[:: len(counts) // 50 + 1]
            tables = [table for tape in some_tapes for table, _ in self._corrections.numbered(tape, False)]
            found = {
                name: np.unique(np.concatenate([each[:, COLUMN[name]] for each in tables])) for name in selection.ranges
            }
            present = "; ".join(f"{name} runs from {values[0]} to {values[-1]}" for name, values in found.items())
            raise InputError(f"select={self._given.select} keeps no trace: {present}")
        self._tapes = [tape for tape, count in zip(self._tapes, counts, strict=True) if count]
        return sum(counts)

    def _unit(self) -> str:
        """That of the files. The tables' own serves only where the files state none, or several."""
        units = {tape.unit: tape.source.name for tape in self._tapes if tape.unit}
        if self._stations and self._stations.unit and len(units) != 1:
            return self._stations.unit
        if len(units) > 1:
            listed = " and ".join(f"{name} in {unit}" for unit, name in units.items())
            raise InputError(
                f"the files differ in their unit of length: {listed}; correct them, or read them separately"
            )
        return next(iter(units), "")

    def _time_axis(self) -> Axis:
        """That of the first trace, as long as the longest."""
        first, longest = self._tapes[0], max(self._tapes, key=lambda tape: tape.time.n)
        for tape in self._tapes:
            if abs(tape.time.step / first.time.step - 1) > 1e-6:
                raise InputError(
                    f"{tape.source.name} has a sample interval of {tape.time.step:g} s, and {first.source.name} of "
                    f"{first.time.step:g} s; resample them or read them separately, or give dt= if a header is wrong"
                )
        if shorter := [tape for tape in self._tapes if tape.time.n < longest.time.n]:
            warn(
                f"{len(shorter)} of the files have fewer than {longest.time.n} samples, and are padded with zeros; "
                f"the first is {shorter[0].source.name}"
            )
        origin = float(next(self._corrections.chunks(first, with_samples=False)).delay[0])
        return replace(first.time, n=longest.time.n, origin=origin)

    def _axis_of_all_delays(self, time: Axis) -> Axis:
        """Where the headers cannot hold the delays, the traces are put on one axis that is long enough for all."""
        chunks = (chunk for tape in self._tapes for chunk in self._corrections.chunks(tape, with_samples=False))
        ends = [extreme(chunk.delay) for chunk in chunks for extreme in (np.min, np.max)]
        earliest, latest = float(min(ends)), float(max(ends))
        more = (latest - earliest) / time.step
        if not more <= _WIDEST_DELAYS * time.n:
            raise InputError(
                f"the delays of the field files run from {earliest:g} to {latest:g} s, far more than a record is long; "
                "read them separately, or give t0="
            )
        return replace(time, n=time.n + round(more), origin=earliest)

    def _warn_of_files(self) -> None:
        """One warning for each topic, however many files it concerns. None for what the user has settled."""
        settled = {*self._corrections.amplitudes, *(["delay"] if self._given.t0 is not None else [])}
        remarks: dict[str, list[str]] = {}
        for tape in self._tapes:
            for topic, remark in tape.remarks.items():
                remarks.setdefault(topic, []).append(remark)
        for topic, (first, *others) in remarks.items():
            if topic not in settled:
                warn(first + (f" (the same holds for {len(others)} more of the files)" if others else ""))
        warn_of_unlike_files(self._tapes, self._corrections.amplitudes)
        if self._stations:
            self._stations.warn_of_doubtful_units(self.unit if any(tape.unit for tape in self._tapes) else "")


def _mark_components(tapes: Sequence[Tape]) -> None:
    """SEG-2 names its components in words. They need a trid only where the line has several."""
    records = [tape for tape in tapes if isinstance(tape, Seg2Tape)]
    has_several = len({component for tape in records for component in tape.components}) > 1
    for tape in records:
        tape.marks_components = has_several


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


def _tapes_among(sources: Sequence[Source], given: TapeParameters, has_tables: bool) -> list[Tape]:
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
    skipped = [source for source, _ in refused if not (has_tables and is_sps_file(source))]
    if skipped:
        names = [source.path.name for source in skipped if source.path]
        more = f" and {len(names) - _NAMED_FILES} more" if len(names) > _NAMED_FILES else ""
        warn(f"these are not field files, and are skipped: {', '.join(names[:_NAMED_FILES])}{more}")
    return tapes


def is_sps_file(source: Source) -> bool:
    """SPS files often lie beside the shots."""
    return is_sps(source.read(0, _SPS_START).decode("latin-1"))


def _kind_of(source: Source) -> str:
    """The suffix of its name. Recorders that number their files in the suffix, or give none, make one kind."""
    name = source.path.name.lower().removesuffix(".gz") if source.path else ""
    stem, dot, suffix = name.rpartition(".")
    if dot and stem and not suffix.isdecimal():
        return dot + suffix
    return "numbered" if any(each.isdecimal() for each in name) else name
