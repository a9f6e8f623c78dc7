"""Compiling the kernels of a flow's later steps, by running their methods on tiny data.

Each part is the work of one process. There are few, since each compiles the kernels' shared helpers for itself.
"""

import hashlib
import logging
import os
import platform
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

import sfcrs
from sfcrs.api.result import Result
from sfcrs.attributes.planes import COHERENCE, K_NIP, V_NMO
from sfcrs.core.dataset import ArrayDataset
from sfcrs.core.header import Header
from sfcrs.integration.tiny_data import tiny_line, tiny_survey
from sfcrs.kernels.simd.code_cache import cache_folder
from sfcrs.methods.zo.crs_parameters import CrsParameters

_LOW_PRIORITY = 5  # as `nice` counts. Any lower, and the flow might wait long for a kernel on a busy machine


class Part(NamedTuple):
    run: Callable[[], None]
    is_urgent: bool  # the flow will wait for it. The other parts take only the time that is left over


def _line_search() -> None:
    data, geometry = tiny_line()
    sfcrs.niptomo(sfcrs.crszo(data, v0=2000, **geometry))


def _line_supergathers() -> None:
    """With the exact attributes of the tiny line, so as not to wait for the search."""
    from sfcrs.api.inputs import line_and_parameters
    from sfcrs.methods.zo.crs_stack import CrsStack

    data, geometry = tiny_line()
    line, given = line_and_parameters(data, CrsParameters, {"v0": 2000, **geometry})
    search = CrsStack(line, given, ["attr"])
    product = search.products["attr"]
    depth = 1000 * np.maximum(line.time.values, line.time.step)  # of a level reflector in 2000 m/s
    planes = np.zeros(product.shape, np.float32)
    planes[:, K_NIP] = 1 / depth
    planes[:, COHERENCE] = 1
    planes[:, V_NMO] = 2000
    header = Header.of("attr", product.axes, {**search.chosen, **product.keys})
    known = Result({"attr": ArrayDataset(header, planes)}, search.chosen)
    sfcrs.partialcrs(data, attr=known, **geometry)


def _line_migrations() -> None:
    data, geometry = tiny_line()
    sfcrs.crsdemultiple(data, v0=2000, vguide=2000, mode="slow", **geometry)
    sfcrs.crsdepth(data, vel=2000, cig=True, trust=True, **geometry)
    sfcrs.cspmp(data, vel=2000, trust=True, **geometry)


def _survey_stacks() -> None:
    traces, geometry = tiny_survey()
    found = sfcrs.crszo3(traces, v0=2000, **geometry)
    sfcrs.partialcrs3(traces, attr=found, **geometry)


def _survey_migration() -> None:
    traces, geometry = tiny_survey()
    sfcrs.crsmig3(traces, vel=2000, **geometry)


OF_A_LINE = (
    Part(_line_search, is_urgent=True),
    Part(_line_supergathers, is_urgent=True),
    Part(_line_migrations, is_urgent=False),
)
OF_A_SURVEY = Part(_survey_stacks, is_urgent=True), Part(_survey_migration, is_urgent=False)


def compile_part(part: Part) -> None:
    with warnings.catch_warnings(action="ignore"):  # they are about the tiny data
        part.run()
    if mark := _mark_of(part):
        with suppress(OSError):
            mark.touch()


def in_background(part: Part) -> None:
    """Without a word: if this fails, the program that needs the kernel compiles it, and names any fault."""
    logging.getLogger("sfcrs").disabled = True
    with suppress(Exception):
        os.nice(0 if part.is_urgent else _LOW_PRIORITY)
        compile_part(part)


def is_worth_compiling(part: Part) -> bool:
    """Not if it has been done, nor if there is no folder through which other processes could get the result."""
    mark = _mark_of(part)
    return mark is not None and not mark.exists()


def _mark_of(part: Part) -> Path | None:
    """An empty file that says that the part is compiled. Several installations and machines may share its folder."""
    folder = cache_folder()
    installation = ascii((__file__, numba.__version__, platform.python_version(), platform.node()))
    digest = hashlib.sha256(installation.encode()).hexdigest()[:16]
    return folder and folder / f"{part.run.__name__.strip('_')}-{digest}.done"
