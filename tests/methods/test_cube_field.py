"""The 3-D CRS stack on data that no code of this project has modelled: a Devito survey, and a crooked field line."""

import numpy as np
import pytest
from scipy.signal import hilbert

import sfcrs
from exact import correlation
from files import sh
from surveys import STANDARD, Plane, V, errors, in_space

pytestmark = pytest.mark.long

CELL, STEP, FREQUENCY = 10.0, 0.002, 18.0
MARGIN, SPONGE = 26, 20  # cells around the stations, and those of them that absorb
DELAY = 36  # steps to the peak of the source wavelet
BED = Plane(330, 14, 35)


def shoot(sources, receivers, steps):
    """Acoustic waves over a faster half-space below BED, less those without it. Gives [shot, receiver, sample]."""
    devito = pytest.importorskip("devito")
    devito.configuration["log-level"] = "ERROR"
    shape = (2 * MARGIN + 56,) * 2 + (2 * MARGIN + 52,)
    grid = devito.Grid(shape=shape, extent=tuple(n - 1.0 for n in shape))  # lengths in cells
    wave = devito.TimeFunction(name="wave", grid=grid, time_order=2, space_order=8)
    courant2, keep = (devito.Function(name=name, grid=grid) for name in ("courant2", "keep"))
    source = devito.SparseTimeFunction(name="source", grid=grid, npoint=1, nt=steps)
    spread = devito.SparseTimeFunction(name="spread", grid=grid, npoint=len(receivers), nt=steps)
    step = devito.Eq(wave.forward, keep * (2 * wave - keep * wave.backward + courant2 * wave.laplace))
    operator = devito.Operator(
        [step, source.inject(wave.forward, source), spread.interpolate(wave)], subs=grid.spacing_map
    )

    cells = np.indices(shape)
    inside = sum(
        np.maximum(SPONGE - np.minimum(each, n - 1 - each), 0) ** 2 for each, n in zip(cells, shape, strict=True)
    )
    keep.data[:] = np.exp(-0.12 * inside / SPONGE**2)
    x, y, z = CELL * (cells - MARGIN)
    bed = BED.depth + np.tan(np.radians(BED.dip)) * ((x + 1j * y) * np.exp(-1j * np.radians(BED.azimuth))).real
    layered = V * (1 + 0.08 * np.clip((z - bed) / CELL + 0.5, 0, 1))
    phase = (np.pi * FREQUENCY * STEP * (np.arange(steps) - DELAY)) ** 2
    source.data[:, 0] = (1 - 2 * phase) * np.exp(-phase)
    spread.coordinates.data[:] = in_space(receivers) / CELL + MARGIN

    def record(point, velocity):
        wave.data[:] = 0
        courant2.data[:] = (velocity * STEP / CELL) ** 2
        source.coordinates.data[:] = in_space(np.array([point])) / CELL + MARGIN
        operator.apply(time_M=steps - 1)
        return np.array(spread.data).T

    return np.array([record(point, layered) - record(point, V) for point in sources])[..., DELAY::2]


def test_a_wave_equation_survey(measured):
    sources = np.add.outer(1j * np.arange(50, 550, 100), np.arange(50, 550, 100)).ravel()
    receivers = np.add.outer(1j * np.arange(0, 551, 50), np.arange(0, 551, 50)).ravel()
    records = shoot(sources, receivers, 350)
    stations = np.repeat(sources, len(receivers)), np.tile(receivers, len(sources))
    survey = STANDARD.but(events=(BED,), stations=stations, nt=records.shape[-1], frequency=FREQUENCY)
    traces = records.reshape(-1, survey.nt) / np.median(records.max(axis=2))
    result = sfcrs.crszo3(traces + survey.but(events=()).traces(0.5), v0=V, apm=100, rotation=30, **survey.geometry)

    inner = np.s_[4:-4, 4:-4]  # the fold falls to 1 at the edges
    angle, in_H, _ = errors(survey, result, inner)
    assert measured("direction, degrees", np.median(angle)) < 0.5 and np.mean(angle > 2) < 0.02
    assert measured("H, %", 100 * np.median(in_H)) < 3  # the offsets are short: the moveout is under two periods
    exact = survey.zero_offset(survey.bins_of(result.parameters))
    assert measured("correlation", correlation(result.stack[inner][..., 40:], exact[inner][..., 40:])) > 0.93


def test_the_crooked_forge_line_shows_its_reflectors(shared_data, measured):
    """Beside the stack of the line, at the bins that its path runs through."""
    sh(f"sfcrsread tape={shared_data}/field/forge tfile=head.rsf | sfcrsprep head=head.rsf scalco=-10 > data.rsf")
    common = {"v0": 1600, "scalco": -10}
    with pytest.warns(sfcrs.InputWarning, match="too narrow") as told:
        cube = sfcrs.crszo3("data.rsf", surface="flat", **common)
    assert len(told) == 3
    line = sfcrs.crszo("data.rsf", surface="flat", **common)

    # Both grids run along x with nearly the same step and origin. The best covered bin of a crossline is on the path.
    on_path = cube.stack[cube.fold[..., 140].argmax(axis=0), np.arange(cube.stack.shape[1])]
    west = slice(40, 170)  # east of this the reflectors are broken, and the line bends
    for name, samples in (("0.55 s", slice(125, 185)), ("1.0 s", slice(235, 290))):
        ours, theirs = on_path[west, samples], line.stack[west, samples]
        peaks = [np.abs(hilbert(each)).argmax(axis=1) for each in (ours, theirs)]
        assert np.median(np.abs(peaks[0] - peaks[1])) <= 2
        assert measured(f"correlation at {name}", correlation(ours, theirs)) > 0.7
