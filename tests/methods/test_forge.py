"""The FORGE line from its raw shots to depth, and statics on both field lines."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

import sfcrs
from exact import correlation
from files import read_rsf, sh, write_rsf
from forge import SEARCH, halves, read_forge

pytestmark = pytest.mark.filterwarnings("ignore::sfcrs.InputWarning")


@pytest.fixture
def prepared(shared_data):
    read_forge(shared_data)
    sh("sfcrsprep < raw.rsf > prepared.rsf")
    return "prepared.rsf"


def test_the_defaults_condition_as_well_as_a_hand(prepared, measured):
    stacks = {name: sfcrs.crszo(name, **SEARCH) for name in (prepared, "by-hand.rsf")}
    ours, by_hand = (measured(f"halves of {name}", halves(name, each)) for name, each in stacks.items())
    assert ours >= by_hand
    for each in stacks.values():  # the end of the record is stacked noise, and stands above the grey of a picture
        assert each.stack[:, -115:].std() > each.stack.std() / 6
    with pytest.warns(sfcrs.InputWarning, match="run sfcrsprep"):
        sfcrs.crszo("raw.rsf", **SEARCH, nx=1)


def gain_on_withheld_traces(name, measured, **search):
    """A third of the traces is predicted from the rest, which alone also gives the statics and the attributes."""
    table = read_rsf("head.rsf")
    hidden = (np.random.default_rng(1).random(len(table)) < 1 / 3) & read_rsf(name).any(axis=1)
    known = {"mask": write_rsf("mask.rsf", ~hidden, dtype="=i4")}
    sh(f"sfcrsstatics < {name} mask=mask.rsf {' '.join(f'{k}={v}' for k, v in search.items())} > shifted.rsf")
    scores = []
    for each in (name, "shifted.rsf"):
        attr = sfcrs.crszo(each, **known, **search)
        guess, truth = sfcrs.partialcrs(each, attr=attr, ohead=table[hidden], **known).gathers, read_rsf(each)[hidden]
        scores.append(measured(f"prediction of {each}", correlation(guess[truth != 0], truth[truth != 0])))
    return scores[1] - scores[0]


def test_statics_help_to_predict_forge(prepared, measured):
    assert gain_on_withheld_traces(prepared, measured, **SEARCH) > 0


def test_statics_help_to_predict_loma_blanca(shared_data, measured):
    sh(f"sfcrsread tape={shared_data}/field/loma-blanca.sgy tfile=head.rsf > line.rsf")
    assert gain_on_withheld_traces("line.rsf", measured, v0=200, vmin=180, vmax=520, apm=4) > 0


def flatness(result):
    """How alike the near and the far half of the image gathers are, down to 1500 m: there are few events below."""
    gathers = uniform_filter1d(result.cig, 9, axis=0)[20:-20, :, result.axes()[1] < 1500]
    live = np.cumsum(gathers != 0, axis=1)
    return correlation(
        *(np.sum(gathers * side(live, live[:, -1:] / 2), axis=1) for side in (np.less_equal, np.greater))
    )


def test_the_tomography_flattens_the_gathers(prepared, measured):
    attr = sfcrs.crszo(prepared, **SEARCH)
    start, final = (
        measured(name, flatness(sfcrs.crsdepth(prepared, vel=sfcrs.niptomo(attr, **how), dz=5, nz=320, cig=True)))
        for name, how in (("start", {"niter": 0}), ("tomography", {}))
    )
    assert final > start
