"""What the programs and their options cost, against one another."""

import json
import shlex
import sys
from pathlib import Path

import lines
from measuring import Setup, at_most, best_times, heading, row, run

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


def compile_all() -> None:
    """So that no measurement includes the first start."""
    further = (
        f"{SEARCH} ndip=2 search=global > out.rsf",
        f"{SEARCH} operator=ncrs attr=a.rsf > out.rsf",
        f"{CDS} autoangle=y > out.rsf",
    )
    run("\n".join([f"{TINY} > data.rsf", *SIX.values(), *further]))


def start(_: Setup) -> None:
    run(f"{TINY} > data.rsf")
    times = best_times({"A tiny sfcrszo job": SIX["sfcrszo"], "Self-documentation": "sfcrszo --help"}, 5)
    heading("", "Seconds", "Target")
    for (name, seconds), target in zip(times.items(), (1.5, 0.3), strict=True):
        row(name, seconds, at_most(seconds, target))


def options(_: Setup) -> None:
    run(f"{lines.STANDARD} > data.rsf; {lines.STANDARD} hill=50 > hill.rsf; {SIX['sfcrszo']}")
    search, hilly = f"{SEARCH} attr=a.rsf", f"{SEARCH} attr=a.rsf".replace("data.rsf", "hill.rsf")
    partial = "< data.rsf attr=attr.rsf apm=150 apdh=100"
    cases: dict[str, tuple[str, str, float | None]] = {  # the command, what it is compared with, and the target
        "sfcrszo": (search, "sfcrszo", None),
        "sfcrszo ndip=3": (f"{search} ndip=3", "sfcrszo", 3),
        "sfcrszo surface=smooth": (f"{hilly} surface=smooth", "sfcrszo", 1.2),
        "sfcrszo surface=rugged": (f"{hilly} surface=rugged", "sfcrszo", 2),
        "sfcrszo operator=ncrs": (f"{search} operator=ncrs", "sfcrszo", 2),
        "sfcrszo search=global": (f"{search} search=global", "sfcrszo", None),
        "sfcdsstack": (CDS, "sfcrszo", 15),
        "sfcdsstack autoangle=y": (f"{CDS} autoangle=y", "sfcdsstack", 0.5),
        "sfpartialcrs": (f"sfpartialcrs {partial}", "sfcrszo", 1),
        "sffopredict mode=slope": (f"sffopredict {partial} mode=slope", "sfpartialcrs", 10),
        "sffopredict": (f"sffopredict {partial}", "sfpartialcrs", 25),
        "sffopredict cascade=y": (f"sffopredict {partial} cascade=y", "sfpartialcrs", None),
    }
    times = best_times({name: f"{case[0]} > out.rsf" for name, case in cases.items()})
    heading("Command", "Seconds", "Ratio", "To", "Target")
    for name, (_command, reference, target) in cases.items():
        ratio = times[name] / times[reference]
        row(f"`{name}`", times[name], ratio, f"`{reference}`", at_most(ratio, target) if target else "")

    print("\nWith four times the samples in each trace:\n")
    run(f"{lines.STANDARD} nt=3000 > long.rsf; sfcrszo < long.rsf v0=2000 apm=150 attr=long-attr.rsf > out.rsf")
    longer = partial.replace("data.rsf", "long.rsf").replace("attr.rsf", "long-attr.rsf")
    heading("Command", "Seconds", "Ratio", "Target")
    for name, seconds in best_times({n: f"{n} {longer} > out.rsf" for n in ("sfpartialcrs", "sffopredict")}, 2).items():
        row(f"`{name}`", seconds, seconds / times[name], at_most(seconds / times[name], 4.4))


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
