"""sfcrszo3 beside a plain search at single samples, in CPU time on one thread."""

import math
import time

import numpy as np

import lines
from cpu_time import least_cpu_seconds
from equal_accuracy import MAIN_LOBE
from measuring import Setup, heading, row, run, samples
from point_search import SearchBounds, aperture_around, search_sample
from sfcrs.attributes.cube_attributes import CUBE_COHERENCE
from sfcrs.core.arrays import Doubles, Indices, Singles
from sfcrs.core.parameters import Numbers
from sfcrs.geometry.area.area import Area
from sfcrs.geometry.area.area_survey import area_survey_of
from sfcrs.io.area_list import area_of
from sfcrs.io.input_parameters import AreaInput
from sfcrs.io.reader import RsfInput
from sfcrs.kernels.search.lattice import is_worked
from sfcrs.methods.zo3.area_space import area_space
from sfcrs.methods.zo3.cube_parameters import CubeParameters

_SHAPE = (32, 36, 400)  # y, x and time of `lines.SURVEY`
_DT, _BIN, _FREQUENCY = 0.004, 25.0, 25.0
_V0, _APM = 2000.0, 125.0
_BOUNDS = SearchBounds(  # the defaults of sfcrszo3
    period=1 / (_FREQUENCY * _DT),
    apm=_APM,
    bin_size=_BIN,
    steepest=2 * math.sin(math.radians(60)) / (_V0 * _DT),
    vmin=0.8 * _V0 * _DT,
    vmax=4 * _V0 * _DT,
)
_POINTS = 500  # on the events, for the errors; and as many anywhere, for the time
_LOST = 2.0  # degrees: a direction that is further off counts as lost


def against_a_point_search(_: Setup) -> None:
    run(f"{lines.SURVEY} attr=true.rsf zo=exact.rsf tfile=head.rsf > survey.rsf")
    stack = f"sfcrszo3 < survey.rsf v0={_V0} apm={_APM} attr=attr.rsf > cube.rsf"
    ours = least_cpu_seconds(stack)
    area = area_of(RsfInput.open("survey.rsf"), AreaInput(), RsfInput.open)
    true, found = (samples(name).reshape(-1, *_SHAPE) for name in ("true.rsf", "attr.rsf"))

    random = np.random.default_rng(0)
    on_events = random.permutation(_judged_points(true))[:_POINTS]
    plain = _search(area, on_events)[0]
    at = (slice(CUBE_COHERENCE), *on_events.T)
    heading("Median errors", "Direction, degrees", "H, %", f"Off by {_LOST:g} degrees or more, %")
    row("Plain search", *_errors(plain, true[at]))
    row("sfcrszo3", *_errors(found[at], true[at]))

    anywhere = random.integers((0, 0, 1), _SHAPE, (_POINTS, 3))  # at time zero, H is infinite
    per_point = _search(area, anywhere)[1]
    print()
    heading("", "Points", "CPU seconds", "Over sfcrszo3")
    nodes = _count_nodes(area)
    for title, points in (("every sample", math.prod(_SHAPE)), ("the nodes of sfcrszo3", nodes)):
        seconds = per_point * points
        row(f"Plain search at {title}, extrapolated", points, round(seconds), round(seconds / ours))
    row("sfcrszo3, with its start, its files and its stack", nodes, ours, 1)


def _judged_points(true: Singles) -> Indices:
    """[point, (y, x, time)]: the main lobes of the events, where the aperture is full."""
    is_judged = (samples("exact.rsf").reshape(_SHAPE) > MAIN_LOBE) & (true[CUBE_COHERENCE] > 0)
    edge = round(_APM / _BIN)
    return np.asarray(np.argwhere(is_judged[edge:-edge, edge:-edge]) + np.array([edge, edge, 0]))


def _search(area: Area, points: Indices) -> tuple[Doubles, float]:
    """The attributes [plane, point] in seconds and metres, and the mean CPU seconds for a point.

    Finding the traces of an aperture is not timed, since all samples of a bin could share that.
    """
    traces = samples("survey.rsf")
    midpoint, half_offset = 0.5 * (area.receiver + area.source), 0.5 * (area.receiver - area.source)
    h = np.array([half_offset.real, half_offset.imag])
    attributes, seconds = [], []
    for y, x, sample in [points[0], *points]:  # the first search compiles, and is left out
        m = np.array([midpoint.real - x * _BIN, midpoint.imag - y * _BIN])
        aperture = aperture_around(m, h, _BOUNDS)
        start = time.process_time()
        attributes.append(search_sample(traces, aperture, int(sample), _BOUNDS))
        seconds.append(time.process_time() - start)
    return _DT * np.array(attributes[1:]).T, float(np.mean(seconds[1:]))


def _errors(found: Doubles | Singles, true: Singles) -> tuple[float, float, float]:
    """The median errors of the normal ray's direction and of the matrix H, and the share of lost directions."""
    degrees = np.degrees(2 * np.arcsin(0.5 * np.linalg.norm(_direction(found) - _direction(true), axis=0)))
    matrix = [5, 6, 6, 7]  # Hxx, Hxy, Hyx and Hyy
    in_H = np.linalg.norm((found - true)[matrix], axis=0) / np.linalg.norm(true[matrix], axis=0)
    return float(np.median(degrees)), 100 * float(np.median(in_H)), 100 * float(np.mean(degrees >= _LOST))


def _direction(attributes: Doubles | Singles) -> Doubles:
    """The unit vector whose horizontal part is v0·p / 2."""
    horizontal = 0.5 * _V0 * attributes[:2].astype(float)
    vertical = np.sqrt(np.maximum(1 - np.sum(horizontal**2, axis=0), 0))
    return np.vstack([horizontal, vertical])


def _count_nodes(area: Area) -> int:
    """Those at which sfcrszo3 searches for all eight attributes."""
    given = CubeParameters(v0=_V0, apm=Numbers((_APM,)))
    space = area_space(area_survey_of(area, given, given), given)
    lattice, columns = space.lattice, space.columns
    places = [complex(x, y) for y in columns.y for x in columns.x]
    return sum(is_worked(lattice, place, node) for place in places for node in range(len(lattice.stride)))
