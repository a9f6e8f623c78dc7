"""Model the raw shots of a 3-D land survey, as a crew delivers them: `python survey.py FOLDER [nx=64 ...]`.

FOLDER gets one SEG-Y file a shot, without coordinates. Those are in the SPS files survey.s, survey.r and survey.x
beside them. The earth and the layout are those of sfcrsmodel with survey.par. Further parameters replace its own.
The records also have geometrical spreading, a direct wave, ground roll and noise. Metres and seconds.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from records import ricker, write_segy

from sfcrs.core.dataset import whole
from sfcrs.io.reader import RsfInput
from sfcrs.io.trace_table import COLUMN

PARAMETERS = Path(__file__).with_name("survey.par")
ROLL = 450.0  # the ground roll's velocity
NOISE = 0.8  # rms; a reflection of amplitude 1 has 1 / t in the records
NEAREST = 25.0  # at shorter distances, the waves grow no further
FIRST_NUMBER = 101  # of lines, and of points on them
TITLE = "A MODELLED 3-D SURVEY"


def modelled(folder, further):
    """The traces of sfcrsmodel, their header words, the direction of the receiver lines, and the velocity."""
    traces, head, cube = (folder / f"{name}.rsf" for name in ("traces", "head", "cube"))
    command = [sys.executable, "-m", "sfcrs_programs.Mcrsmodel", f"par={PARAMETERS}", *further]
    with traces.open("wb") as output:
        if subprocess.call([*command, f"tfile={head}", f"zo={cube}", f"datapath={folder}/"], stdout=output):
            sys.exit(1)
    table, keys = whole(RsfInput.open(str(head))), RsfInput.open(str(cube)).header
    words = {name: table[:, column] for name, column in COLUMN.items()}
    heading = np.exp(1j * np.radians(keys.number("crs_rotation")))
    return RsfInput.open(str(traces)), words, heading, keys.number("crs_v0")


def stations(words, end):
    """x + iy, and the elevation."""
    place = (words[f"{end}x"] + 1j * words[f"{end}y"]) / np.abs(words["scalco"])
    return place, words[f"{end}elev"] / np.abs(words["scalel"])


def numbered(positions):
    """Positions that agree within a metre get one number, and the numbers rise with the positions."""
    order = np.argsort(positions)
    numbers = np.empty(len(positions), int)
    numbers[order] = FIRST_NUMBER + np.cumsum(np.diff(positions[order], prepend=positions.min()) > 1)
    return numbers


def raw(traces, time, distance, velocity, random):
    """A wave in the earth loses amplitude with its path, and the ground roll with the root of it."""
    distance = distance[:, None]
    path = np.maximum(distance, NEAREST)
    record = traces * velocity / np.maximum(velocity * time, NEAREST)
    record += 2 * velocity / path * ricker(time - distance / velocity, 30)
    for dispersion in (0.75, 0.87, 1, 1.15):
        record += 100 / np.sqrt(path) * ricker(time - distance / (ROLL * dispersion), 10 / dispersion)
    band = np.abs(np.fft.rfft(ricker(time - time.mean(), 25)))
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(record.shape)) * band, len(time))
    return record + NOISE * noise / noise.std()


def point_records(kind, line, point, place, elevation):
    """One for each station, in the columns of SPS 2.1."""
    _, first = np.unique(np.column_stack([line, point]), axis=0, return_index=True)
    for k in first:
        name = f"{kind}{line[k]:10.2f}{point[k]:10.2f}  1"
        yield f"{name:46}{place[k].real:9.1f}{place[k].imag:10.1f}{elevation[k]:6.1f}"


def relation_records(shot, channel, source, receiver):
    """One for each run of channels on a receiver line. A station is a pair of arrays: its line, and its point."""
    starts = np.flatnonzero((np.diff(shot) != 0) | (np.diff(receiver[0]) != 0)) + 1
    for run in np.split(np.arange(len(shot)), starts):
        first, last = run[0], run[-1]
        of_shot = f"X{1:6}{shot[first]:8}11{source[0][first]:10.2f}{source[1][first]:10.2f}1"
        receivers = f"{receiver[0][first]:10.2f}{receiver[1][first]:10.2f}{receiver[1][last]:10.2f}1"
        yield f"{of_shot}{channel[first]:5}{channel[last]:5}1{receivers}"


def write_sps(folder, words, heading):
    """Receiver lines run along the heading, and source lines across it."""
    sources, receivers = stations(words, "s"), stations(words, "g")
    on_grid = sources[0] / heading, receivers[0] / heading
    source = numbered(on_grid[0].real), numbered(on_grid[0].imag)
    receiver = numbered(on_grid[1].imag), numbered(on_grid[1].real)
    header = [f"{'H00 SPS format version num.':32}SPS V2.1;", f"{'H20 Description of grid units':32}METRE;"]
    for suffix, records in (
        ("s", point_records("S", *source, *sources)),
        ("r", point_records("R", *receiver, *receivers)),
        ("x", relation_records(words["fldr"], words["tracf"], source, receiver)),
    ):
        (folder / f"survey.{suffix}").write_text("".join(f"{each:80}\n" for each in (*header, *records)))


def write_shots(folder, data, words, velocity):
    time = data.header.axis(1)
    distance = np.abs(stations(words, "g")[0] - stations(words, "s")[0])
    for rows in np.split(np.arange(len(distance)), np.flatnonzero(np.diff(words["fldr"])) + 1):
        number = words["fldr"][rows[0]]
        record = raw(data.rows(rows), time.values, distance[rows], velocity, np.random.default_rng(number))
        own_words = {"fldr": number, "tracf": words["tracf"][rows]}
        write_segy(folder / f"shot{number}.sgy", TITLE, own_words, record, time.step)


def main(folder, further):
    if folder.exists():
        sys.exit(f"{folder} exists already; remove it, or name another folder")
    if "survey=streamer" in further:
        sys.exit("these records and SPS files are those of a land survey; leave out survey=streamer")
    with tempfile.TemporaryDirectory(".part", dir=folder.parent) as scratch:
        data, words, heading, velocity = modelled(Path(scratch).absolute(), further)
        unfinished = Path(scratch, "survey")
        unfinished.mkdir()
        write_sps(unfinished, words, heading)
        write_shots(unfinished, data, words, velocity)
        unfinished.rename(folder)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
