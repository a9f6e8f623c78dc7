"""One line in every form gives the same stack."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sfcrs
from exact import correlation, decibels, ricker
from files import SMALL, keys_of, read_rsf, sh, stations, write_cube, write_list, write_rsf, write_tape

DATA = SMALL.cube(0.1)
TRACES = DATA.reshape(-1, SMALL.nt)
WHERE = stations()


def stack(data, **parameters):
    return sfcrs.crszo(data, **{"v0": 2000, "apm": 40, **parameters}).stack


@pytest.fixture(scope="module")
def expected():
    return stack(DATA, **SMALL.geometry)


def edited(name, old, new):
    Path(name).write_bytes(Path(name).read_bytes().replace(old, new))
    return name


def packed():
    Path("d.rsf").write_bytes(
        Path(write_cube("e.rsf", data=DATA)).read_bytes() + b"in=stdin\n\f\f\x04" + DATA.tobytes()
    )
    return "d.rsf"


def as_text():
    name = write_cube("d.rsf", keys="data_format=ascii_float esize=0")
    np.savetxt("d.rsf@", TRACES, "%.9g")
    return name


def moved():
    write_cube("d.rsf", data=DATA, keys='in="/gone/for/good/d.rsf@"')
    Path("elsewhere").mkdir()
    for name in ("d.rsf", "d.rsf@"):
        shutil.move(name, "elsewhere")
    write_cube("d.rsf", data=-DATA)  # a namesake in the working folder must not be taken for it
    return "elsewhere/d.rsf"


def cube_with(keys):
    return lambda: write_cube("d.rsf", data=DATA, keys=keys)


RSF_FORMS = {
    "packed": packed,
    "text": as_text,
    "moved with its binary": moved,
    "big-endian": lambda: write_cube("d.rsf", data=DATA, dtype=">f4"),
    "spaces and accents": lambda: write_cube("línea número 1.rsf", data=DATA),
    "windows": lambda: edited(write_cube("d.rsf", data=DATA), b" ", b"\r\n"),
    "empty values": cube_with('o1= label1= unit1="" n4='),
    "a title with a key": cube_with('title="shot with n1=3 and d2=7"'),
    "a comment": cube_with("# n1=3"),
    "milliseconds": cube_with("d1=4 unit1=ms"),
    "full offsets": cube_with('o2=20 d2=20 label2="Full offset"'),
    "offsets in km": cube_with("o2=0.01 d2=0.01 unit2=km"),
    "descending offsets": lambda: write_cube("d.rsf", data=DATA[:, ::-1], keys="o2=80 d2=-10"),
    "trace list": lambda: write_list("d.rsf", DATA, **WHERE),
    "scalco below 0": lambda: write_list("d.rsf", DATA, sx=100 * WHERE["sx"], gx=100 * WHERE["gx"], scalco=-100),
    "scalco above 0": lambda: write_list("d.rsf", DATA, sx=WHERE["sx"] / 10, gx=WHERE["gx"] / 10, scalco=10),
    "north-south": lambda: write_list("d.rsf", DATA, sy=WHERE["sx"], gy=WHERE["gx"], sx=7, gx=7),
    "reciprocal": lambda: write_list("d.rsf", DATA, sx=WHERE["gx"], gx=WHERE["sx"]),
}


@pytest.mark.parametrize("form", RSF_FORMS)
def test_rsf_forms(form, expected):
    assert np.array_equal(stack(RSF_FORMS[form]()), expected)


def test_a_descending_midpoint_axis_is_kept(expected):
    result = sfcrs.crszo(write_cube("d.rsf", data=DATA[::-1], keys="o3=230 d3=-10"), v0=2000, apm=40)
    assert np.array_equal(result.stack[::-1], expected) and result.axes()[0][0] == 230


def test_kilometres_and_full_offsets(expected):
    name = write_cube("d.rsf", data=DATA, keys="o2=0.02 d2=0.02 d3=0.01 unit2=km unit3=km")
    assert decibels(stack(name, v0=2, apm=0.04, half=False) + 1e-9, expected) > 60


def test_offset_and_mask_files(expected):
    order, junk = np.random.default_rng(1).permutation(9), np.full((24, 1, 100), np.nan)
    name = write_cube("d.rsf", data=np.concatenate([DATA, junk], axis=1)[:, order], keys="o2=0 d2=1")
    offset = write_rsf("o.rsf", np.tile(np.append(SMALL.h, 5)[order], (24, 1)))
    assert np.array_equal(stack(name, offset=offset, mask=write_rsf("m.rsf", order < 8, dtype="=i4")), expected)


def recorded(x, h):
    return ricker(SMALL.t - SMALL.events[0].time(x - h, 0, x + h, 0)[..., None])


@pytest.mark.parametrize(("keys", "period"), [("", 4), ("CDPtype=2", 2), ("CDPtype=1", 1)])
def test_staggered_offsets(keys, period):
    h = 40 * np.arange(5) + 40 / period * (np.arange(24)[:, None] % period)
    name = write_rsf("d.rsf", recorded(SMALL.x[:, None], h), f"d1=0.004 d2=40 d3=10 {keys}")
    assert correlation(stack(name), SMALL.section()) > 0.999


@pytest.mark.parametrize(("keys", "options"), [("label3=Shot", {}), ("label3=source", {}), ("", {"gather": "shot"})])
def test_shot_cubes(keys, options):
    h = 10.0 * np.arange(12)
    name = write_rsf("d.rsf", recorded(20 * np.arange(-5, 12)[:, None] + h, h), f"d1=0.004 d2=20 o3=-100 d3=20 {keys}")
    assert correlation(stack(name, half=False, x0=0, nx=24, **options), SMALL.section()) > 0.999


TAPES = {
    "ibm": {"code": 1},
    "little-endian": {"order": "<"},
    "extended text": {"extended": 2},
    "interval only in the binary header": {"dt": 0},
    "interval only in the traces": {"interval": 0},
    "su big": {"su": True},
    "su little": {"su": True, "order": "<"},
    "su with swapped samples": {"su": True, "samples": "<"},
    "su with swapped headers": {"su": True, "order": "<", "samples": ">"},
}


@pytest.mark.parametrize("form", TAPES)
def test_tapes(form, expected):
    order = np.random.default_rng(2).permutation(len(TRACES))
    write_tape("line.sgy", TRACES[order], **{key: each[order] for key, each in WHERE.items()}, **TAPES[form])
    sh("sfcrsread tape=line.sgy tfile=h.rsf > d.rsf")
    assert read_rsf("d.rsf") == pytest.approx(TRACES[order], rel=2e-6) and float(keys_of("d.rsf")["d1"]) == 0.004
    assert np.array_equal(read_rsf("h.rsf")[:, 21], WHERE["sx"][order])
    assert decibels(stack("d.rsf") + 1e-9, expected) > 60


IN_KM = {"v0": 2, "apm": 0.06}
SHARED_FORMS = {
    **{name: {"half": False, **IN_KM} for name in ("shots.rsf", "cmps.rsf", "millisec.rsf", "packed.rsf", "xdr.rsf")},
    **{name: {"half": False, **IN_KM} for name in ("ascii.rsf", "seplib.hh", "typed.rsf")},
    "half.rsf": IN_KM,
    "metres.rsf": {"half": False},
    "traces.rsf": {"head": "traces-head.rsf"},
    **{name: {} for name in ("ibm.sgy", "little-endian.sgy", "utm-shuffled.sgy", "big-endian.su", "little-endian.su")},
}


@pytest.mark.parametrize("name", SHARED_FORMS)
def test_the_forms_that_madagascar_wrote(name, shared_data):
    shutil.copytree(shared_data / "forms", ".", dirs_exist_ok=True, copy_function=shutil.copyfile)
    Path().chmod(0o755)
    reference = sfcrs.crszo("cmps.rsf", half=False, offset="offset.rsf", mask="mask.rsf", **IN_KM)
    x, t = reference.axes()
    arrival = (0.3 + 0.15 * x) / np.hypot(1, 0.15)
    assert np.abs(t[np.abs(reference.stack).argmax(axis=1)] - arrival)[5:-5].max() < 0.012
    if name.endswith(("sgy", "su")):
        sh(f"sfcrsread tape={name} tfile=h.rsf > d.rsf")
    found = stack("d.rsf" if name.endswith(("sgy", "su")) else name, **{"apm": 60, **SHARED_FORMS[name]})
    assert len(found) >= 76  # the cube ends in three gathers without a live trace
    assert correlation(found[:76], reference.stack[:76]) > 0.9999
