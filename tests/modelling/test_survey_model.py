"""The 3-D surveys of sfcrsmodel, against traveltimes that are worked out here, on the map, from its trace headers."""

from pathlib import Path

import numpy as np
import pytest

from files import keys_of, read_rsf, refusal, sh

ORIGIN, HEADING = 500000 + 4200000j, np.exp(1j * np.radians(30))
PLACE = "rotation=30 x0=500000 y0=4200000"
TIME = 0.004 * np.arange(376)
EARTH = """planez=300 planedip=12 planeazimuth=100 spherex=150 spherey=-80 spherez=1100 spherer=500 sphereamp=0.7 \
    pointx=60 pointy=200 pointz=850 pointamp=-0.5 bedz=1100 bedaniso=0.1 bedazimuth=70 bedamp=0.8"""


def plane(s, g, zs, zg):
    """From the two distances to the plane: the path squared is the chord squared, plus four times their product."""
    dip, toward = np.radians(12), np.exp(1j * np.radians(100))
    a, b = ((300 + np.tan(dip) * ((p - ORIGIN) / toward).real - z) * np.cos(dip) for p, z in ((s, zs), (g, zg)))
    return np.sqrt(abs(g - s) ** 2 + (zg - zs) ** 2 + 4 * a * b) / 2000


def sphere(s, g, zs, zg):
    """The normal at the reflection point bisects the two rays."""
    centre = ORIGIN + (150 - 80j) * HEADING
    ends = np.array([[(p - centre).real, (p - centre).imag, z - 1100 + 0 * p.real] for p, z in ((s, zs), (g, zg))])
    normal = ends.sum(axis=0)
    for _ in range(60):
        normal /= np.linalg.norm(normal, axis=0)
        rays = ends - 500 * normal
        lengths = np.linalg.norm(rays, axis=1, keepdims=True)
        normal += 0.3 * (rays / lengths).sum(axis=0)
    return lengths.sum(axis=0)[0] / 2000


def point(s, g, zs, zg):
    at = ORIGIN + (60 + 200j) * HEADING
    return (np.hypot(abs(s - at), 850 - zs) + np.hypot(abs(g - at), 850 - zg)) / 2000


def bed(s, g, zs, zg):
    angle = np.angle(g - s) - np.radians(70)
    slowness_squared = (np.cos(angle) / 2000) ** 2 + (np.sin(angle) / 1800) ** 2
    return np.sqrt(((2200 - zs - zg) / 2000) ** 2 + abs(g - s) ** 2 * slowness_squared)


EVENTS = {plane: 1, sphere: 0.7, point: -0.5, bed: 0.8}


def traces(*stations):
    phases = {size: (np.pi * 25 * (TIME - event(*stations)[:, None])) ** 2 for event, size in EVENTS.items()}
    return sum(size * (1 - 2 * u) * np.exp(-u) for size, u in phases.items())


def points(table):
    """Sources, receivers and the centres of the bins."""
    return ((table[:, k] + 1j * table[:, k + 1]) / -table[:, 20] for k in (21, 23, 71))


@pytest.mark.parametrize(
    ("options", "datum"), [("orthogonal hill=30 hilllength=900 topo=40", 40), ("streamer feather=6", 0)]
)
def test_times_and_attributes_are_exact(options, datum):
    sh(
        f"sfcrsmodel survey={options} {PLACE} {EARTH} nx=9 ny=6 dx=25 dy=20 avo=-0.4 "
        "tfile=h.rsf zo=z.rsf attr=a.rsf > d.rsf"
    )
    table = read_rsf("h.rsf")
    s, g, _ = points(table)
    zs, zg = table[:, 13] / table[:, 19], table[:, 12] / table[:, 19]
    assert np.ptp(zg) == pytest.approx(60 if datum else 0, abs=2)
    trend = 1 - 0.4 * abs(g - s) / abs(g - s).max()
    assert np.abs(read_rsf("d.rsf") - traces(s, g, zs, zg) * trend[:, None]).max() < 3e-3  # headers hold centimetres

    bins = ORIGIN + HEADING * np.add.outer(20j * np.arange(6), 25 * np.arange(9)).ravel()
    assert np.abs(read_rsf("z.rsf").reshape(54, -1) - traces(bins, bins, -datum, -datum)).max() < 1e-5
    assert float(keys_of("z.rsf")["crs_datum"]) == datum
    planes = read_rsf("a.rsf").reshape(9, 54, -1).astype(float)
    for event in EVENTS:
        t0 = event(bins, bins, -datum, -datum)
        px, py, *matrices, coherence = planes[:, np.arange(54), np.round(t0 / 0.004).astype(int)]
        assert (coherence == 1).all()
        for m, h in ((10, 0), (10j, 0), (-7 + 7j, 0), (0, 10), (0, 10j), (0, 7 + 7j)):
            terms = [each for v in (m, h) for each in (v.real**2, 2 * v.real * v.imag, v.imag**2)]
            operator = np.sqrt((t0 + px * m.real + py * m.imag) ** 2 + t0 * (terms @ np.array(matrices)))
            exact = event(bins + (m - h) * HEADING, bins + (m + h) * HEADING, -datum, -datum)
            assert operator == pytest.approx(exact, abs=5e-7)


@pytest.mark.parametrize(
    ("options", "shape", "size", "fold"),
    [
        ("orthogonal", (44, 48), (25, 25), 28),
        ("orthogonal nx=7 ny=5 dx=10 dy=15 nlines=6 nchannels=30 linestep=90 shotstep=60", (5, 7), (10, 15), 15),
        ("streamer", (24, 96), (12.5, 25), 24),
        ("streamer nx=11 ny=7 nlines=3 nchannels=30 shotstep=37.5 nearoffset=130", (7, 11), (12.5, 25), 10),
    ],
)
def test_every_bin_has_the_full_fold_and_its_numbers(options, shape, size, fold):
    sh(f"sfcrsmodel survey={options} {PLACE} nt=10 tfile=h.rsf > d.rsf")
    table = read_rsf("h.rsf")
    s, g, centre = points(table)
    row, column = table[:, 73] - 1, table[:, 74] - 1
    assert np.array_equal(np.bincount(row * shape[1] + column), np.full(np.prod(shape), fold))
    assert np.abs(centre - ORIGIN - HEADING * (size[0] * column + 1j * size[1] * row)).max() < 0.01
    assert np.abs((s + g) / 2 - centre).max() < 0.02 and np.abs(table[:, 11] - abs(g - s)).max() < 0.52
    assert (np.diff(table[:, 2] * 10000 + table[:, 3]) > 0).all()
    assert len(np.unique(s)) == table[-1, 2]
    offset = (g - s) / HEADING
    aspect = offset.imag.std() / offset.real.std()
    assert 0.8 < aspect < 1.25 if "orthogonal" in options else aspect < 0.1


def test_noise_dead_traces_and_seeds():
    for name, seed in ((1, 1), (2, 2), (3, 1)):
        sh(f"sfcrsmodel survey=orthogonal nx=10 ny=10 noise=2 dead=0.3 seed={seed} tfile=h.rsf > {name}.rsf")
    data = read_rsf("1.rsf")
    live = data[data.any(axis=1)]
    assert len(live) / 2800 == pytest.approx(0.7, abs=0.03) and live.std() == pytest.approx(2, rel=0.02)
    assert len(np.unique(live[:, 7])) > 0.99 * len(live)
    assert np.array_equal(data, read_rsf("3.rsf")) and not np.array_equal(data, read_rsf("2.rsf"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("ny=4", "add survey="),
        ("survey=streamer", "give tfile="),
        ("survey=orthogonal nh=24", "2-D line"),
        ("survey=orthogonal circlez=4", "spherez="),
        ("survey=orthogonal feather=0", "describes streamers"),
        ("survey=streamer hill=4", "on land"),
        ("survey=orthogonal topo=t.rsf", "must be a number"),
        ("survey=orthogonal tfile=h.rsf linestep=130", "multiple of the station step"),
        ("survey=orthogonal tfile=h.rsf pointx=1 pointz=100", "pointy="),
        ("survey=streamer tfile=h.rsf shotstep=0.001", "check nx="),
    ],
)
def test_what_does_not_apply_is_refused(options, cause):
    assert cause in refusal(f"sfcrsmodel {options} > d.rsf")
    assert not Path("h.rsf").exists()
