"""The parameters of a synthetic 3-D survey, and which of all parameters apply to which kind of data."""

from typing import Literal

from sfcrs.core.errors import InputError
from sfcrs.core.parameters import Numbers, Parameters, declared, parameter, was_given
from sfcrs.modelling.model_parameters import ModelParameters, Relief


class Bodies(Parameters):
    planeazimuth: Numbers | None = parameter(
        "3-D: direction in which each plane deepens", default=None, derived="0", unit="degrees"
    )
    spherex: Numbers | None = parameter("3-D: each sphere's centre, along the first axis", default=None, unit="length")
    spherey: Numbers | None = parameter("3-D: each sphere's centre, along the second axis", default=None, unit="length")
    spherez: Numbers | None = parameter("3-D: depth of each sphere's centre", default=None, unit="length")
    spherer: Numbers | None = parameter("3-D: radius of each sphere", default=None, unit="length", least=0)
    sphereamp: Numbers | None = parameter("3-D: amplitude of each sphere", default=None, derived="1")
    pointy: Numbers | None = parameter("3-D: each point diffractor, along the second axis", default=None, unit="length")
    bedz: Numbers | None = parameter("3-D: depth of each flat, anisotropic bed", default=None, unit="length")
    bedaniso: Numbers | None = parameter(
        "3-D: fraction by which each bed's slow NMO velocity is below v, its fast one", default=None, least=0, most=0.9
    )
    bedazimuth: Numbers | None = parameter(
        "3-D: direction of each bed's fast NMO velocity", default=None, derived="0", unit="degrees"
    )
    bedamp: Numbers | None = parameter("3-D: amplitude of each bed", default=None, derived="1")


class Faulting(Parameters):
    faultthrow: float | None = parameter(
        "3-D: by how much a fault lowers the planes and the channel in its hanging wall",
        default=None,
        derived="no fault",
        unit="length",
    )
    faultx: float | None = parameter(
        "3-D: a point of the fault at depth 0, along the first axis", default=None, derived="the middle", unit="length"
    )
    faulty: float | None = parameter(
        "3-D: that point along the second axis", default=None, derived="the middle", unit="length"
    )
    faultdip: float = parameter("3-D: dip of the fault", default=90.0, unit="degrees", above=0, most=90)
    faultazimuth: float = parameter(
        "3-D: direction in which the fault deepens, toward its hanging wall", default=0.0, unit="degrees"
    )


class Meandering(Parameters):
    channelz: float | None = parameter(
        "3-D: depth of a level channel, which winds along the first axis",
        default=None,
        derived="no channel",
        unit="length",
    )
    channely: float | None = parameter(
        "3-D: the line about which it winds, along the second axis", default=None, derived="the middle", unit="length"
    )
    channelwidth: float = parameter("3-D: width of the channel", default=100.0, unit="length", above=0)
    channelamp: float = parameter("3-D: amplitude that the channel adds to a plane at its depth", default=1.0)
    meander: float = parameter("3-D: amplitude of the sine that the channel follows", default=150.0, unit="length")
    meanderlength: float = parameter("3-D: wavelength of that sine", default=800.0, unit="length", above=0)


class SurveyDesign(Parameters):
    rotation: float | None = parameter(
        "3-D: direction of the grid's first axis, and of the receiver lines", default=None, derived="0", unit="degrees"
    )
    y0: float | None = parameter(
        "3-D: with x0, the first bin's centre on the map", default=None, derived="0", unit="length"
    )
    ny: int | None = parameter(
        "3-D: number of bins along the second axis", default=None, derived="44; 24 for streamers", least=1, most=10**5
    )
    dy: float | None = parameter(
        "3-D: size of a bin along the second axis",
        default=None,
        derived="dx; 2 dx for streamers",
        unit="length",
        above=0,
    )
    nlines: int | None = parameter(
        "3-D: receiver lines that record a shot", default=None, derived="8; 4 streamers", least=1, most=1000
    )
    nchannels: int | None = parameter(
        "3-D: receivers of each such line, 2 dx apart",
        default=None,
        derived="28; 48 on a streamer",
        least=1,
        most=10**5,
    )
    linestep: float | None = parameter(
        "orthogonal: distance between receiver lines", default=None, derived="8 dy", unit="length", above=0
    )
    shotstep: float | None = parameter(
        "3-D: distance between source lines, or between the shots of a sail line",
        default=None,
        derived="4 dx; 2 dx for streamers",
        unit="length",
        above=0,
    )
    missing: Numbers | None = parameter(
        "3-D: source lines or sail lines that are left out, counted from 1", default=None, least=1
    )
    nearoffset: float | None = parameter(
        "streamer: distance from the source back to the first receivers",
        default=None,
        derived="8 dx",
        unit="length",
        least=0,
    )
    feather: float | None = parameter(
        "streamer: angle by which a current turns the cables toward the second axis",
        default=None,
        derived="0",
        unit="degrees",
        least=-45,
        most=45,
    )


class SurveyParameters(ModelParameters, SurveyDesign, Bodies, Faulting, Meandering):
    survey: Literal["orthogonal", "streamer"] | None = parameter(
        "model a 3-D survey; nx and dx then default to 48 and 25, or for streamers to 96 and 12.5",
        default=None,
        derived="a 2-D line",
    )


_OF_SURVEYS = (*declared(SurveyDesign), *declared(Bodies), *declared(Faulting), *declared(Meandering))
_OF_CIRCLES = ("circlex", "circlez", "circler", "circleamp")
_OF_LINES = ("nh", "dh", "h0", "rough", "ndip")


def refuse_idle(given: SurveyParameters) -> None:
    """Refuse the parameters that do not apply to the chosen kind of data."""

    def refuse(names: tuple[str, ...], reason: str) -> None:
        for name in names:
            if was_given(given, name):
                raise InputError(f"{name}= {reason}")

    if given.survey is None:
        refuse(_OF_SURVEYS, "describes a 3-D survey; add survey=orthogonal or survey=streamer, or leave it out")
        return
    refuse(_OF_CIRCLES, "describes a 2-D line; give a 3-D survey spherex=, spherey=, spherez= and spherer=")
    refuse(_OF_LINES, f"describes a 2-D line, not survey={given.survey}; leave it out")
    if given.survey == "streamer":
        refuse((*declared(Relief), "linestep"), "describes a survey on land, not survey=streamer; leave it out")
    else:
        refuse(("nearoffset", "feather"), "describes streamers, not survey=orthogonal; leave it out")
    if given.channelz is None:
        refuse(tuple(declared(Meandering)), "describes a channel; add its depth as channelz=, or leave it out")
    if given.faultthrow is None:
        refuse(tuple(declared(Faulting)), "describes a fault; add faultthrow=, or leave it out")
    elif given.planez is None and given.channelz is None:
        raise InputError("a fault cuts only planes and the channel; add planez= or channelz=, or leave out faultthrow=")
    if not isinstance(given.topo, float | None):
        raise InputError("topo= must be a number for a 3-D survey; hill= adds relief to it")
