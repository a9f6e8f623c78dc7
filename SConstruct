"""The project's tasks. `./run TASK` sets up what each needs."""

import os
import subprocess
import sys
from pathlib import Path

from SCons.Script import ARGUMENTS, COMMAND_LINE_TARGETS, Action, Environment, GetOption, Help

env = Environment(tools=[])
Help(__doc__ + "\n\n")
SETTINGS = [f"{key}={value}" for key, value in ARGUMENTS.items()]


def task(name, summary, *commands, undo=()):
    """A target that runs Python on each list of arguments, until one fails. With -c it runs those of `undo`."""

    def run(commands):
        return any(subprocess.call([sys.executable, *command]) for command in commands)

    env.AlwaysBuild(env.Alias(name, [], Action(lambda **_: run(commands), strfunction=lambda *_: summary)))
    Help(f"  {name:11}{summary}\n")
    if GetOption("clean") and name in COMMAND_LINE_TARGETS and run(undo):
        sys.exit(1)


def flows(name, summary, folder):
    """A target that builds another SConstruct."""
    scons = ["-m", "SCons", "-Q", "-C", folder, *SETTINGS]
    task(name, summary, [*scons, f"-j{max(GetOption('num_jobs'), 2)}"], undo=[[*scons, "-c"]])


task(
    "demo",
    "Model raw shots, and take them to a depth image and a report",
    *[["demo/shots.py", "demo/shots"]] * (not Path("demo/shots").exists()),
    ["-m", "sfcrs_programs.Mcrsline", "tape=demo/shots", "dir=demo/out"],
    undo=[["-c", "import shutil; [shutil.rmtree(f'demo/{each}', ignore_errors=True) for each in ('shots', 'out')]"]],
)
task(
    "demo3",
    "Model the raw shots of a 3-D survey, and take them to a time image and a report",
    *[["demo/survey.py", "demo/field"]] * (not Path("demo/field").exists()),
    ["-m", "sfcrs_programs.Mcrsline", "tape=demo/field", "dir=demo/out3"],
    undo=[["-c", "import shutil; [shutil.rmtree(f'demo/{each}', ignore_errors=True) for each in ('field', 'out3')]"]],
)
COMPILE = ["-m", "sfcrs.compile"]
task("compile", "Compile every kernel ahead", COMPILE)
WORKERS = min((os.cpu_count() or 1) + 1, 4)  # one more than the cores, since many tests wait for a program
PYTEST = ["-m", "pytest", f"-n{WORKERS}", "--dist", "loadfile"]
task("test", "Run the tests, without the long ones", COMPILE, [*PYTEST, "-m", "not long"])
task("long", "Run the long tests: accuracy, field data, old folders and packaging", COMPILE, [*PYTEST, "-m", "long"])
task(
    "validate",
    "Take a family of known earths through sfcrsline, and judge its images and checks; takes ONLY=",
    COMPILE,
    ["tests/validate.py", *SETTINGS],
)
task(
    "lint",
    "Check style, types and the direction of imports",
    ["-m", "ruff", "check"],
    ["-m", "ruff", "format", "--check"],
    ["-m", "mypy"],
    ["-c", "from importlinter.cli import lint_imports_command as main; main()", "--no-logo"],
)
task(
    "bench",
    "Measure speed and memory; takes ONLY=, PEER=, RSFROOT=, RELEASE=, FORGE= and HAMMER=",
    ["benchmarks/bench.py", *SETTINGS],
)
flows("book", "Make the figures of the five papers; takes SIZE=small, FORGE= and FORGE2=", "book")
task(
    "gallery",
    "Redraw the manual's pictures, and copy the book's into its pages",
    ["docs/draw_pictures.py"],
    ["book/tools/publish.py"],
)
task("docs", "Build the manual as a site in build/site, and check its links", ["docs/build_site.py"])
task("manual", "Write docs/reference.md", ["-m", "sfcrs.cli.catalogue", "docs/reference.md"])
UNINSTALL = ["-m", "sfcrs.integration.madagascar", "uninstall"]
task(
    "install",
    "Add the programs to the Madagascar at RSFROOT",
    ["-m", "sfcrs.integration.madagascar", "install"],
    undo=[UNINSTALL],
)
task("uninstall", "Take them out again", UNINSTALL)
env.Default("demo")
