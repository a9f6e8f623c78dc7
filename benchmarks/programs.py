"""What the programs and their options cost, against one another."""

import json
import shlex
import sys
from pathlib import Path

import lines
from measuring import Setup, at_most, heading, median_times, row, run

TINY = "sfcrsmodel planez=200 nx=12 nh=4 nt=100"
SEARCH = "sfcrszo < data.rsf v0=2000 apm=150"
CDS = "sfcdsstack < data.rsf v0=2000 apm=150 amin=-50 amax=50"
SIX = {
    "sfcrszo": f"{SEARCH} attr=attr.rsf > stack.rsf",
    "sfcdsstack": f"{CDS} > out.rsf",
    "sfpartialcrs": "sfpartialcrs < data.rsf attr=attr.rsf > out.rsf",
    "sffopredict": "sffopredict < data.rsf attr=attr.rsf > out.rsf",
    "sfcspmp": "sfcspmp < data.rsf attr=attr.rsf > out.rsf",
    "sfcrsredatum": "sfcrsredatum < stack.rsf attr=attr.rsf datum=60 oattr=oattr.rsf > out.rsf",
}


def start(_: Setup) -> None:
    run(f"{TINY} > data.rsf")
    times = median_times({"A tiny sfcrszo job": SIX["sfcrszo"], "Self-documentation": "sfcrszo --help"}, 5)
    heading("", "Seconds", "Target")
    for (name, seconds), target in zip(times.items(), (1.5, 0.3), strict=True):
        row(name, seconds, at_most(seconds, target))


def options(_: Setup) -> None:
    run(f"{lines.STANDARD} > data.rsf; {lines.STANDARD} hill=50 > hill.rsf; {SIX['sfcrszo']}")
    search, hilly = f"{SEARCH} attr=a.rsf", f"{SEARCH} attr=a.rsf".replace("data.rsf", "hill.rsf")
    partial = "< data.rsf attr=attr.rsf apm=150 apdh=100"
    run("sfniptomo < attr.rsf stack=stack.rsf > model.rsf")
    cases = {
        "sfcrszo": search,
        "sfcrszo stride=1": f"{search} stride=1",
        "sfcrszo trust=": f"{search} trust=t.rsf",
        "sfcrszo ndip=3": f"{search} ndip=3",
        "sfcrszo surface=rugged": f"{hilly} surface=rugged",
        "sfcrszo operator=ncrs": f"{search} operator=ncrs",
        "sfcrszo search=global": f"{search} search=global",
        "sfcdsstack": CDS,
        "sfcdsstack autoangle=y": f"{CDS} autoangle=y",
        "sfpartialcrs": f"sfpartialcrs {partial}",
        "sffopredict": f"sffopredict {partial}",
        "sffopredict cascade=y": f"sffopredict {partial} cascade=y",
        "sfcspmp": "sfcspmp < data.rsf attr=attr.rsf",
        "sfcspmp mode=pstm": "sfcspmp < data.rsf attr=attr.rsf mode=pstm",
        "sfcrsredatum": "sfcrsredatum < stack.rsf attr=attr.rsf datum=60",
        "sfniptomo": "sfniptomo < attr.rsf stack=stack.rsf",
        "sfcrsdepth": "sfcrsdepth < data.rsf vel=model.rsf",
    }
    times = median_times({name: f"{command} > out.rsf" for name, command in cases.items()})
    heading("Command", "Seconds", "Over `sfcrszo`")
    for name, seconds in times.items():
        row(f"`{name}`", seconds, seconds / times["sfcrszo"])


def field_line(setup: Setup) -> None:
    if not setup.forge:
        print("FORGE= names the shots of this case.")
        return
    tape, search = f"tape={shlex.quote(str(setup.forge))}", "v0=1230 surface=rugged < prepared.rsf > out.rsf"
    run(f"sfcrsread {tape} tfile=head.rsf > raw.rsf")
    cases = {
        "sfcrsprep": ("sfcrsprep < raw.rsf > prepared.rsf", 1),
        "sfcrszo": (f"sfcrszo attr=attr.rsf {search}", 1),
        "sfcrsstatics": (f"sfcrsstatics {search}", 12),
        "sfcrsline": (f"rm -rf line; sfcrsline {tape} dir=line", 40),
    }
    times = median_times({name: command for name, (command, _) in cases.items()})
    heading("Program", "Seconds", "Over `sfcrszo`", "Target")
    for name, seconds in times.items():
        row(f"`{name}`", seconds, seconds / times["sfcrszo"], at_most(seconds / times["sfcrszo"], cases[name][1]))


def stages(_: Setup) -> None:
    run(f"{lines.STANDARD} > data.rsf")
    python = shlex.join([sys.executable, str(Path(__file__).with_name("stages.py"))])
    heading("Program", "Seconds", "Where they go")
    for name, command in SIX.items():
        seconds = run(f"{python} {command}")[0]
        parts: dict[str, float] = json.loads(Path("stages.json").read_text())
        parts["start-up and the rest"] = seconds - sum(parts.values())
        shares = sorted(((part / seconds, stage) for stage, part in parts.items()), reverse=True)
        row(name, seconds, ", ".join(f"{stage} {share:.0%}" for share, stage in shares if share >= 0.02))
