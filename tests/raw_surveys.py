"""Raw shots of 3-D surveys, as SEG-Y files with or without SPS files, made without any code of the package."""

from pathlib import Path

import numpy as np

from exact import ricker
from surveys import Plane, Survey, in_space, orthogonal
from tapes import segy

DIRECT, ROLL = 1800.0, 450.0  # m/s
# 20 by 16 bins of 25 m, at fold 20.
LAND = Survey((Plane(330, 6, 40), Plane(560), Plane(780, 12, 200)), orthogonal(20, 16, lines=(2, 2), folds=(5, 4)), 260)


def offsets(survey):
    return np.abs(np.subtract(*survey.stations))[:, None]


def times(survey):
    return survey.dt * np.arange(survey.nt)


def reflections(survey, noise=0.6):
    """They weaken with time, over steady noise."""
    return survey.traces() / np.maximum(times(survey), 0.1) + survey.but(events=()).traces(noise)


def direct_wave(survey, velocity=DIRECT):
    x = offsets(survey)
    return 600 / np.sqrt(x + 10) * ricker(times(survey) - x / velocity, 30)


def ground_roll(survey):
    """Dispersed, and some ten times as strong as the reflections."""
    x = offsets(survey)
    return sum(400 / np.sqrt(x + 10) * ricker(times(survey) - x / (ROLL * k), 11 / k) for k in (0.75, 0.87, 1, 1.15))


def raw(survey, noise=0.6):
    """With a direct wave, ground roll and hum. Every 97th trace is dead, and every 301st has a spike."""
    random, t = np.random.default_rng(1), times(survey)
    strength, phase = random.uniform(0, [[[3]], [[7]]], (2, *offsets(survey).shape))
    data = reflections(survey, noise) + direct_wave(survey) + ground_roll(survey)
    data += strength * np.sin(2 * np.pi * 50 * t + phase)
    data[150::301, survey.nt // 2] = 3000
    data[::97] = 0
    return data.astype(np.float32)


def with_statics(survey, traces, rms):
    """Each source and each receiver delays its traces at random, by so many seconds together."""
    random, delay = np.random.default_rng(2), 0
    for points in survey.stations:
        station = np.unique(points, return_inverse=True)[1]
        delay = delay + random.normal(0, rms / np.sqrt(2), station.max() + 1)[station]
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(2 * survey.nt, survey.dt) * delay[:, None])
    return np.fft.irfft(np.fft.rfft(traces, 2 * survey.nt) * turn)[:, : survey.nt].astype(np.float32)


def exact_image(survey, bins):
    """The planes in vertical two-way time, under these bins."""
    image = 0
    for plane in survey.events:
        vertical = plane.time(in_space(bins), in_space(bins)) / np.cos(np.radians(plane.dip))
        image = image + ricker(times(survey) - vertical[..., None], survey.frequency * np.cos(np.radians(plane.dip)))
    return image


def write_with_coordinates(name, survey, traces, **more):
    """One SEG-Y file, whose headers hold the stations."""
    s, g = (10 * survey.on_map(each) for each in survey.stations)
    words = {"sx": s.real, "sy": s.imag, "gx": g.real, "gy": g.imag, "scalco": -10, "trid": 1} | more
    Path(name).write_bytes(segy(traces, binary=[(3255, "H", 1)], **words))


def write_with_sps(folder, survey, traces):
    """One SEG-Y file for each shot, without coordinates; and survey.s, survey.r and survey.x beside them.

    The receiver lines run along x, and the source lines along y. Stations are numbered by their place in whole metres.
    """
    Path(folder).mkdir()
    source, receiver = survey.stations
    names = {"S": lambda at: (at.real, at.imag), "R": lambda at: (at.imag, at.real)}

    def station(kind, at):
        return "".join(f"{5000 + round(each):10.2f}" for each in names[kind](at))

    for kind, points in (("S", source), ("R", receiver)):
        records = ["H00 SPS format version num.     SPS V2.1"]
        for at in np.unique(points):
            height, on_map = survey.elevation(at) if survey.elevation else 0, survey.on_map(at)
            records.append(f"{kind}{station(kind, at) + '  1G1':45}{on_map.real:9.1f}{on_map.imag:10.1f}{height:6.1f}")
        Path(folder, f"survey.{kind.lower()}").write_text("\n".join(records) + "\n")

    relations = []
    shots = np.split(np.arange(len(source)), np.flatnonzero(np.diff(source)) + 1)
    for number, own in enumerate(shots, 1):
        words = {"fldr": number, "tracf": 1 + np.arange(len(own)), "trid": 1}
        Path(folder, f"{number}.sgy").write_bytes(segy(traces[own], binary=[(3255, "H", 1)], **words))
        for channel, at in enumerate(receiver[own], 1):
            start = f"X{'T1':6}{number:8}11{station('S', source[own[0]])}1"
            relations.append(f"{start}{channel:5}{channel:5}1{station('R', at)}{station('R', at)[10:]}1\n")
    Path(folder, "survey.x").write_text("".join(relations))
