"""The line that a flow works on: a stand-in, or the user's own in its place.

Flows give places in the stand-in's metres and seconds. On another line they stretch to the same part of it.
"""

import json
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from SCons.Script import ARGUMENTS, GetLaunchDir, GetOption

from geology import STAND_INS
from measures import Window
from sfcrs.scons import Flow

DATA, TOOLS = Path("../../data"), "../../tools"
MODELS = {"tomography": "Tomographic model", "true": "True model"}


@dataclass(frozen=True)
class Source:
    name: str  # of the stand-in
    own: bool
    traces: Path
    head: Path
    par: Path | None
    model: Path | None  # velocity against depth
    v0: float = 1.0  # this and the rest come from describe.py; the defaults serve only to clean
    unit: str = ""
    x0: float = 0.0
    dx: float = 1.0
    nx: int = 1
    record: float = 1.0
    largest_half_offset: float = 1.0
    highest: float = 0.0
    overruled: str = ""

    @property
    def title(self) -> str:
        titles = {"sigsbee": "Sigsbee-like", "rollers": "Salt-roller", "land": "Land"}
        return "Own line" if self.own else f"{titles[self.name]} stand-in"

    @property
    def headers(self) -> str:
        """The parameters that go with the traces wherever they are read."""
        return f"head={self.head} {self.overruled}"

    def search(self, targets: str, traces: Path | str, command: str) -> None:
        """A flow of sfcrszo or sfcdsstack, with the line's apertures and limits."""
        program, _, rest = command.partition(" ")
        par = "par=${SOURCES[1]}" if self.par else ""
        Flow(targets, [traces, *filter(None, [self.par])], f"{program} {par} {self.headers} v0={self.v0} {rest}")

    def noisy(self, target: str, level: float) -> Path | str:
        """The traces with noise. The user's own line has its own."""
        if self.own:
            return self.traces
        Flow(target, self.traces, f"{TOOLS}/noise.py level={level}")
        return target

    def near_offsets(self, target: str) -> None:
        """The zero-offset section, as nearly as it was recorded."""
        grid = f"x0={self.x0} dx={self.dx} nx={self.nx} h0=0 dh={8 * self.dx} nh=1"
        Flow(target, self.traces, f"{TOOLS}/binning.py {self.headers} {grid}")

    def x(self, metres: float) -> float:
        """The nearest midpoint."""
        return self.x0 + self.dx * round(metres / STAND_INS[self.name].length * (self.nx - 1))

    def t(self, seconds: float) -> float:
        return seconds * self.record / STAND_INS[self.name].record if self.own else seconds

    def z(self, metres: float) -> float:
        stand_in = STAND_INS[self.name]
        return self.t(metres) * self.v0 / stand_in.v0 if self.own else metres

    def h(self, metres: float) -> float:
        """A half-offset, as a multiple of the midpoint step."""
        stretch = 2 * self.largest_half_offset / STAND_INS[self.name].offsets[1] if self.own else 1
        return self.dx * round(metres * stretch / self.dx)

    def window(self, t0: float, t1: float, x0: float, x1: float) -> Window:
        return Window(self.t(t0), self.t(t1), self.x(x0), self.x(x1))

    def depth_models(self, name: str) -> dict[str, Path | str]:
        """That of the tomography on the search `name`, and the true one where it is known."""
        Flow(f"{name}-model", f"{name}-attr {name}-crs", f"niptomo stack=${{SOURCES[1]}} {self.depth_grid}")
        return {"tomography": f"{name}-model"} | ({"true": self.model} if self.model else {})

    @property
    def depth_grid(self) -> str:
        return "" if self.own else f"dz={self.dx / 4} nz={round(4 * STAND_INS[self.name].depth / self.dx) + 1}"

    def stacking_velocity(self, name: str, traces: Path | str) -> str:
        """The smoothed NMO velocity of the search `name`."""
        Flow(
            f"{name}-spare {name}-vnmo",
            [traces, f"{name}-attr"],
            f"cspmp {self.headers} attr=${{SOURCES[1]}} vtype=nmo mode=pstm apmig={self.dx} vout=${{TARGETS[1]}}",
        )
        return f"{name}-vnmo"


def sources(*names: str) -> list[Source | None]:
    """The lines of a flow, made ready. Those that LINE= leaves out are None."""
    if ARGUMENTS.get("LINE", "land") not in STAND_INS:
        sys.exit(f"LINE= must be one of {', '.join(STAND_INS)}")
    if "DATA" not in ARGUMENTS and (strays := {"V0", "PAR", "MODEL"} & set(ARGUMENTS)):
        sys.exit(f"{strays.pop()}= describes your own line; give DATA= too")
    return [_ready(name) if ARGUMENTS.get("LINE", name) == name else None for name in names]


def _ready(name: str) -> Source:
    files = {key: Path(GetLaunchDir(), ARGUMENTS[key]) for key in ("DATA", "PAR", "MODEL") if key in ARGUMENTS}
    own = "DATA" in files
    stem = "own" if own else f"{name}-{ARGUMENTS.get('SIZE', 'full')}"
    if not (GetOption("clean") or GetOption("no_exec") or GetOption("question")):
        settings = [f"{key}={value}" for key, value in {**ARGUMENTS, **files}.items()]
        command = [sys.executable, "-m", "SCons", "-s", "-C", str(DATA), "own" if own else name, *settings]
        if subprocess.call(command):
            sys.exit(f"the line could not be made ready: {shlex.join(command[3:])}")
    facts = DATA / f"{stem}.json"
    return Source(
        name,
        own,
        DATA / f"{stem}.rsf",
        DATA / f"{stem}-head.rsf",
        files.get("PAR") if own else DATA / f"{name}.par",
        files.get("MODEL") if own else DATA / f"{stem}-model.rsf",
        **(json.loads(facts.read_text()) if facts.exists() else {}),
    )
