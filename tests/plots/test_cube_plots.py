"""Pictures of 3-D surveys."""

from pathlib import Path

import numpy as np
import pytest

from areas import on_map, orthogonal, write_survey
from files import keys_of, read_rsf, refusal, sh, write_rsf
from sfcrs.cli.files import Files
from sfcrs.plots.plot_panels import Overlays, panels_for
from sfcrs.plots.plot_parameters import PlotParameters
from sfcrs.plots.shot_records import as_shots

MODEL = """sfcrsmodel survey=orthogonal nx=12 ny=9 nt=100 rotation=30 planez=200 planedip=10 planeazimuth=100 \
    tfile=h.rsf zo=z.rsf attr=a.rsf > d.rsf"""


def opened(name, key="in"):
    return Files(None, None).rsf_input(name, key)


def like_the_cube(name, samples, keys=""):
    own = " ".join(f'{key}="{value}"' for key, value in keys_of("z.rsf").items() if key != "in")
    return opened(write_rsf(name, samples, f"{own} {keys}"))


def test_the_cuts_are_where_their_numbers_say():
    sh(MODEL)
    values = np.random.default_rng(0).random((9, 12, 100), np.float32)
    cube = like_the_cube("c.rsf", values - 0.5, "crs_inline=500,0,-0.08 crs_crossline=100,0.04,0")
    trust = like_the_cube("t.rsf", values, "crs_quantity=trust")
    panels = panels_for([cube], PlotParameters(inline=496, crossline=107, time=0.2), None, Overlays(trust=trust))
    for panel, wanted in zip(panels, (values[2], values[:, 7], values[:, :, 50].T), strict=True):
        assert np.array_equal(panel.values, wanted - 0.5) and np.array_equal(panel.strength, wanted)
    assert [panel.marks for panel in panels] == [(107, 0.2), (496, 0.2), (107, 496)]
    inline, crossline, time_slice = panels_for([cube], PlotParameters(agc=0.1, min1=0.1, min2=102))
    assert np.array_equal(time_slice.values[:, 4], inline.values[:, 37]) and inline.limits == time_slice.limits
    assert np.array_equal(time_slice.values[5], crossline.values[:, 37])


def test_attributes_show_the_dip_on_the_map_and_hide_the_rest():
    sh(MODEL)
    panels = panels_for([opened("a.rsf")], PlotParameters())
    is_event = read_rsf("a.rsf")[8, 4] > 0
    for panel, wanted in zip(panels[::3], (10, 100, 2015), strict=False):
        assert np.array_equal(np.isfinite(panel.values), is_event)
        assert np.nanmedian(panel.values) == pytest.approx(wanted, rel=0.005)
    azimuths = like_the_cube("v.rsf", read_rsf("z.rsf"), "crs_quantity=vazimuth")
    assert {(each.colours, each.limits) for each in panels_for([azimuths], PlotParameters())} == {("hsv", (0, 180))}


def test_a_shuffled_survey_is_drawn_as_a_map_and_a_shot():
    source, receiver = orthogonal(lines=3)
    order = np.random.default_rng(0).permutation(len(source))
    write_survey(source[order], receiver[order])
    fold, shot = panels_for([as_shots(opened("d.rsf"), opened)], PlotParameters(at=1))
    assert np.nansum(fold.values) == len(source) and shot.values.shape == (192, 4)
    assert np.abs(fold.stations.shown_receivers - on_map(receiver[source == source[order[0]]])).max() < 1


def test_the_program_labels_its_pictures_and_refuses_wrong_places():
    assert sh(f"{MODEL}; sfcrsplot < z.rsf beside=d.rsf,a.rsf fig=p.svg").stderr == ""
    for label in ("Inline 5", "Crossline 7", "Time slice at 0.2 s", "Map x (m)", "Fold", "Dip azimuth"):
        assert label in Path("p.svg").read_text()
    for options, cause in (
        ("z.rsf inline=10", "lies off"),
        ("z.rsf at=3", "inline="),
        ("d.rsf time=0.1", "3-D cube"),
        ("z.rsf trust=d.rsf", "times and bins"),
    ):
        assert cause in refusal(f"sfcrsplot < {options} fig=q.png")
