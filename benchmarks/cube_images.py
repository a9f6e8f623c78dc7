"""The 3-D time migration beside Madagascar's sfmig3."""

import shlex
from pathlib import Path

import numpy as np

from measuring import Setup, at_least, heading, median_times, row, run, samples
from sfcrs.core.arrays import Doubles, Singles
from sfcrs.io.trace_table import COLUMN

_NX, _NY, _NT = 64, 32, 500
_DX, _DY, _DT = 12.5, 12.5, 0.004
# sfmig3 knows only offsets along x, so there is one cable. The noise leaves no silent sample that could be skipped.
_SURVEY = f"survey=streamer nlines=1 nchannels=8 nx={_NX} ny={_NY} dx={_DX} dy={_DY} nt={_NT} noise=0.1"
_EARTH = "planez=400,900,1500 planedip=0,5,2 planeazimuth=0,30,200 pointx=400 pointy=200 pointz=650 pointamp=0.2"
_EVERYTHING = "apmig=1e6 taper=0 aph=1e6"  # sfmig3 has no aperture and no mute


def against_sfmig3(setup: Setup) -> None:
    """Both add every trace to every bin, in constant velocity and with their anti-alias filters."""
    run(f"sfcrsmodel {_SURVEY} {_EARTH} tfile=head.rsf > survey.rsf")
    command = f"sfcrsmig3 < survey.rsf vel=2000 {_EVERYTHING}"
    ours = median_times({"all": f"{command} > image.rsf", "one": f"{command} threads=1 > image.rsf"})
    if not (setup.madagascar and (setup.madagascar / "sfmig3").exists()):
        print(f"Without sfmig3 under RSFROOT=, there is no baseline. One thread takes {ours['one']:.3g} s.")
        return
    _write_positions("positions.rsf")
    grid = f"n1={_NT} n2={_NX} d2={_DX} o2=0 n3={_NY} d3={_DY} o3=0"
    program = shlex.quote(str(setup.madagascar / "sfmig3"))
    theirs = run(f"{program} < survey.rsf hdr=positions.rsf vel=2000 {grid} > theirs.rsf")[0]

    heading("Threads", "sfcrsmig3, s", "sfmig3, s, on one thread", "Ratio", "Target")
    row(1, ours["one"], theirs, theirs / ours["one"], at_least(theirs / ours["one"], 20))
    row(setup.threads, ours["all"], theirs, theirs / ours["all"], "")
    likeness = np.corrcoef(samples("image.rsf").ravel(), _with_filter_and_weight(samples("theirs.rsf")).ravel())[0, 1]
    print(f"\nThe images have a correlation of {likeness:.3f}, once that of sfmig3 has the derivative and the weight.")


def _write_positions(name: str) -> None:
    """The midpoint's x and y and the half-offset of each trace, as sfmig3 takes them."""
    table = samples("head.rsf").astype(np.float64)
    scalar = table[0, COLUMN["scalco"]] or 1
    sx, sy, gx, gy = (
        table[:, COLUMN[word]] * (scalar if scalar > 0 else -1 / scalar) for word in ("sx", "sy", "gx", "gy")
    )
    positions = 0.5 * np.column_stack([sx + gx, sy + gy, gx - sx])
    positions.astype(np.float32).tofile(f"{name}@")
    Path(name).write_text(f'n1=3 n2={len(table)} data_format=native_float esize=4 in="{name}@"\n')


def _with_filter_and_weight(image: Singles) -> Doubles:
    """A plain sum lacks the negative time derivative, and a weight that falls as 1/t."""
    spectra = np.fft.rfft(image, 2 * _NT) * -2j * np.pi * np.fft.rfftfreq(2 * _NT)
    return np.asarray(np.fft.irfft(spectra)[:, :_NT] / np.maximum(_DT * np.arange(_NT), _DT))
