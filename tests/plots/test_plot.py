from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from files import SMALL, refusal, sh, write_cube, write_rsf
from raw import Spread

AXES = "d1=0.004 label1=Time unit1=s d2=10 label2=Midpoint unit2=m"


def test_axes_carry_units_and_the_sheet_has_every_attribute():
    sh("sfcrsmodel planez=200 nx=30 nt=100 attr=a.rsf > d.rsf; sfcrsplot < d.rsf beside=a.rsf at=100 fig=d.svg")
    text = Path("d.svg").read_text()
    for label in ("Time (s)", "Half-offset (m)", "Midpoint 100 m", "Emergence angle", "K_NIP", "m/s", "Coherence"):
        assert label in text


def test_panels_share_their_clip_unless_told_otherwise():
    write_rsf("a.rsf", SMALL.section(), AXES)
    write_rsf("b.rsf", 0.1 * SMALL.section(), AXES)

    def darkest(options):
        sh(f"sfcrsplot {options} fig=p.png")
        picture = imread("p.png")
        return picture[100:350, -250:-150, 0].min()

    assert darkest("< a.rsf beside=b.rsf") > 0.35 and darkest("< b.rsf like=a.rsf") > 0.35
    assert darkest("< a.rsf beside=b.rsf shared=n") < 0.1 and darkest("< b.rsf clip=0.05") < 0.1


@pytest.mark.parametrize("values", [np.zeros((3, 9)), np.full((3, 9), np.nan), np.ones(5), 1e30 * SMALL.section()])
def test_odd_data_still_draw(values):
    assert sh(f"sfcrsplot < {write_rsf('a.rsf', values)} fig=p.pdf").stderr == ""
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("options", "cause"),
    [("fig=p.doc", "must end in"), ("min1=9", "leave nothing"), ("at=999", "lies off"), ("color=plaid", "colour map")],
)
def test_mistakes(options, cause):
    assert cause in refusal(f"sfcrsplot < {write_cube('d.rsf')} fig=p.png {options}")


def test_a_trace_list_is_drawn_as_shots_with_its_gain_named():
    line = Spread(shots=8, channels=16)
    sh(f"sfcrsplot < {line.write('d.rsf', line.raw(wild=False))} at=2,7 agc=0.3 tpow=1 fig=d.svg")
    for label in ("Shot 2 of 8", "Shot 7 of 8", "Offset (m)", "Display: gain of power 1, AGC of 0.3 s"):
        assert label in Path("d.svg").read_text()
    assert "from 1 to 8" in refusal("sfcrsplot < d.rsf at=9 fig=e.png")


def test_an_image_over_its_model_with_picks():
    depth = "d1=5 label1=Depth unit1=m d2=10 label2=Midpoint unit2=m"
    write_rsf("i.rsf", SMALL.section(), depth)
    write_rsf("v.rsf", np.tile(2000.0 + np.arange(100), (24, 1)), f"{depth} crs_quantity=velocity label=Velocity")
    Path("p.csv").write_text("point_x,point_z,status\n50,100,fitted\n90,300,multiple\n")
    sh("sfcrsplot < i.rsf over=v.rsf picks=p.csv fig=d.svg")
    assert all(label in Path("d.svg").read_text() for label in ("Velocity", "Rejected", "Depth (m)"))
    assert "other axes" in refusal(f"sfcrsplot < {write_rsf('t.rsf', SMALL.section(), AXES)} over=v.rsf fig=e.png")
