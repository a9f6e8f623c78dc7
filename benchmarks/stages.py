"""Run a program, given with its arguments, and write the seconds of each of its stages to stages.json."""

import importlib
import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sfcrs.cli.arguments import parse
from sfcrs.cli.job import Job
from sfcrs.io.reader import RsfInput
from sfcrs.io.writer import RsfOutput
from sfcrs.runtime.threads import Threads

STAGES = {
    "scan_cmp": "CMP scan",
    "scan_section": "slope and curvature scans",
    "scan_radii": "radius scans",
    "try_neighbours": "starting points",
    "optimise": "optimisation",
    "measure_picks": "coherence",
    "smooth_events": "smoothing",
    "stack_picks": "stacking",
    "lend_picks": "blending",
    "stack_anchors": "partial stacks",
    "lend_arrivals": "blending",
    "blend_landings": "blending",
    "fill_background": "smoothing",
    "migrate": "migration",
    "restore_moveout": "scatterpoint gathers",
    "land": "rays",
    "regrid": "regridding",
    "convert": "attribute planes",
    "work": "resampling and balancing",
    "balance": "resampling and balancing",
}
seconds: dict[str, float] = defaultdict(float)


def watch(owner: type, method: str, stage_of: Callable[..., str | None]) -> None:
    original = getattr(owner, method)

    def timed(*arguments: Any, **keywords: Any) -> Any:
        start, result = time.perf_counter(), original(*arguments, **keywords)
        if stage := stage_of(*arguments):
            seconds[stage] += time.perf_counter() - start
        return result

    setattr(owner, method, timed)


if __name__ == "__main__":
    watch(Threads, "each", lambda *given: STAGES.get(getattr(given[2], "func", given[2]).__name__))
    watch(RsfInput, "rows", lambda *_: "files")
    watch(RsfOutput, "write", lambda *_: "files")
    program = importlib.import_module(f"sfcrs_programs.M{sys.argv[1].removeprefix('sf')}").main
    with Job(sys.argv[1], parse(program.options, sys.argv[2:])) as job:
        program.body(job)
    Path("stages.json").write_text(json.dumps(seconds))
