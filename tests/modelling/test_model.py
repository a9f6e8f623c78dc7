"""sfcrsmodel against the tests' own exact solutions."""

import numpy as np
import pytest

from exact import Circle, Model, Plane
from files import read_rsf, refusal, sh, write_rsf

MODEL = Model(
    (Plane(200, 9), Circle(300, 900, 400, 0.7), Circle(100, 800, 0, -0.5)),
    x=12.5 * np.arange(40),
    elevation=lambda x: 30 * np.sin(2 * np.pi * x / 900) + 0.02 * x,
)


def test_times_and_attributes_are_exact():
    write_rsf("topo.rsf", [-20, 40], "o1=-1000 d1=3000 unit1=m")
    sh("""sfcrsmodel nx=40 planez=200 planedip=9 circlex=300 circlez=900 circler=400 circleamp=0.7 pointx=100 \
        pointz=800 pointamp=-0.5 hill=30 hilllength=900 topo=topo.rsf avo=-0.4 zo=zo.rsf attr=a.rsf > d.rsf""")
    assert read_rsf("d.rsf") == pytest.approx(MODEL.cube() * (1 - 0.4 * MODEL.h[:, None] / 575), abs=1e-4)
    assert read_rsf("zo.rsf") == pytest.approx(MODEL.section(), abs=1e-4)
    assert MODEL.errors(read_rsf("a.rsf")).max() < 1e-4


def test_noise_dead_traces_and_seeds():
    for name, seed in ((1, 1), (2, 2), (3, 1)):
        sh(f"sfcrsmodel noise=2 dead=0.3 seed={seed} > {name}.rsf")
    data = read_rsf("1.rsf")
    live = data[data.any(axis=2)]
    assert len(live) / (160 * 24) == pytest.approx(0.7, abs=0.03) and live.std() == pytest.approx(2, rel=0.02)
    assert np.fft.rfftfreq(376, 0.004)[np.abs(np.fft.rfft(live)).mean(axis=0).argmax()] == pytest.approx(25, abs=3)
    assert np.array_equal(data, read_rsf("3.rsf")) and not np.array_equal(data, read_rsf("2.rsf"))


def test_a_trace_list_has_its_stations():
    sh("sfcrsmodel planez=300 rough=5 nx=200 nh=2 dh=12.5 tfile=h.rsf > d.rsf")
    table = read_rsf("h.rsf")
    assert np.std(table[:, 13] / -table[:, 19]) == pytest.approx(5, rel=0.2)
    assert np.array_equal((table[:, 23] - table[:, 21]) / -table[:, 20], np.tile([0, 25], 200))


def test_lists_of_different_length():
    assert "one for each" in refusal("sfcrsmodel planez=1,2,3 planedip=1,2 > d.rsf")
