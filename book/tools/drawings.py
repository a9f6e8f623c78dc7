"""The papers' explanatory drawings, computed from their own geometry."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc

from sfcrs.cli.arguments import Common
from sfcrs.cli.job import Job
from sfcrs.cli.program import program
from sfcrs.core.arrays import Doubles
from sfcrs.core.parameters import OutputFile, parameter

V = 2.0  # km/s
RED, BLUE, GREEN, BROWN = "tab:red", "tab:blue", "tab:green", "saddlebrown"


def _space(figure: Figure, place: int, title: str = "") -> Any:
    axes: Any = figure.add_subplot(place, projection="3d", computed_zorder=False)
    axes.set(xlabel="Midpoint (km)", ylabel="Half-offset (km)", zlabel="Time (s)", title=title)
    axes.locator_params(nbins=4)
    axes.invert_zaxis()
    axes.view_init(24, 38)
    axes.set_box_aspect(None, zoom=0.9)
    return axes


def operator(figure: Figure) -> None:
    """The CRS surface of a dome, and the part of it that makes one sample of a supergather."""
    figure.set_size_inches(8, 6.5)
    axes, angle, t0, r_n = _space(figure, 111), np.radians(15), 1.0, 1.8

    def time(m: Any, h: Any) -> Any:
        curvature = 2 * t0 * np.cos(angle) ** 2 / V * (m**2 / r_n + h**2 / (V * t0 / 2))
        return np.sqrt((t0 + 2 * np.sin(angle) * m / V) ** 2 + curvature)

    midpoints, offsets = np.linspace(-0.3, 0.3, 13), np.linspace(0, 0.8, 17)
    for part, colour, label in ((offsets, GREEN, "CRS surface"), (offsets[9:14], RED, "Partial CRS surface")):
        m, h = np.meshgrid(midpoints, part)
        axes.plot_wireframe(m, h, time(m, h), color=colour, linewidth=0.6 if colour == GREEN else 1.4, label=label)
    axes.plot(0 * offsets, offsets, time(0, offsets), color="magenta", linewidth=2, label="CMP traveltime")
    for half_offset, name in ((0, "$P_0$"), (offsets[11], "$A$")):
        axes.plot(0, half_offset, time(0, half_offset), "ko")
        axes.text(0, half_offset, time(0, half_offset) - 0.02, name, fontsize=14)
    axes.legend(loc="upper right")


def migration(figure: Figure) -> None:
    """Where each of the three methods sums, and where it puts the sum."""
    figure.set_size_inches(14, 5)
    midpoints, offsets = np.linspace(-0.8, 0.8, 17), np.linspace(0, 0.8, 9)

    def time(m: Any, h: Any) -> Any:
        return np.hypot(0.5, (m - h) / V) + np.hypot(0.5, (m + h) / V)

    titles = (
        "(a) Prestack time migration:\nthe whole surface goes to the image point",
        "(b) Partial time migration:\neach offset goes to its own apex",
        "(c) Multi-parameter stack:\nneighbouring CSP gathers go to the image point",
    )
    panels = [_space(figure, 131 + k, title) for k, title in enumerate(titles)]
    m, h = np.meshgrid(midpoints, offsets)
    panels[0].plot_wireframe(m, h, time(m, h), color=BLUE, linewidth=0.7)
    for half_offset in offsets:
        panels[1].plot(midpoints, half_offset + 0 * midpoints, time(midpoints, half_offset), color=BLUE, linewidth=0.9)
    panels[1].plot(0 * offsets, offsets, time(0, offsets), "o-", color=RED, markersize=4)
    m, h = np.meshgrid(midpoints[6:11], offsets)
    panels[2].plot_wireframe(m, h, np.hypot(1 + 0.15 * m, 2 * h / V), color=GREEN, linewidth=1)
    for axes in panels:
        axes.set(xlim=(-0.8, 0.8), zlim=(1.45, 0.98))
    for axes in panels[::2]:
        axes.plot(0, 0, 1, "o", color=RED)


def _ground(x: Any) -> Any:
    return 0.35 * x - 0.09 * x**2


def _landscape(figure: Figure, height: tuple[float, float]) -> Axes:
    """A hillside with X0 at the origin. Here the second coordinate points up."""
    figure.set_size_inches(8, 8 * (height[1] - height[0]) / 5.6)
    axes, x = figure.add_subplot(), np.linspace(-2.6, 3, 100)
    axes.fill_between(x, _ground(x), height[0], color="wheat", alpha=0.5, linewidth=0)
    axes.plot(x, _ground(x), color=BROWN, linewidth=2)
    axes.set(xlim=(-2.6, 3), ylim=height, aspect="equal")
    axes.set_axis_off()
    _point(axes, np.zeros(2), "$X_0$", (-0.3, 0.08))
    return axes


def _towards(degrees: float) -> Doubles:
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def _point(axes: Axes, place: Doubles, name: str, shift: tuple[float, float] = (-0.06, 0.12)) -> None:
    axes.plot(*place, "ko", markersize=5, zorder=5)
    axes.text(place[0] + shift[0], place[1] + shift[1], name, fontsize=13)


def _arrow(axes: Axes, start: Any, end: Any, name: str, colour: str = "black", style: str = "->") -> None:
    axes.annotate(
        "", tuple(end), tuple(start), arrowprops={"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0}
    )
    x, y = np.add(end, 0.06) if style == "->" else np.add(start, end) / 2 + (0, 0.07)
    axes.text(x, y, name, color=colour, fontsize=13, ha="left" if style == "->" else "center")


def _angle(axes: Axes, centre: Doubles, radius: float, first: float, last: float, name: str, colour: str) -> None:
    axes.add_patch(Arc((centre[0], centre[1]), 2 * radius, 2 * radius, theta1=first, theta2=last, color=colour))
    x, y = centre + (radius + 0.16) * _towards((first + last) / 2)
    axes.text(x, y, name, color=colour, fontsize=13, ha="center", va="center")


DIP = float(np.degrees(np.arctan(0.35)))


def coordinates(figure: Figure) -> None:
    """Midpoint and half-offset along the tangent, and along the horizontal."""
    axes, along = _landscape(figure, (-1.3, 1.9)), _towards(DIP)
    source, receiver = (np.array([x, _ground(x)]) for x in (0.9, 2.4))
    _arrow(axes, -2 * along, 2.85 * along, "$x$", BLUE)
    _arrow(axes, (-2.3, 0), (2.75, 0), "$x_g$", RED)
    _angle(axes, np.zeros(2), 1.4, 180, 180 + DIP, r"$\alpha_0$", "black")
    for direction, lift, suffix, colour in ((along, 0.55, "", BLUE), (_towards(0), -0.65, "_g", RED)):
        shift = lift * np.array([-direction[1], direction[0]])
        feet = [direction * (station @ direction) + shift for station in (source, receiver)]
        middle = (feet[0] + feet[1]) / 2
        for start, end in ((np.zeros(2), shift), (source, feet[0]), (receiver, feet[1])):
            axes.plot(*np.transpose([start, end]), ":", color=colour)
        _arrow(axes, shift, middle, f"$m{suffix}$", colour, "<->")
        _arrow(axes, middle, feet[1], f"$h{suffix}$", colour, "<->")
    _point(axes, source, "$S$", (0.05, -0.2))
    _point(axes, receiver, "$G$", (0.08, -0.2))


def angles(figure: Figure) -> None:
    """The take-off angle against the surface's normal and against the vertical."""
    axes, origin, ray = _landscape(figure, (-2.3, 1.2)), np.zeros(2), 245.0
    _arrow(axes, origin, (2.6, 0), "$x_g$", RED)
    _arrow(axes, origin, (0, -2.1), "$z_g$", RED)
    _arrow(axes, origin, 2.6 * _towards(DIP), "$x$", BLUE)
    _arrow(axes, origin, 2.1 * _towards(DIP - 90), "$z$", BLUE)
    axes.plot(*np.transpose([origin, 2.4 * _towards(ray)]), color="black", linewidth=2)
    axes.text(-1.95, -1.9, "normal ray", fontsize=12)
    _angle(axes, origin, 1.9, 0, DIP, r"$\alpha_0$", "black")
    _angle(axes, origin, 0.75, ray, 270 + DIP, r"$\beta_0$", BLUE)
    _angle(axes, origin, 1.45, ray, 270, r"$\beta_0^g$", RED)


def datum(figure: Figure) -> None:
    """One central ray, continued to the common datum."""
    axes, up, level = _landscape(figure, (-2.6, 1.7)), _towards(62), 1.25
    nip, landing, across = -2.2 * up, up * level / up[1], _towards(152)
    axes.axhline(level, color=BLUE)
    axes.text(-2.5, level + 0.08, "common datum", color=BLUE, fontsize=12)
    axes.text(-2.5, 0.5, "filling layer, $v_f = v_0$", fontsize=12)
    axes.text(1.8, -0.5, "ground, $v_0$", fontsize=12)
    axes.plot(*np.transpose([nip - across, nip + across]), color="dimgray", linewidth=3)
    axes.plot(*np.transpose([nip, 0 * up]), "k", *np.transpose([0 * up, landing]), "k--")
    axes.plot([0, 0], [-1.3, level], ":", color="gray")
    for radius in (2.2, 2.2 + level / up[1]):
        axes.add_patch(Arc((nip[0], nip[1]), 2 * radius, 2 * radius, theta1=48, theta2=76, color=GREEN))
    axes.text(1.45, 0.75, "NIP wave", color=GREEN, fontsize=12)
    axes.text(-0.32, 0.75, r"$\Delta z$", fontsize=13)
    _angle(axes, 0 * up, 0.9, 242, 270, r"$\beta_0^g$", RED)
    _point(axes, landing, "$X_0'$")
    _point(axes, nip, "NIP", (-0.45, -0.2))


def signs(figure: Figure) -> None:
    """The conventions of the programs."""
    axes, origin = _landscape(figure, (-2.5, 1.5)), np.zeros(2)
    nip = 2.1 * _towards(242)
    axes.plot(*np.transpose([nip, origin]), "k", linewidth=2)
    axes.plot(*np.transpose([nip - 0.9 * _towards(152), nip + 0.9 * _towards(152)]), color="dimgray", linewidth=3)
    axes.plot([0, 0], [-1.5, 0], ":", color="gray")
    _angle(axes, origin, 0.9, 242, 270, "$a$", RED)
    axes.add_patch(Arc((nip[0], nip[1]), 4.2, 4.2, theta1=40, theta2=84, color=GREEN))
    axes.axhline(1.1, color=BLUE)
    notes = (
        (0.15, -1.25, "angle > 0: the reflector\ndeepens with x", RED),
        (0.7, -0.55, "K > 0: the wavefront diverges", GREEN),
        (-2.5, 1.18, "datum: an elevation", BLUE),
        (1.2, 0.5, "a hill: e'' < 0", BROWN),
    )
    for x, y, text, colour in notes:
        axes.text(x, y, text, color=colour, fontsize=11)
    _arrow(axes, (-2.4, 0.1), (-2.4, 0.7), "elevation e")
    _arrow(axes, (-2.4, 0.1), (-1.7, 0.1), "x, gradx")
    _arrow(axes, (1.9, -1.6), (1.9, -2.3), "z, gradz")


DRAWINGS: dict[str, Callable[[Figure], None]] = {
    each.__name__: each for each in (operator, migration, coordinates, angles, datum, signs)
}


class Options(Common):
    which: Literal["operator", "migration", "coordinates", "angles", "datum", "signs"] = parameter("the drawing")
    fig: OutputFile = parameter("the picture, a PNG")


@program("drawings.py", Options, __doc__, "which= fig=", "drawings.py which=datum fig=datum.png")
def main(job: Job[Options]) -> None:
    figure = Figure(layout="constrained")
    DRAWINGS[job.given.which](figure)
    figure.savefig(job.files.plain_output(job.given.fig), format="png", dpi=100, bbox_inches="tight", pad_inches=0.25)


if __name__ == "__main__":
    main()
