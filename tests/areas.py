"""3-D surveys and cubes, laid out without any code of the package. Points are x + iy along the grid's axes."""

import numpy as np

from files import write_rsf

ORIGIN = 512345 + 4212345j
COLUMNS = {"fldr": 2, "tracf": 3, "offset": 11, "gelev": 12, "selev": 13, "scalco": 20, "sx": 21, "sy": 22, "gx": 23}
COLUMNS |= {"gy": 24, "cdpx": 71, "cdpy": 72, "iline": 73, "xline": 74}


def on_map(points, rotation=30):
    return ORIGIN + points * np.exp(1j * np.radians(rotation))


def orthogonal(lines=6, skid=0.0):
    """Sources and receivers for bins of 25 by 30, centred on multiples of those. A fifth of the shots may skid."""
    shots = np.add.outer(200 * np.arange(lines) - 25, 60j * np.arange(4 * lines) + 30j).ravel()
    first_line = 240 * (shots.imag // 240 - 2) - 30
    patch = np.add.outer(240j * np.arange(6), 50 * np.arange(-16, 16) + 25).ravel()
    receivers = np.add.outer(shots.real + 25 + 1j * first_line, patch)
    random = np.random.default_rng(1)
    shots = shots + skid * (random.random(len(shots)) < 0.2) * ([1, 1j] @ random.normal(size=(2, len(shots))))
    return np.repeat(shots, len(patch)), receivers.ravel()


def streamers(feather=0.0, sail_lines=4):
    """Two guns fire in turn ahead of four cables, for bins of 12.5 by 25. The current differs on each sail line."""
    sources, receivers = [], []
    for line in range(sail_lines):
        heading, turn = (-1) ** line, np.exp(1j * np.radians(feather * (1 + 0.5 * np.cos(2 * line))))
        for shot in range(60):
            boat = 750 + heading * 25 * (shot - 30) + 200j * line
            spread = boat + np.add.outer(100j * (np.arange(4) - 1.5), -heading * (100 + 25 * np.arange(60)) * turn)
            receivers.append(spread.ravel())
            sources.append(np.full(spread.size, boat + 25j * (-1) ** shot))
    return np.concatenate(sources), np.concatenate(receivers)


def write_survey(source, receiver, rotation=30, **words):
    """d.rsf and its table h.rsf, with coordinates in whole metres."""
    s, g = on_map(source, rotation), on_map(receiver, rotation)
    table = np.zeros((len(s), 91), "i4")
    for key, values in ({"sx": s.real, "sy": s.imag, "gx": g.real, "gy": g.imag, "offset": abs(g - s)} | words).items():
        table[:, COLUMNS[key]] = np.round(values)
    write_rsf("h.rsf", table, dtype="=i4")
    return write_rsf("d.rsf", np.ones((len(s), 4)), "d1=0.004 label2=Trace head=h.rsf lengthunit=m")
