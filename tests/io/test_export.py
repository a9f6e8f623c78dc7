"""sfcrswrite, checked with segyio."""

import numpy as np
import pytest
import segyio
from segyio import TraceField

from files import SMALL, read_rsf, refusal, sh, stations, write_cube, write_list, write_rsf, write_table, write_tape

WHERE = stations()
FIELDS = {"sx": "SourceX", "sy": "SourceY", "gx": "GroupX", "gy": "GroupY"}


def opened(name):
    """The samples, their times in ms, and the headers with scaled coordinates."""
    opener, options = (segyio.su.open, {"endian": "little"}) if name.endswith("su") else (segyio.open, {})
    with opener(name, ignore_geometry=True, **options) as file:
        headers = {key: file.attributes(field)[:] for key, field in segyio.tracefield.keys.items()}
        scalar = file.attributes(TraceField.SourceGroupScalar)[:]
        headers |= {key: headers[field] * np.abs(scalar) ** np.sign(scalar * 1.0) for key, field in FIELDS.items()}
        return file.trace.raw[:], file.samples, headers


@pytest.mark.parametrize("name", ["out.sgy", "out.su"])
@pytest.mark.parametrize("keys", ["", "o2=0.01 d2=0.01 d3=0.01 unit2=km unit3=km"])
def test_a_cube(name, keys):
    sh(f"sfcrswrite < {write_cube('d.rsf', keys=keys)} tape={name}")
    traces, times, headers = opened(name)
    assert np.array_equal(traces, SMALL.cube().reshape(-1, 100)) and times == pytest.approx(1000 * SMALL.t)
    for key, values in WHERE.items():
        assert headers[key] == pytest.approx(values)
    assert np.array_equal(headers["CDP"], np.repeat(np.arange(1, 25), 8))


def test_a_section_with_a_delay():
    write_rsf("s.rsf", SMALL.section(), "o1=0.2 d1=0.004 o2=100 d2=12.5 label2=Midpoint")
    sh("sfcrswrite < s.rsf tape=out.sgy")
    _, times, headers = opened("out.sgy")
    assert times[0] == 200 and not headers["offset"].any()
    assert headers["sx"] == pytest.approx(100 + 12.5 * np.arange(24))


def test_supergathers_go_back_to_their_map_coordinates():
    along = {
        f"{end}{axis}": origin + share * WHERE[f"{end}x"]
        for end in "sg"
        for axis, origin, share in (("x", 5e5, 0.6), ("y", 4e6, 0.8))
    }
    write_tape("in.sgy", SMALL.cube(), **along)
    sh("sfcrsread tape=in.sgy tfile=h.rsf > d.rsf; sfcrszo < d.rsf v0=2000 attr=a.rsf > s.rsf")
    sh("sfpartialcrs < d.rsf attr=a.rsf | sfcrswrite tape=out.sgy")
    headers = opened("out.sgy")[2]
    for key, values in along.items():
        assert headers[key] == pytest.approx(values, abs=0.11)


def test_a_trace_list_keeps_its_headers_and_gains_what_they_lack():
    write_list("d.rsf", SMALL.cube(), sx=WHERE["sx"], gx=WHERE["gx"], selev=7, gelev=7)
    write_table("o.rsf", sx=[50, 20], gx=[150, 60], trid=[2, 1])
    sh("sfcrswrite < d.rsf tape=same.sgy; sfcrszo < d.rsf v0=2000 attr=a.rsf > s.rsf")
    sh("sfpartialcrs < d.rsf attr=a.rsf ohead=o.rsf > p.rsf; sfcrswrite < p.rsf tape=new.sgy")
    same, (traces, _, new) = opened("same.sgy")[2], opened("new.sgy")
    assert np.array_equal(same["offset"], WHERE["offset"]) and set(same["SourceSurfaceElevation"]) == {7}
    assert np.array_equal(traces, read_rsf("p.rsf"))
    assert (list(new["offset"]), list(new["TraceIdentificationCode"])) == ([100, 40], [1, 1])


def test_a_time_axis_that_the_headers_cannot_hold():
    assert "microseconds" in refusal(f"sfcrswrite < {write_cube('d.rsf', keys='d1=0.1')} tape=out.sgy")
