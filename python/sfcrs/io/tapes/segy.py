"""Reading the traces of a SEG-Y or SU file.

segyio cannot do this: it has to be told the kind and the byte order, and it misreads unnormalised IBM floats.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Bytes, Doubles, Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.io.tapes.file_words import file_words, has_layout_stanza, remarks_on
from sfcrs.io.tapes.header_words import Word, apply_extension, apply_words, extended_interval
from sfcrs.io.tapes.layouts import BINARY_HEADER, REEL_BYTES, TapeLayout, binary_header, layouts
from sfcrs.io.tapes.reel import big_endian_reel, is_text
from sfcrs.io.tapes.samples import IBM, IEEE, SAMPLE_TYPES, decoded_samples
from sfcrs.io.tapes.sources import Source
from sfcrs.io.tapes.tape import CHUNK_BYTES
from sfcrs.io.trace_table import COLUMN, FIRST_SEGY_ONLY, HEADER_BYTES, LARGEST_SHORT, TIME_SCALARS, delays_in, unpack

_PROBES = 32  # pairs of traces, spread over the file, from which its layout, byte order and format are judged
_LONGEST_TRACE = 1 << 28  # bytes
_LARGEST_JUMP = 32  # between the exponents of two samples; a larger one counts as this, so that no spike decides
_FEWEST_TO_JUDGE = 200  # samples, below which the share of leading zeros is too uncertain to tell IBM from IEEE
_SU_D1 = 180  # SU's own sample interval, a float in seconds


class _Doubts(NamedTuple):
    """What speaks against a layout, weightiest first. The layout whose doubts sort first is taken."""

    out_of_step: bool  # the trace headers differ in ns, so they are probably not headers
    left_over: bool  # the file does not end with a whole trace
    is_su: bool
    unlike_the_first: float  # the share of headers whose sampling differs from the first one's
    digits: float  # the mean number of binary digits in the first header's words; swapped bytes make them large
    fewer_extra_headers: int
    trace_bytes: int  # a multiple of the true length also finds a header everywhere, so the shorter is preferred


class SegyTape:
    """`code` and `dt` overrule the sample format and interval that the file states."""

    def __init__(self, source: Source, code: int | None, dt: float | None, words: Sequence[Word]) -> None:
        self.source, self._words = source, words
        self.layout = layout = self._best_layout(code)
        self.count, self.unit = self._traces_in(layout), layout.unit
        probes = self._probes(layout, layout.trace_bytes)
        self._sample_order = self._order_of_samples(probes[:, layout.header_bytes :])
        if layout.code == IBM and code is None:
            self._check_ibm(probes[:, layout.header_bytes :])
        table = self._table(probes)
        self.time = self._time_axis(probes, table, dt)
        self.unheld_delays: Doubles | None = None
        self.remarks = remarks_on(source.name, file_words(self), self.time.n * self.time.step)
        if not words and has_layout_stanza(self.reel()):
            self.remarks["layout"] = (
                f"a text stanza of {source.name} declares its own layout of the trace headers, which is not read; "
                "give any words that lie elsewhere with words="
            )
        self._note_odd_delay(table)

    def __str__(self) -> str:
        layout = self.layout
        kind = "SU" if layout.su else f"SEG-Y of format {layout.code}"
        mixed = "" if self._sample_order == layout.order else " headers only"
        return f"{kind}, {'big' if layout.order == '>' else 'little'}-endian{mixed}"

    def reel(self) -> bytes:
        layout = self.layout
        return b"" if layout.su else big_endian_reel(self.source.read(0, min(layout.start, CHUNK_BYTES)), layout.order)

    def chunks(self, with_samples: bool) -> Iterator[tuple[Integers, Singles]]:
        layout, intervals = self.layout, set[int]()
        step = max(CHUNK_BYTES // layout.trace_bytes, 1)
        for first in range(0, self.count, step):
            count = min(step, self.count - first)
            data = self.source.read(layout.start + first * layout.trace_bytes, count * layout.trace_bytes)
            raw = np.frombuffer(data, np.uint8).reshape(count, -1)
            intervals |= set(unpack(raw[:, :HEADER_BYTES], layout.order)[:, COLUMN["dt"]].tolist()) - {0}
            if len(intervals) > 1:
                raise InputError(
                    f"the traces of {self.source.name} differ in sample interval (dt), or in length; "
                    "resample or split it"
                )
            if with_samples:
                samples = decoded_samples(raw[:, layout.header_bytes :], layout.code, self._sample_order)
            else:
                samples = np.zeros((count, 0), np.float32)
            yield self._table(raw), samples

    def _table(self, raw: Bytes) -> Integers:
        layout = self.layout
        table = unpack(raw[:, :HEADER_BYTES], layout.order)
        if layout.su:
            table[:, FIRST_SEGY_ONLY:] = 0  # SU's d1, f1 and so on are no cdpx, cdpy or time scalar
        if layout.extra_headers:
            apply_extension(table, raw[:, HEADER_BYTES : 2 * HEADER_BYTES], layout.order)
        apply_words(table, raw[:, : layout.header_bytes], layout.order, self._words)
        return table

    def _traces_in(self, layout: TapeLayout) -> int:
        return (self.source.size - layout.start - layout.trailer_bytes) // layout.trace_bytes

    def _probes(self, layout: TapeLayout, length: int) -> Bytes:
        """The first bytes of some traces."""
        count = self._traces_in(layout)
        pairs = max(min(_PROBES, CHUNK_BYTES // length), 1)
        numbers = np.unique(np.minimum(np.linspace(0, count - 1, pairs).astype(int)[:, None] + [0, 1], count - 1))
        starts = [layout.start + number * layout.trace_bytes for number in numbers.tolist()]
        return np.frombuffer(self.source.read_pieces(starts, length), np.uint8).reshape(len(numbers), length)

    def _doubt(self, layout: TapeLayout) -> _Doubts:
        table = unpack(self._probes(layout, HEADER_BYTES), layout.order)
        lengths, intervals = table[:, COLUMN["ns"]], table[:, COLUMN["dt"]]
        only_ns_is_stale = not layout.su and intervals[0] > 0 and (intervals == intervals[0]).all()
        out_of_step = len(set(lengths.tolist()) - {0}) > 1 and not only_ns_is_stale
        left_over = (self.source.size - layout.start - layout.trailer_bytes) % layout.trace_bytes > 0
        unlike_the_first = float(np.mean((intervals != intervals[0]) | (intervals == 0) & (lengths != lengths[0])))
        digits = np.log2(1 + np.abs(table[0, : COLUMN["dt"] + 1].astype(float))).mean()
        if not table[0].any():
            digits = np.inf
        return _Doubts(
            out_of_step=out_of_step,
            left_over=left_over,
            is_su=layout.su,
            unlike_the_first=unlike_the_first,
            digits=float(digits),
            fewer_extra_headers=-layout.extra_headers,
            trace_bytes=layout.trace_bytes,
        )

    def _best_layout(self, code: int | None) -> TapeLayout:
        name, raw = self.source.name, self.source.read(0, CHUNK_BYTES)
        possible = [each for each in layouts(raw, self.source.size, code) if each.trace_bytes <= _LONGEST_TRACE]
        doubts = {layout: self._doubt(layout) for layout in possible if self._traces_in(layout) > 0}
        best = min(doubts, key=doubts.__getitem__, default=None)
        if best and not (doubts[best].out_of_step or doubts[best].left_over):
            return best
        stated = min(int(binary_header(raw, order)["format"]) for order in "<>")
        starts_like_segy = len(raw) > REEL_BYTES and is_text(raw[:80])
        is_unsupported = 0 < stated <= max(SAMPLE_TYPES) and stated not in SAMPLE_TYPES
        if starts_like_segy and is_unsupported:
            raise InputError(
                f"{name} has the sample format {stated}, which is not supported; convert it, or give format="
            )
        if best is None:
            cause = "holds no whole trace: it is truncated, or" if possible else "is"
            raise InputError(
                f"{name} {cause} neither SEG-Y nor SU nor SEG-2; if only its format code is wrong, give format="
            )
        if doubts[best].out_of_step:
            raise InputError(f"the traces of {name} differ in length (ns), or it is damaged; rewrite it")
        raise InputError(
            f"{name} is truncated: it ends inside trace {self._traces_in(best) + 1} "
            f"(of {best.samples} samples each); copy it again"
        )

    def _order_of_samples(self, raw: Bytes) -> str:
        """In the right byte order, the exponents of neighbouring floats are alike."""
        order = self.layout.order
        if self.layout.code != IEEE:
            return order
        other = "<" if order == ">" else ">"

        def oddness(each: str) -> float:
            bits = raw.view(each + "u4").astype(np.uint32).ravel() << 1  # without the sign
            exponents = (bits[bits != 0] >> 24).astype(np.int16)
            jumps = np.abs(np.diff(exponents))
            denormals = np.count_nonzero(exponents == 0)  # true samples are seldom so small
            return float(np.minimum(jumps, _LARGEST_JUMP).sum() + _LARGEST_JUMP * denormals)

        return other if 2 * oddness(other) < oddness(order) else order

    def _check_ibm(self, raw: Bytes) -> None:
        """An IBM float's first hexadecimal digit is not zero; in one IEEE float of sixteen those bits are.

        Unnormalised IBM floats have such zeros too, but they keep one exponent along a trace.
        """
        bits = np.ascontiguousarray(raw).view(self._sample_order + "u4")
        bits = bits[bits & 0xFFFFFF != 0]
        if len(bits) <= _FEWEST_TO_JUDGE:
            return
        has_zeros_like_ieee = 0.03 < np.mean(bits & 0xF00000 == 0) < 0.15  # about half to twice one in sixteen
        exponent_varies = np.mean(np.diff(bits >> 24 & 0x7F) != 0) > 0.05
        if has_zeros_like_ieee and exponent_varies:
            raise InputError(
                f"{self.source.name} says that its samples are IBM floats, but they look like IEEE; "
                "give format=5 to read them as IEEE, or format=1 to read them as IBM"
            )

    def _note_odd_delay(self, table: Integers) -> None:
        name, delay = self.source.name, table[:, COLUMN["delrt"]]
        scalar = table[delay != 0, COLUMN["tscalar"]]
        is_odd = ~np.isin(np.abs(scalar), (0, 1, *TIME_SCALARS))
        has_time_scalar = not self.layout.su and self.reel()[BINARY_HEADER["major"][0]] in (1, 2)
        if self.time.last < 0:
            self.remarks["delay"] = (
                f"the delay of {name} (delrt) is {self.time.origin:g} s, so the whole record would come before the "
                f"shot; a delay of over {LARGEST_SHORT} ms overflows that word: give the true one as t0="
            )
        elif has_time_scalar and is_odd.any():
            self.remarks["delay"] = (
                f"the time scalar of {name} (bytes 215-216) is {scalar[is_odd][0]}, which is no power of ten, so the "
                "delay (delrt) is taken in milliseconds; if that is wrong, give t0="
            )

    def _time_axis(self, probes: Bytes, table: Integers, dt: float | None) -> Axis:
        layout = self.layout
        in_traces = float(table[:, COLUMN["dt"]].max())
        if layout.su and not in_traces:
            in_traces = float(f"{1e6 * float(probes[0, _SU_D1 : _SU_D1 + 4].view(layout.order + 'f4')[0]):.6g}")
        interval = layout.interval
        if layout.extra_headers and (exact := extended_interval(probes[:, HEADER_BYTES:], layout.order)):
            interval = exact
        elif dt is None and layout.interval and in_traces and abs(in_traces - layout.interval) >= 1:
            warn(
                f"the binary header's sample interval ({layout.interval:g} us) is used, but the traces say "
                f"{in_traces:g} us; give dt= in seconds to choose"
            )
        step = dt or (interval or in_traces) / 1e6
        if not 0 < step < np.inf:
            raise InputError(f"{self.source.name} states no sample interval; give dt= in seconds")
        return Axis(layout.samples, float(delays_in(table)[0]), step, "Time", "s")
