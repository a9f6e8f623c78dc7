"""RSF, SEG-Y and SU files, read and written without any code of the package; and running its programs."""

import os
import re
import struct
import subprocess
import sysconfig
from contextlib import chdir
from pathlib import Path

import numpy as np

from exact import Model, Plane

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("SFCRS_DATA") or ROOT.parent / "shared/data").absolute()
SCRIPTS = sysconfig.get_path("scripts")
PROGRAMS = (
    *("sfcrszo", "sfcdsstack", "sfpartialcrs", "sffopredict", "sfcspmp", "sfcrsredatum"),
    *("sfcrsread", "sfcrswrite", "sfcrsmodel", "sfcrsplot"),
    *("sfcrsprep", "sfcrsstatics", "sfniptomo", "sfcrsdepth", "sfcrsline", "sfcrsrefract", "sfcrsdemultiple"),
    "sfcrsmig3",
    "sfcrszo3",
)
COMPILING = re.compile(r"(?m)^(sf\w+: )?compiling for this processor.*\n")
SMALL = Model((Plane(200, 8),), x=10.0 * np.arange(24), h=10.0 * np.arange(1, 9), nt=100)
# The place in a trace header, the struct code, and the column in a table of trace headers.
FIELDS = {
    "fldr": (8, "i", 2),
    "tracf": (12, "i", 3),
    "cdp": (20, "i", 5),
    "trid": (28, "h", 7),
    "nvs": (30, "h", 8),
    "duse": (34, "h", 10),
    "offset": (36, "i", 11),
    "gelev": (40, "i", 12),
    "selev": (44, "i", 13),
    "sdepth": (48, "i", 14),
    "gdel": (52, "i", 15),
    "sdel": (56, "i", 16),
    "swdep": (60, "i", 17),
    "gwdep": (64, "i", 18),
    "scalel": (68, "h", 19),
    "scalco": (70, "h", 20),
    "sx": (72, "i", 21),
    "sy": (76, "i", 22),
    "gx": (80, "i", 23),
    "gy": (84, "i", 24),
    "counit": (88, "h", 25),
    "sut": (94, "h", 28),
    "gut": (96, "h", 29),
    "sstat": (98, "h", 30),
    "gstat": (100, "h", 31),
    "tstat": (102, "h", 32),
    "laga": (104, "h", 33),
    "mute": (112, "h", 37),
    "cdpx": (180, "i", 71),
    "cdpy": (184, "i", 72),
    "delrt": (108, "h", 35),
    "ns": (114, "H", 38),
    "dt": (116, "H", 39),
    "igc": (120, "h", 41),
    "trwf": (168, "h", 65),
    "tscalar": (214, "h", 82),
}


def environment(**more):
    return {**os.environ, "PATH": SCRIPTS + os.pathsep + os.environ["PATH"], **more}


def attempt(command, **variables):
    """Its stderr is without the notice of a first start, which depends on the tests before."""
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-ec", command],
        env=environment(**variables),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=600,
    )
    done.compiled, done.stderr = bool(COMPILING.search(done.stderr)), COMPILING.sub("", done.stderr)
    return done


def sh(command, **variables):
    """Run shell commands that must succeed."""
    done = attempt(command, **variables)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-3000:]
    return done


def refusal(command, **variables):
    """The one line with which a command must fail, leaving no new file that holds anything."""
    before = set(Path().rglob("*"))
    done = attempt(command, **variables)
    assert done.returncode == 1, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert not [path for path in set(Path().rglob("*")) - before if path.is_file() and path.stat().st_size]
    return done.stderr


def write_rsf(name, values, keys="", dtype="=f4"):
    values = np.asarray(values).astype(dtype)
    form = ("xdr" if dtype[0] == ">" else "native") + ("_int" if "i" in dtype else "_float")
    counts = " ".join(f"n{k}={n}" for k, n in enumerate(values.shape[::-1], 1))
    values.tofile(f"{name}@")
    Path(name).write_text(f'{counts} data_format={form} esize=4 in="{Path(name).name}@"\n{keys}\n', encoding="utf-8")
    return name


def write_cube(name, model=SMALL, data=None, keys="", **more):
    axes = f"d1={model.dt} o2={model.h[0]} d2={np.diff(model.h)[0]} o3={model.x[0]} d3={np.diff(model.x)[0]}"
    return write_rsf(name, model.cube() if data is None else data, f"{axes} unit2=m unit3=m CDPtype=1 {keys}", **more)


def keys_of(name):
    text = Path(name).read_bytes().split(b"\f\f\x04")[0].decode(errors="replace")
    return {key: value.strip('"') for key, value in re.findall(r'(\w+)=("[^"]*"|\S*)', text)}


def read_rsf(name):
    keys, (_, _, packed) = keys_of(name), Path(name).read_bytes().partition(b"\f\f\x04")
    raw = packed if keys["in"] == "stdin" else Path(keys["in"]).read_bytes()
    shape = [int(keys[f"n{k}"]) for k in range(9, 0, -1) if f"n{k}" in keys]
    while len(shape) > 2 and shape[0] == 1 and "Dip" not in keys.get(f"label{len(shape)}", ""):
        shape.pop(0)
    return np.frombuffer(raw, "i4" if keys["data_format"].endswith("int") else "f4").reshape(shape)


def in_depth(name):
    """A section, with its x and its z down from elevation zero."""
    keys = keys_of(name)
    depth, x = (float(keys[f"o{k}"]) + float(keys[f"d{k}"]) * np.arange(int(keys[f"n{k}"])) for k in (1, 2))
    with chdir(Path(name).parent):
        return read_rsf(Path(name).name), x, depth - float(keys["crs_datum"])


def stations(model=SMALL):
    """The trace headers of a cube's traces, in whole metres."""
    x, h = (each.ravel() for each in np.meshgrid(model.x, model.h, indexing="ij"))
    return {"sx": x - h, "gx": x + h, "offset": 2 * h}


def write_table(name, **headers):
    table = np.zeros((max(np.size(each) for each in headers.values()), 91))
    for key, values in headers.items():
        table[:, FIELDS[key][2]] = np.round(values)
    return write_rsf(name, table, dtype="=i4")


def write_list(name, traces, **headers):
    """A trace list that names its own table."""
    head = write_table(f"head-{name}", **headers)
    return write_rsf(name, traces.reshape(-1, traces.shape[-1]), f"d1=0.004 label2=Trace head={head}")


def _ibm(values):
    exponent = np.floor(np.log2(np.maximum(np.abs(values.astype(float)), 1e-60)) / 4) + 1
    fraction = np.floor(np.abs(values) / 16.0**exponent * 2**24)
    return np.where(fraction > 0, (values < 0) * 2**31 + (exponent + 64) * 2**24 + fraction, 0)


def write_tape(name, traces, su=False, order=">", samples=None, code=5, interval=4000, extended=0, **headers):
    """`samples` is their byte order, where it differs from that of the headers."""
    traces = traces.reshape(-1, traces.shape[-1])
    headers = {"ns": traces.shape[1], "dt": 4000, **headers}
    reel = bytearray(b"\x40" * 3200 + bytes(400) + b"\x40" * 3200 * extended)
    for at, value in ((3216, interval), (3220, traces.shape[1]), (3224, code), (3504, extended)):
        struct.pack_into(order + "H", reel, at, value)
    stored = (_ibm(traces) if code == 1 else traces).astype(
        (samples or order) + {1: "u4", 2: "i4", 3: "i2", 5: "f4"}[code]
    )
    with Path(name).open("wb") as stream:
        stream.write(b"" if su else reel)
        for k, trace in enumerate(stored):
            header = bytearray(240)
            for key, values in headers.items():
                value = round(float(np.broadcast_to(values, len(traces))[k]))
                struct.pack_into(order + FIELDS[key][1], header, FIELDS[key][0], value)
            stream.write(header + trace.tobytes())
    return name
