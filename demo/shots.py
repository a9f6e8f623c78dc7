"""Model raw shot records of a faulted anticline under hills: `python shots.py FOLDER` writes one SEG-Y file a shot.

The records have first breaks, ground roll, hum, noise, station statics and a few bad traces. Reflections are sums over
points on the beds, at the exact times of a velocity that grows linearly with depth. A weathered layer of changing
thickness adds its delay to each ray. Metres and seconds; z is down.

A number after the folder is that of the stations, for a line of another length.
"""

import sys
from pathlib import Path

import numpy as np
from records import ricker, write_segy

V0, GRADIENT, ROLL = 1800.0, 0.6, 420.0  # at elevation zero; per metre of depth; the ground roll's velocity
LAYER = 750.0  # the velocity of the weathered layer
STATIONS, SPACING, CHANNELS = 150, 20.0, 96  # there is a shot at every second station
SAMPLES, DT, FREQUENCY = 750, 0.002, 28.0
BEDS = {260: 0.8, 400: -1.0, 560: 0.9, 680: -0.7, 900: 1.2, 1150: -1.2}  # depth, and strength
FAULT_X, THROW = 1900.0, 55.0
REACH = 4000.0  # from a source, beyond which the beds add nothing to its record
STATICS = 0.002  # rms
TIME, FREQUENCIES = DT * np.arange(SAMPLES), np.fft.rfftfreq(2 * SAMPLES, DT) / FREQUENCY


def elevation(x):
    return 18 * np.sin(x / 420) + 5 * np.sin(x / 130)


def layer_thickness(x):
    return 26 + 13 * np.sin(x / 280) + 3 * np.sin(x / 70)


def bed_depth(depth, x):
    anticline = 0.16 * depth * np.exp(-(((x - 1100) / 650) ** 2))
    return depth - anticline + THROW * (x > FAULT_X + 0.2 * depth) * (depth > 300)


def traveltime(x1, z1, x2, z2):
    speeds = (V0 + GRADIENT * z1) * (V0 + GRADIENT * z2)
    return np.arccosh(1 + GRADIENT**2 * ((x2 - x1) ** 2 + (z2 - z1) ** 2) / (2 * speeds)) / GRADIENT


def from_station(station, x, z):
    """The time from the base of the layer, and the delay h·√(1/v² - p²) above it for the ray's slowness p."""
    base = layer_thickness(station) - elevation(station)
    p = traveltime(station + 0.5, base, x, z) - traveltime(station - 0.5, base, x, z)
    return traveltime(station, base, x, z) + layer_thickness(station) * np.sqrt(LAYER**-2 - p**2)


def first_arrivals(source, receivers):
    """The direct wave, or the one that dives below the layer."""
    down = from_station(source, receivers, layer_thickness(receivers) - elevation(receivers))
    up = layer_thickness(receivers) * np.sqrt(LAYER**-2 - V0**-2)
    return np.minimum(np.abs(receivers - source) / LAYER, down + up)


def with_wavelet(traces, phase=1.0):
    spectrum = phase * FREQUENCIES**2 * np.exp(-(FREQUENCIES**2))
    return np.fft.irfft(np.fft.rfft(traces, 2 * SAMPLES) * spectrum)[:, :SAMPLES]


def reflections(source, receivers, delays, length):
    """Summing along a bed integrates by half an order, which the wavelet undoes."""
    x, spikes = np.arange(-700, length + 700, 5.0), np.zeros((len(receivers), SAMPLES + 2))
    x = x[np.abs(x - source) < REACH]
    for depth, strength in BEDS.items():
        z, ends = bed_depth(depth, x), receivers[:, None]
        time = from_station(source, x, z) + from_station(ends, x, z) + delays[:, None]
        weight = strength * np.exp(-(((x - (source + ends) / 2) / (1.2 * depth)) ** 4)) / time**2
        before, after = np.divmod(np.minimum(time / DT, SAMPLES), 1)
        for sample, share in ((before, 1 - after), (before + 1, after)):
            np.add.at(spikes, (np.arange(len(ends))[:, None], sample.astype(int)), weight * share)
    return with_wavelet(spikes[:, :SAMPLES], np.sqrt(1j * FREQUENCIES))


def record(source, receivers, delays, length, random):
    distance, late = np.abs(receivers - source)[:, None], TIME - delays[:, None]
    first = first_arrivals(source, receivers)[:, None]
    traces = reflections(source, receivers, delays, length) + 400 / np.sqrt(distance) * ricker(late - first, 32)
    for dispersion in (0.75, 0.87, 1, 1.15):
        traces += 500 / np.sqrt(distance) * ricker(late - distance / (ROLL * dispersion), 11 / dispersion)
    traces += 9 * with_wavelet(random.standard_normal(traces.shape)) / (TIME + 0.3)
    traces += random.uniform(0, 1, distance.shape) * np.sin(100 * np.pi * TIME + random.uniform(0, 7, distance.shape))
    return traces * np.where(random.random(distance.shape) < 0.003, 1e-4, 1)


def write_shot(path, number, source, receivers, traces):
    words = {"fldr": number, "scalel": -10, "scalco": -10}
    for end, x in (("s", source), ("g", receivers)):  # the line runs east-north-east, in decimetres
        words |= {f"{end}x": np.round(10 * (20_000 + 0.96 * x)), f"{end}y": np.round(10 * (50_000 + 0.28 * x))}
        words[f"{end}elev"] = np.round(10 * (300 + elevation(x)))
    write_segy(path, "A MODELLED LINE", words, traces, DT)


def main(folder, stations=STATIONS):
    random, x = np.random.default_rng(1), SPACING * np.arange(stations)
    statics = random.normal(0, STATICS, stations)
    unfinished = folder.with_suffix(".part")
    unfinished.mkdir(exist_ok=True)
    for number, source in enumerate(x[::2] + SPACING / 2, 1):
        live = np.abs(x - source) < CHANNELS * SPACING / 2
        traces = record(source, x[live], statics[live] + random.normal(0, STATICS), stations * SPACING, random)
        write_shot(unfinished / f"shot{number}.sgy", number, source, x[live], traces)
    unfinished.rename(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
