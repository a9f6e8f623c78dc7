"""Draw the manual's own pictures into docs/pictures."""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc
from PIL import Image

import sfcrs

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests"))


def attributes():
    """In constant velocity, over a dome. Lengths are in km, and y is up."""
    centre, radius, figure = np.array([-1.25, -2.9]), 1.5, Figure((11, 4.3), layout="constrained")
    distance = np.hypot(*centre)
    ray, angle = -centre / distance, np.degrees(np.arctan2(*-centre))
    nip = centre + radius * ray
    waves = (
        ("The NIP wave: a point source at NIP", "R_NIP", nip, distance - radius, 36, "tab:red"),
        ("The normal wave: the reflector explodes", "R_N", centre, distance, 22, "tab:blue"),
    )
    for axes, (title, name, origin, reach, spread, colour) in zip(figure.subplots(1, 2), waves, strict=True):
        axes.set(title=title, xlim=(-2.7, 1.5), ylim=(-3.05, 0.75), aspect="equal")
        axes.set_axis_off()
        axes.axhline(0, color="saddlebrown")
        axes.add_patch(Arc(centre, 2 * radius, 2 * radius, theta1=15, theta2=150, linewidth=2.5))
        for size in reach - (distance - radius) * np.array([0, 0.33, 0.66]):
            arc = {"theta1": 90 - angle - spread, "theta2": 90 - angle + spread, "color": colour}
            axes.add_patch(Arc(origin, 2 * size, 2 * size, linewidth=2.2 if size == reach else 0.8, **arc))
        axes.plot(*np.transpose([nip, 0.6 * ray]), "k", linewidth=1)
        axes.plot([0, 0], [0, 0.65], "k:", linewidth=1)
        axes.add_patch(Arc((0, 0), 0.9, 0.9, theta1=90 - angle, theta2=90))
        aside = 0.1 * np.array([ray[1], -ray[0]])
        axes.annotate("", aside, origin + aside, arrowprops={"arrowstyle": "<->", "color": colour, "shrinkA": 0})
        axes.plot(*np.transpose([nip, origin, (0, 0)]), "ko", markersize=4)
        labels = {"a": (0.07, 0.52), "x0": (-0.3, 0.2), "NIP": nip + np.array([-0.4, 0.12])}
        for text, place in (labels | {"Surface": (-2.65, 0.07), "Reflector": (-1.85, -1.85)}).items():
            axes.text(*place, text)
        axes.text(*((0.17 * nip if origin is nip else 0.78 * origin) + 1.8 * aside), name, color=colour)
    return figure


def fault():
    """The wave-equation line of the tests, with noise of 0.3 times its rms."""
    from waves import FAULT_X, faulted_line

    line = faulted_line()
    data, figure = line.noisy(0.3), Figure((12, 7.5), layout="constrained")
    for column, ndip in zip(figure.subplots(2, 2).T, (1, 3), strict=True):
        stack = sfcrs.crszo(data, v0=2000, ndip=ndip, **line.geometry)
        image = sfcrs.crsdepth(stack, vel=2050, dz=4, nz=226, dipmax=70, smooth=0)
        shown = (stack.stack, stack, "Time (s)", 0.9, 0.3), (image.image, image, "Depth (m)", 900, 300)
        for axes, (values, result, label, bottom, top) in zip(column, shown, strict=True):
            (x, down), clip = result.axes(), np.abs(values).max() * (0.3 if result is stack else 0.8)
            axes.imshow(values.T, "gray_r", vmin=-clip, vmax=clip, extent=(x[0], x[-1], down[-1], 0), aspect="auto")
            axes.set(xlim=(FAULT_X - 450, FAULT_X + 450), ylim=(bottom, top), xlabel="Midpoint (m)", ylabel=label)
            axes.set_title(f"ndip={ndip}" + ", migrated" * (result is image))
    return figure


def cube():
    """What the commands on the page of the 3-D stack draw."""
    commands = re.search(r"(?ms)^```sh\n(.*?)^```", (HERE / "stack3.md").read_text())[1]
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["bash", "-ec", commands], cwd=folder, env=os.environ | {"PATH": path}, check=True)
        return Image.open(Path(folder, "cube.png")).convert("RGB")


if __name__ == "__main__":
    (HERE / "pictures").mkdir(exist_ok=True)
    for draw in (attributes, fault):
        draw().savefig(HERE / f"pictures/{draw.__name__}.webp", dpi=100, pil_kwargs={"quality": 85})
    cube().save(HERE / "pictures/cube.webp", quality=80)
