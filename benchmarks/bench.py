"""Speed and memory, as ratios within one run.

./run bench [ONLY=kernel,start,...] [PEER=path/to/crs-omp2] [RSFROOT=path/to/madagascar] [THREADS=2]
            [RELEASE=folder/with/an/older/sfcrszo] [FORGE=folder/of/shots]
            [HAMMER=line1,line2: folders with shots/ and picks.sgt]
"""

import os
import platform
import re
import shlex
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import cube_images
import cubes
import depth
import multiples
import plain_cube
import programs
import refraction
import regularisation
import release
import rivals
import scale
import tables
import two_threads
from measuring import Setup, run
from sfcrs.runtime.threads import usable_cores

CASES = {
    "kernel": rivals.kernel,
    "peer": rivals.peer,
    "migration": rivals.migration,
    "start": programs.start,
    "options": programs.options,
    "stages": programs.stages,
    "field": programs.field_line,
    "depth": depth.against_pylops,
    "pygimli": refraction.against_pygimli,
    "refract": refraction.against_the_stack,
    "multiples": multiples.against_pylops,
    "paper": scale.paper_sized_line,
    "release": release.speed,
    "forge": release.forge_flow,
    "long": release.long_flow,
    "migrations": release.migrations,
    "prep": release.conditioning,
    "compiling": release.first_start,
    "threads": two_threads.every_method,
    "memory": scale.memory,
    "cube": cubes.against_a_line,
    "million": cubes.a_million_traces,
    "plain3": plain_cube.against_a_point_search,
    "workers": cubes.workers,
    "partial3": cubes.supergathers,
    "regularisation": regularisation.against_rank_reduction,
    "mig3": cube_images.against_sfmig3,
    "tables": tables.reading,
}


def processor() -> str:
    with suppress(OSError, IndexError):
        return str(re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0])
    return platform.processor()


def main(arguments: list[str]) -> None:
    given = {key: value for key, _, value in (each.partition("=") for each in arguments)}
    names = given["ONLY"].split(",") if "ONLY" in given else list(CASES)
    if unknown := (set(given) - {"ONLY", "PEER", "RSFROOT", "THREADS", "RELEASE", "FORGE", "HAMMER"}) | (
        set(names) - set(CASES)
    ):
        sys.exit(f"unknown: {', '.join(sorted(unknown))}\n{__doc__}The cases are {', '.join(CASES)}.")
    root = given.get("RSFROOT") or os.environ.get("RSFROOT")
    setup = Setup(
        threads=int(given.get("THREADS") or usable_cores()),
        peer=Path(given["PEER"]).absolute() if given.get("PEER") else None,
        madagascar=Path(root, "bin").absolute() if root else None,
        release=Path(given["RELEASE"]).absolute() if given.get("RELEASE") else None,
        forge=Path(given["FORGE"]).absolute() if given.get("FORGE") else None,
        hammer=[Path(each).absolute() for each in given.get("HAMMER", "").split(",") if each],
    )
    if setup.peer and not setup.peer.is_file():
        sys.exit(f"PEER={setup.peer} is not a program")
    os.environ.update(OMP_NUM_THREADS=str(setup.threads), DATAPATH="./")
    print(f"{processor()}, {setup.threads} threads, Python {platform.python_version()}")
    if setup.release and not (setup.release / "sfcrszo").is_file():
        sys.exit(f"RELEASE={setup.release} holds no sfcrszo")
    run(f"{shlex.quote(sys.executable)} -m sfcrs.compile")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            CASES[name](setup)


if __name__ == "__main__":
    main(sys.argv[1:])
