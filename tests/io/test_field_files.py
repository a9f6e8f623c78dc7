"""sfcrsread on files as they come from the field, and sfcrswrite giving them back."""

import gzip
import io
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st

from files import keys_of, read_rsf, refusal, sh, write_tape
from sfcrs import InputError
from sfcrs.core.dataset import ArrayDataset
from sfcrs.core.header import Header
from sfcrs.io.export import Export
from sfcrs.io.input_parameters import PrestackInput
from sfcrs.io.tapes import sources
from sfcrs.io.tapes.field_files import FieldFiles
from sfcrs.io.tapes.tape_parameters import TapeParameters
from sfcrs.io.tapes.tape_writer import TapeWriter
from tapes import CHANNEL, GX, RECORDS, SHOT, SPREAD, SX, seg2, segy, shot, write

REVISION_2 = (3501, "B", 2)
orders, seeds = st.sampled_from("<>"), st.integers(0, 2**32)
pytestmark = pytest.mark.filterwarnings("ignore::sfcrs.InputWarning")


def opened(content, **parameters):
    found = sources.Sources(None, lambda *_: None).named([write("line.bin", content)], "tape=")
    return FieldFiles(found, TapeParameters(**parameters), None)


def read(content, **parameters):
    """The samples, the table and the time axis, within this process."""
    files = opened(content, **parameters)
    _, tables, samples = zip(*files.chunks(), strict=True)
    return np.concatenate(samples), np.concatenate(tables), files.time


@pytest.fixture
def folder():
    for number in range(1, 13):
        content = shot(number, order="<>"[number % 2])
        write(f"shots/rec-{number}.sgy" + ".gz" * (number == 3), gzip.compress(content) if number == 3 else content)


@pytest.mark.parametrize(
    "command",
    [
        "sfcrsread tape=shots",
        "sfcrsread 'tape=shots/rec-*'",
        "sfcrsread 'tape=shots/rec-?.sgy*,shots/rec-10.sgy,shots/rec-1[12].sgy'",
        "sfcrsread < all.sgy",
        "gzip < all.sgy | sfcrsread tape=-",
        "sfcrsread tape=<(cat all.sgy)",
        "cp all.sgy 'a,[b].sgy'; sfcrsread 'tape=a,[b].sgy'",
    ],
)
def test_one_line_from_any_sources(command, folder):
    write("all.sgy", segy(**SPREAD))
    assert sh(f"{command} tfile=h.rsf > d.rsf").stderr == ""
    assert np.array_equal(read_rsf("d.rsf"), RECORDS) and np.array_equal(read_rsf("h.rsf")[:, 23], GX)


def test_a_folder_s_other_files_are_skipped_but_a_broken_record_is_not(folder):
    for name in ("observer.txt", "README", ".hidden", "h.rsf"):
        write(f"shots/{name}", "wind from the west\n" * 300)
    assert "are skipped: README, observer.txt" in sh("sfcrsread tape=shots > d.rsf").stderr
    assert len(read_rsf("d.rsf")) == 144
    write("shots/rec-5.sgy", shot(5)[:-9])
    assert "rec-5.sgy is truncated" in refusal("sfcrsread tape=shots > e.rsf")


def test_records_that_differ(folder):
    write("shots/rec-2.sgy", segy(RECORDS[12:24, :60]))
    assert "padded with zeros; the first is tape=shots/rec-2.sgy" in sh("sfcrsread tape=shots > d.rsf").stderr
    assert np.array_equal(read_rsf("d.rsf")[12:24], RECORDS[12:24] * (np.arange(80) < 60))
    write("shots/rec-2.sgy", shot(2, dt=2000, binary=[(3217, "H", 2000)]))
    assert "rec-2.sgy has a sample interval of 0.002" in refusal("sfcrsread tape=shots > e.rsf")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tape='shots/*.su'", "matches no field file"),
        ("tape=shots,shots/rec-1.sgy", "twice"),
        ("tfile=h.rsf", "tape= is required"),
        ("tape=shots tfile=shots/rec-1.sgy", "would overwrite tape="),
        ("tape=shots select=fldr:99", "keeps no trace: fldr runs from 1 to 12"),
        ("tape=shots select=flder:1", "did you mean fldr"),
        ("tape=shots words=sx=181", "must be NAME:BYTE"),
        ("tape=shots words=sx:239", "reaches past"),
        ("tape=shots tmpdatapath=/no/such/folder/", "tmpdatapath="),
    ],
)
def test_mistakes(arguments, cause, folder):
    assert cause in refusal(f"sfcrsread {arguments} > d.rsf")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes.fromhex("0012 8058 000000000000 17 13") + bytes(range(256)) * 40, "is SEG-D, which is not supported"),
        (b"   1SD2.1RECORD" + bytes(9000), "is SEG-D"),
        (b"000001D STA" + bytes(4085), "is miniSEED"),
        (b"PK\x03\x04" + bytes(9000), "zip archive"),
        (segy(binary=[(3225, "H", 4)]), "sample format 4, which is not supported"),
        (gzip.compress(segy())[:-400], "gzip file that is truncated"),
    ],
    ids=range(6),
)
def test_other_formats_are_named(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_limits(folder, monkeypatch):
    """The bomb would unpack to 64 GB; its damaged end shows that it is refused long before."""
    write("bomb.gz", gzip.compress(bytes(64 << 20)) * 1000 + b"never reached")
    assert "unpacks to over 100 times its size" in refusal("ulimit -f 500000; sfcrsread tape=bomb.gz > d.rsf")
    monkeypatch.setattr(sources, "MOST_FILES", 11)
    with pytest.raises(InputError, match="over 11 files"):
        sources.Sources(None, lambda *_: None).named(["shots"], "tape=")


@settings(max_examples=150)
@given(seeds, orders, st.sampled_from([2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16]), st.data())
def test_any_revision_2_file(seed, order, code, data):
    extra, trailers, stanzas = (data.draw(st.integers(0, 2)) for _ in range(3))
    shape = data.draw(st.integers(1, 9)), data.draw(st.integers(4, 70))
    traces = np.random.default_rng(seed).integers(0 if code >= 10 else -100, 100, shape) * (
        1 if code in (8, 16) else 251
    )
    counted = data.draw(st.booleans())  # or else ended by a stanza, and by the number of traces
    closing = data.draw(st.sampled_from(["((SEG: EndText))", "((SEG: ENDTEXT))"])).ljust(3200).encode("cp037")
    binary = [REVISION_2, (3217, "H", 62), (3273, "d", 62.5), (3507, data.draw(st.sampled_from("HI")), extra)]
    binary += [(3505, "h", stanzas + 1 if counted else -1), (3529, "i", trailers if counted else -1)]
    binary += [] if counted else [(3513, "Q", len(traces))]
    content = segy(
        traces, order, code, binary=binary, stanzas=b" " * 3200 * stanzas + closing, dt=62, cdp=np.arange(len(traces)),
        extension=lambda _: b"\7" * 240 * extra, trailer=b" " * 3200 * trailers,
    )  # fmt: skip
    samples, table, time = read(content)
    assert np.array_equal(samples, traces) and time.step == pytest.approx(62.5e-6)
    assert np.array_equal(table[:, 5], np.arange(len(traces)))


def test_the_first_extra_header_overrules_the_coordinates():
    def extension(k):
        return struct.pack(">96x4d104x8s", SX[k] + 0.25, 0, GX[k] + 0.5, 0, b"SEG00001")

    table = read(segy(binary=[REVISION_2, (3507, "I", 1)], extension=extension, sx=1, sy=7))[1]
    assert np.array_equal(table[:, 21:24] / -table[:, 20:21], np.transpose([SX + 0.25, 7 + 0 * SX, GX + 0.5]))


@given(st.lists(st.tuples(st.booleans(), st.integers(50, 80), st.integers(0, 2**24 - 1)), min_size=4, max_size=20))
def test_ibm_floats_need_not_be_normalised(numbers):
    bits = [sign << 31 | exponent << 24 | fraction for sign, exponent, fraction in numbers]
    expected = [(-1) ** sign * fraction / 2**24 * 16.0 ** (exponent - 64) for sign, exponent, fraction in numbers]
    assert read(segy([bits], code=10, binary=[(3225, "H", 1)]))[0][0].tolist() == expected


@pytest.mark.parametrize("stale", [{"ns": 220}, {"ns": 10}, {"ns": CHANNEL}, {"binary": [(3221, "H", 10)]}])
def test_a_stale_sample_count(stale):
    """220 samples make one trace of two, and 10 make two of one."""
    assert np.array_equal(read(segy(**SPREAD, **stale))[0], RECORDS)


def test_su_s_own_words_are_not_coordinates():
    write_tape("line.su", RECORDS, su=True, dt=0, cdpx=np.float32(62.5e-6).view("i4"), cdpy=np.float32(1).view("i4"))
    _, table, time = read(Path("line.su").read_bytes())
    assert not table[:, 71:].any() and time.step == pytest.approx(62.5e-6)


@given(seeds, orders, st.integers(1, 5), st.integers(1, 6), st.integers(1, 9))
def test_any_seg2_file(seed, order, code, count, fours):
    traces = np.random.default_rng(seed).integers(-30000, 30000, (count, 4 * fours)) * (1 if code == 1 else 64)
    common = ["SAMPLE_INTERVAL 0.0000625", "DELAY -0.0125", "SOURCE_LOCATION 10.5 20 3.25", "DESCALING_FACTOR 0.5"]
    strings = [[*common, f"RECEIVER_LOCATION {12.75 + k}", f"CHANNEL_NUMBER {k + 7}"] for k in range(count)]
    samples, table, time = read(seg2(traces, strings, order, code))
    assert np.array_equal(samples, 0.5 * traces) and (time.origin, time.step) == (-0.0125, 62.5e-6)
    assert (table[:, 21:25] / -table[:, 20:21]).tolist() == [[10.5, 20, 12.75 + k, 0] for k in range(count)]
    assert table[-1, [3, 13, 19, 35, 82]].tolist() == [count + 6, 3250, -1000, -125, -10]


SOUND = {
    "SEG-Y": segy(RECORDS[:3, :9], binary=[REVISION_2]),
    "SEG-2": seg2(RECORDS[:3, :8], [["SAMPLE_INTERVAL 0.004", "DELAY 0", "SOURCE_LOCATION 1"]] * 3),
}


@pytest.mark.parametrize("kind", SOUND)
@settings(max_examples=400)
@given(st.data())
def test_any_damage_is_read_or_refused_in_one_line(kind, data):
    content = bytearray(SOUND[kind])
    for _ in range(data.draw(st.integers(1, 5))):
        content[data.draw(st.integers(3200 * (kind == "SEG-Y"), len(content) - 1))] = data.draw(st.integers(0, 255))
    with suppress(InputError):
        samples, table, time = read(bytes(content[: data.draw(st.just(None) | st.integers(0, len(content)))]))
        assert samples.shape == (len(table), time.n) and 0 < time.step < np.inf


def test_words_at_other_bytes_and_of_other_types():
    ibm = [0x44000000 | int(each) << 8 for each in GX]  # 16⁴ times a fraction of 24 bits
    content = segy(f_181=SX + 0.25, I_185=ibm, d_193=SX / 8, h_205=CHANNEL, i_209=SHOT, scalco=-10)
    table = read(content, words="sx:181:float,gx:185:ibm,selev:193:double,tracf:205:int16,fldr:209")[1]
    assert table[:, 21] / -table[:, 20] == pytest.approx((SX + 0.25) / 10)
    assert table[:, 23] / -table[:, 20] == pytest.approx(GX / 10) and table[:, 13] / -table[:, 19] == pytest.approx(
        SX / 8
    )
    assert np.array_equal(table[:, 2:4].T, [SHOT, CHANNEL])


def test_selection_and_the_first_sample_s_time():
    content = segy(**SPREAD, trid=12 + CHANNEL % 3, delrt=10 * SHOT, laga=4 * (SHOT == 3))
    samples, _, time = read(content, select="trid:13,fldr:3..5,9")
    assert np.array_equal(samples, RECORDS[(CHANNEL % 3 == 1) & np.isin(SHOT, (3, 4, 5, 9))])
    assert time.origin == pytest.approx(0.03)
    assert read(content, select="fldr:3", lag=True)[2].origin == pytest.approx(0.026)
    _, table, time = read(content, t0=-0.0205)
    assert time.origin == -0.0205 and set(table[:, 35]) == {-205} and set(table[table[:, 33] > 0, 33]) == {40}


@given(seeds, st.sampled_from(["cp037", "ascii"]), st.integers(0, 2), st.sampled_from([0, 1, -10, 100]))
def test_reading_and_writing_changes_no_byte(seed, encoding, stanzas, time_scalar):
    random = np.random.default_rng(seed)
    text = bytes(random.integers(32, 127, 3200 * (1 + stanzas)).tolist()).decode().encode(encoding)
    words = {f"i_{byte}": random.integers(-(2**31), 2**31, 5) for byte in range(1, 240, 4) if byte not in (113, 117)}
    binary = [(3201, "i", 77), (3229, "H", 1), (3255, "H", 2), (3501, "B", 1), (3505, "H", stanzas)]
    traces = random.standard_normal((5, 11))
    content = segy(traces, text=text[:3200], stanzas=text[3200:], binary=binary, **words, tscalar=time_scalar)

    files, (samples, table, _), written = opened(content), read(content), io.BytesIO()
    listed, tabled = (Header.of("", each.axes, each.keys) for each in files.products("h"))
    export = Export(ArrayDataset(listed, samples), PrestackInput(), lambda *_: ArrayDataset(tabled, table), False, None)
    writer = TapeWriter(written, False, export.time)
    writer.write_reel(export.reel, export.unit, export.fold)
    for chunk in export.chunks():
        writer.write(*chunk)
    assert zlib.crc32(written.getvalue()) == zlib.crc32(content)


TIMED = {"tscalar": -10, "delrt": 400 * (SHOT % 3), "sstat": 125, "mute": 1500}


def test_a_pipe_gives_back_the_file_and_a_window_moves_every_delay():
    write("in.sgy", segy(sx=SX, gx=GX, **TIMED))
    sh("sfcrsread tape=in.sgy tfile=h.rsf | tee d.rsf | sfcrswrite tape=out.sgy; cmp in.sgy out.sgy")
    write("d.rsf", Path("d.rsf").read_bytes().replace(b"o1=0.04", b"o1=0.048"))
    sh("sfcrswrite < d.rsf tape=out.sgy fill=y; sfcrswrite < d.rsf tape=out.su")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.attributes(109)[:], TIMED["delrt"] + 80) and set(file.attributes(99)[:]) == {125}
        assert np.array_equal(file.attributes(37)[:], GX - SX)
    with segyio.su.open("out.su", ignore_geometry=True, endian="little") as file:  # SU counts whole milliseconds
        assert np.array_equal(file.attributes(109)[:], TIMED["delrt"] / 10 + 8) and set(file.attributes(113)[:]) == {
            150
        }


def test_an_interval_of_no_whole_microseconds_is_written_as_revision_2():
    write("in.sgy", segy(**SPREAD))
    told = sh("sfcrsread tape=in.sgy dt=0.0000625 tfile=h.rsf | sfcrswrite tape=out.sgy; sfcrsread < out.sgy > d.rsf")
    assert "revision 2" in told.stderr and float(keys_of("d.rsf")["d1"]) == 62.5e-6
    assert struct.unpack_from(">d", Path("out.sgy").read_bytes(), 3272) == (62.5,)
