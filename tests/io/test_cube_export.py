"""Cubes and trace lists of 3-D surveys as SEG-Y, judged by segyio."""

import numpy as np
import pytest
import segyio

from areas import on_map, orthogonal, write_survey
from files import keys_of, read_rsf, refusal, sh, write_rsf

MODEL = "sfcrsmodel survey=orthogonal nx=12 ny=9 dy=30 nt=60 planez=100 planedip=9 tfile=h.rsf zo=z.rsf attr=a.rsf"
PLACE = "rotation=30 x0=512345 y0=4212345 topo=35"


def places(file):
    return (file.attributes(181)[:] + 1j * file.attributes(185)[:]) / -file.attributes(71)[:]


def altered(samples, keys):
    """The cube with other samples, and keys added to its header as Madagascar's programs add them."""
    own = " ".join(f'{key}="{value}"' for key, value in keys_of("z.rsf").items() if key not in ("in", "n1", "n2", "n3"))
    return write_rsf("w.rsf", samples, f"{own} {keys}")


def test_segyio_opens_a_cube_by_inline_and_crossline():
    assert sh(f"{MODEL} {PLACE} > d.rsf; sfcrswrite < z.rsf tape=z.sgy").stderr == ""
    with segyio.open("z.sgy") as file:
        assert (file.ilines.tolist(), file.xlines.tolist()) == (list(range(1, 10)), list(range(1, 13)))
        assert np.array_equal(segyio.tools.cube(file), read_rsf("z.rsf"))
        assert np.abs(places(file) - on_map(np.add.outer(30j * np.arange(9), 25 * np.arange(12)).ravel())).max() < 0.01
        assert file.header[5][53] / -file.header[5][69] == 35
        text = bytes(file.text[0]).decode()
    last = on_map(275 + 240j)
    for card in (
        "INLINE 189, CROSSLINE 193",
        f"INLINE 9 CROSSLINE 12 X {last.real:.2f} Y {last.imag:.2f}",
        "ELEVATION 35 M",
    ):
        assert card in text


def test_a_window_with_six_digits_stays_on_the_map():
    sh(f"{MODEL} {PLACE} > d.rsf")
    keys = keys_of("z.rsf")
    axes = f"o1=0.04 o2={float(keys['o2']) + 75:g} d2=50 o3={float(keys['o3']) + 60:g}"
    name = altered(read_rsf("z.rsf")[2:6, 3::2, 10:], f"{axes} crs_quantity=vazimuth label=Azimuth unit=degrees")
    assert sh(f"sfcrswrite < {name} tape=z.sgy").stderr == ""
    with segyio.open("z.sgy") as file:
        assert (file.ilines.tolist(), file.xlines.tolist(), file.samples[0]) == ([3, 4, 5, 6], [4, 6, 8, 10, 12], 40)
        wanted = on_map(np.add.outer(30j * np.arange(2, 6), 25 * np.arange(3, 12, 2)).ravel())
        assert np.abs(places(file) - wanted).max() < 0.01
        assert b"AZIMUTH DEGREES" in file.text[0] and b"NOT FROM NORTH" in file.text[0]


def test_bins_between_the_crosslines_are_numbered_anew_and_kilometres_become_metres():
    sh(f"{MODEL} dx=0.025 dy=0.03 unit=km x0=3 > d.rsf")
    assert "numbered from 1" in sh(f"sfcrswrite < {altered(read_rsf('z.rsf'), 'd2=0.01')} tape=z.sgy").stderr
    with segyio.open("z.sgy") as file:
        assert file.xlines.tolist() == list(range(1, 13)) and places(file)[13] == pytest.approx(3010 + 30j)


def test_what_is_no_single_cube_is_refused():
    sh(f"{MODEL} > d.rsf")
    assert "one quantity" in refusal("sfcrswrite < a.rsf tape=a.sgy")
    assert "prestack" in refusal("sfcrswrite < z.rsf dcdp=5 tape=a.sgy")
    squeezed = altered(read_rsf("z.rsf")[:, 3], 'label2="Midpoint y" label3="Midpoint x"')
    assert "squeeze=n" in refusal(f"sfcrswrite < {squeezed} tape=a.sgy")


def test_a_modelled_survey_goes_there_and_back():
    done = sh(f"{MODEL} {PLACE} noise=1 | sfcrswrite tape=d.sgy; sfcrsread tape=d.sgy tfile=back.rsf > b.rsf")
    sh(f"{MODEL} {PLACE} noise=1 > d.rsf")
    assert done.stderr == ""
    assert np.array_equal(read_rsf("b.rsf"), read_rsf("d.rsf")) and np.array_equal(
        read_rsf("back.rsf"), read_rsf("h.rsf")
    )


def test_a_trace_list_gets_the_numbers_that_it_lacks():
    source, receiver = orthogonal(lines=2)
    sh(f"sfcrswrite < {write_survey(source, receiver, offset=0)} tape=d.sgy")
    midpoint = (source + receiver) / 2
    with segyio.open("d.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.attributes(189)[:], (midpoint.imag - midpoint.imag.min()) / 30 + 1)
        assert np.array_equal(file.attributes(193)[:], (midpoint.real - midpoint.real.min()) / 25 + 1)
        assert np.abs(file.attributes(37)[:] - abs(receiver - source)).max() < 2
