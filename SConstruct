"""The project's tasks. `./run TASK` sets up what each needs."""

import subprocess
import sys

from SCons.Script import ARGUMENTS, COMMAND_LINE_TARGETS, Action, Environment, GetOption, Help

env = Environment(tools=[])
Help(__doc__ + "\n\n")


def task(name, summary, *commands):
    """A target that runs Python on each list of arguments, until one fails."""

    def run(**_):
        return any(subprocess.call([sys.executable, *command]) for command in commands)

    env.AlwaysBuild(env.Alias(name, [], Action(run, strfunction=lambda *_: summary)))
    Help(f"  {name:10}{summary}\n")


def flows(name, summary, *folders):
    """A target that builds other SConstruct files in turn, or with -c cleans them."""
    options = ["-c"] if GetOption("clean") else [f"-j{GetOption('num_jobs')}"]
    settings = [f"{key}={value}" for key, value in ARGUMENTS.items()]
    commands = [["-m", "SCons", "-Q", "-C", folder, *options, *settings] for folder in folders]
    task(name, summary, *commands)
    if GetOption("clean") and name in COMMAND_LINE_TARGETS:
        for command in commands:
            subprocess.check_call([sys.executable, *command])


flows("demo", "Model a noisy line, stack it, and draw demo/Fig/demo.png", "demo")
task("test", "Run the tests", ["-m", "pytest"])
task(
    "lint",
    "Check style and types",
    ["-m", "ruff", "check"],
    ["-m", "ruff", "format", "--check"],
    ["-m", "mypy"],
)
env.Default("demo")
