"""Depth migration, against that of PyLops."""

import time
import warnings
from collections.abc import Callable

import numpy as np

import sfcrs
from measuring import Setup, at_least, heading, prepare_pylops, row

_X, _Z, _T = 10.0 * np.arange(401), 5.0 * np.arange(401), 0.004 * np.arange(600)
_SHOTS, _RECEIVERS = _X[::8], _X[::2]
_ROUNDS = 3


def against_pylops(setup: Setup) -> None:
    """Both find their own eikonal times, and sum every trace into every point of the image; neither reads files."""
    if not prepare_pylops():
        return
    from pylops.waveeqprocessing import Kirchhoff

    velocity = 1800 + 0.6 * _Z + 100 * np.sin(_X[:, None] / 900)
    source, receiver = (each.ravel() for each in np.meshgrid(_SHOTS, _RECEIVERS, indexing="ij"))
    frequency = np.fft.rfftfreq(len(_T), _T[1]) / 25
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((len(source), len(_T))))
    data = np.fft.irfft(white * frequency**2 * np.exp(-(frequency**2))).astype(np.float32)
    where = {"dt": _T[1], "midpoint": (source + receiver) / 2, "offset": (receiver - source) / 2}
    grid = {"vel": velocity, "x0": 0, "dx": _X[1], "nx": len(_X), "dz": _Z[1], "threads": setup.threads}

    def theirs() -> None:
        places = (np.array([each, 0 * each]) for each in (_SHOTS, _RECEIVERS))
        how = {"mode": "eikonal", "engine": "numba", "dtype": "float32"}
        Kirchhoff(_Z, _X, _T, *places, velocity, np.ones(1, np.float32), 0, **how).rmatvec(data.ravel())

    jobs: dict[str, Callable[[], object]] = {
        "PyLops": theirs,
        "`sfcrsdepth`, the same aperture": lambda: sfcrs.crsdepth(data, dipmax=85, anglemax=89, **where, **grid),
        "`sfcrsdepth`, its defaults": lambda: sfcrs.crsdepth(data, **where, **grid),
    }
    seconds = np.zeros((1 + _ROUNDS, len(jobs)))
    for lap in seconds:
        for k, job in enumerate(jobs.values()):
            start = time.perf_counter()
            with warnings.catch_warnings(action="ignore"):
                job()
            lap[k] = time.perf_counter() - start
    medians = np.median(seconds[1:], axis=0).tolist()  # the first lap compiles
    heading("", "Seconds", "Ratio", "Target")
    for k, (name, each) in enumerate(zip(jobs, medians, strict=True)):
        row(name, each, medians[0] / each, at_least(medians[0] / each, 10) if k == 1 else "")
