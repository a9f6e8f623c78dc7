"""When sfcrsline takes the near surface from the first breaks, and what it then delivers."""

import re
from pathlib import Path

import numpy as np
import pytest

from breaks import HAMMER, LAND
from exact import ricker
from files import keys_of, refusal, sh, write_tape


def write_line(records, traces):
    source, receiver = records.stations
    step = round(1e6 * records.dt)
    write_tape("l.sgy", traces, interval=step, dt=step, sx=100 * source, gx=100 * receiver, scalco=-100, trid=1)


def test_an_engineering_line_leads_with_its_refraction_model():
    records = HAMMER.but(hills=0, dt=0.0005, seconds=0.15)
    write_line(records, records.traces())
    sh("sfcrsline tape=l.sgy dir=out")
    page = Path("out/report.html").read_text()
    assert "From the first breaks alone" in re.search(r'(?s)<section id="images">.*?</section>', page)[0]
    assert page.index('id="refraction"') < page.index('id="geometry"')
    for name, slowest in (("velocity", records.layer), ("image-velocity", records.below)):
        velocity = np.fromfile(f"out/{name}.rsf@", "f4").reshape(-1, int(keys_of(f"out/{name}.rsf")["n1"]))
        assert np.median(velocity[:, 1]) == pytest.approx(slowest, rel=0.12)
    assert "that sfcrsrefract wrote" in refusal("cd out; sfniptomo < attr.rsf near=velocity.rsf > x.rsf")


@pytest.mark.long
@pytest.mark.parametrize(
    ("velocity", "given", "why"), [(1500, "", "the line is marine"), (2000, "refract=n", "refract=n")]
)
def test_a_line_that_is_left_alone(velocity, given, why):
    records = LAND.but(hills=0, offsets=(50, 700), receivers=90, dt=0.004)
    t, offset = records.dt * np.arange(200), np.subtract(*records.stations[::-1])[:, None]
    traces = ricker(t - offset / velocity) + sum(
        0.3 * ricker(t - np.hypot(t0, offset / velocity)) for t0 in (0.4, 0.55)
    )
    write_line(records, traces + 0.01 * np.random.default_rng(1).standard_normal(traces.shape))
    sh(f"sfcrsline tape=l.sgy dir=out {given}")
    assert not Path("out/near.rsf").exists() and "sfcrsrefract" not in Path("out/SConstruct").read_text()
    assert f"no refraction statics, since {why}" in Path("out/report.html").read_text()


@pytest.mark.long
@pytest.mark.parametrize("threads", ["", "threads=1"], ids=["beside the conditioning", "after it"])
def test_the_flow_goes_on_when_the_refraction_fails(threads):
    """Every third source is stated 15 receivers from where it was, which only the refraction step refuses."""
    records = LAND.but(hills=0, receivers=60, dt=0.004)
    source, receiver = records.stations
    is_misplaced = np.unique(source, return_inverse=True)[1] % 3 == 0
    stated = source + 15 * np.diff(np.unique(receiver))[0] * is_misplaced
    write_tape("l.sgy", records.traces(), interval=4000, dt=4000, sx=100 * stated, gx=100 * receiver, scalco=-100)
    done = sh(f"sfcrsline tape=l.sgy dir=out {threads}", OMP_NUM_THREADS="")
    assert done.stderr.count("sfcrsrefract: ") == 1
    assert Path("out/stack.rsf").exists() and not Path("out/near.rsf").exists()
    assert "no refraction statics, since it failed" in Path("out/report.html").read_text()
