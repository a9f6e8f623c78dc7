"""What sfcrsline takes for a 3-D survey, and the v0 that it finds there."""

from pathlib import Path

import numpy as np
import pytest

import areas
from raw_surveys import LAND, direct_wave, reflections
from sfcrs import InputError
from sfcrs.api.area_inputs import area_and_parameters
from sfcrs.integration.survey_choices import survey_choices
from sfcrs.integration.survey_or_line import survey_in
from sfcrs.io.reader import RsfInput
from sfcrs.methods.prep.prep_parameters import PrepParameters
from surveys import V, streamers

pytestmark = pytest.mark.filterwarnings("ignore::sfcrs.InputWarning")

SHOT, CHANNEL = (each.ravel() for each in np.mgrid[:40, -24:24])
SOURCE, RECEIVER = 50.0 * SHOT + 12.5 + 0j, 25.0 * (2 * SHOT + CHANNEL) + 0j
SCATTER = 1j * np.random.default_rng(0).normal(size=len(SHOT))


def several(move):
    return tuple(np.concatenate([move(each, k) for k in range(3)]) for each in (SOURCE, RECEIVER))


NO_SURVEYS = {
    "receivers with wrong northings": (SOURCE, RECEIVER + 150 * SCATTER[2 * SHOT + CHANNEL + 24]),
    "traces with wrong northings": (SOURCE, RECEIVER + 150 * SCATTER),
    "sources with wrong northings": (SOURCE + 300 * SCATTER[SHOT], RECEIVER),
    "sources across one spread": (1j * SOURCE - 1000j, 25.0 * CHANNEL + 0j),
    "both with wrong northings": (SOURCE + 300 * SCATTER[SHOT], RECEIVER + 150 * SCATTER[::-1]),
    "three parallel lines": several(lambda points, k: points + 500j * k),
    "three crossing lines": several(lambda points, k: (points - 1000) * np.exp(1j * k)),
}


def found(stations, **settings):
    return survey_in(RsfInput.open(areas.write_survey(*stations), "raw"), settings)


@pytest.mark.parametrize("stations", [areas.orthogonal(), areas.orthogonal(skid=15), areas.streamers(feather=8)])
def test_surveys_are_recognised(stations):
    assert len(found(stations).usable) == len(stations[0])


def test_a_survey_is_a_line_only_by_its_cdp_numbers():
    assert found(areas.orthogonal(), survey=False, dcdp=25) is None
    with pytest.raises(InputError, match="cover an area"):
        found(areas.orthogonal(), survey=False)


@pytest.mark.parametrize("bend", [0, 300])
def test_a_line_stays_a_line_however_crooked(bend):
    assert found([each + 1j * bend * np.sin(each.real / 400) for each in (SOURCE, RECEIVER)]) is None


@pytest.mark.parametrize("fault", NO_SURVEYS)
def test_wrong_lines_are_not_taken_for_a_survey_unless_the_user_says_so(fault):
    with pytest.raises(InputError, match="do not look like a 3-D survey either"):
        found(NO_SURVEYS[fault])
    assert found(NO_SURVEYS[fault], survey=True) is not None
    assert found(NO_SURVEYS[fault], dcdp=12.5) is None


def chosen(survey, traces):
    area, _ = area_and_parameters(traces, PrepParameters, survey.geometry | {"unit": "m"})
    return survey_choices(area, {}, Path(), 1)[0]


@pytest.mark.parametrize("noise", [0, 1.5])
def test_without_first_arrivals_v0_comes_from_the_first_reflection(noise):
    choices = chosen(LAND, LAND.traces(noise))
    assert choices.v0 == pytest.approx(V, rel=0.05) and "reflection" in choices.origin_of_v0 and not choices.marine


def test_noise_gives_no_v0():
    with pytest.raises(InputError, match="run again with v0="):
        chosen(LAND, LAND.but(events=()).traces(1.0))


@pytest.mark.long
@pytest.mark.parametrize(("direct", "is_marine"), [(1490, True), (900, False)])
def test_streamers_are_at_sea_if_their_direct_wave_has_crossed_water(direct, is_marine):
    survey = LAND.but(stations=streamers(lines=2, shots=4))
    choices = chosen(survey, reflections(survey) + direct_wave(survey, direct))
    assert choices.marine == is_marine and choices.v0 == pytest.approx(direct, rel=0.02)
