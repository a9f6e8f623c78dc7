"""The values that each step has used, as its output's header records them."""

from typing import NamedTuple

from sfcrs.core.parameters import Parameters, declared
from sfcrs.core.text import number_in
from sfcrs.methods.demultiple.demultiple_parameters import DemultipleParameters
from sfcrs.methods.depth.depth_parameters import DepthParameters
from sfcrs.methods.migration.migration_parameters import MigrationParameters
from sfcrs.methods.migration3.image_parameters import ImageParameters
from sfcrs.methods.partial3.area_partial_parameters import AreaPartialParameters
from sfcrs.methods.prep.prep_parameters import PrepParameters
from sfcrs.methods.refract.refract_parameters import RefractParameters
from sfcrs.methods.statics.statics_parameters import StaticsParameters
from sfcrs.methods.tomography.tomography_parameters import TomographyParameters
from sfcrs.methods.zo.crs_parameters import CrsParameters
from sfcrs.methods.zo3.cube_parameters import CubeParameters
from sfcrs.report.line_results import LineResults, Step

_SHOWN: dict[tuple[str, str], tuple[type[Parameters], str]] = {
    ("prepared", "sfcrsprep"): (PrepParameters, "hum mute groundroll band whiten decimate gain agc tpow"),
    ("near", "sfcrsrefract"): (RefractParameters, "pick smooth vrep keep triggers datum dz nz"),
    ("corrected", "sfcrsstatics"): (StaticsParameters, "maxshift longest niter polarity"),
    ("primaries", "sfcrsdemultiple"): (DemultipleParameters, "mode tpow vtol"),
    ("stack", "sfcrszo"): (
        CrsParameters,
        "v0 surface toposmooth x0 dx nx fdom win vmin vmax apt apm aph ndip operator",
    ),
    ("time-image", "sfcspmp"): (MigrationParameters, "mode apmig apm dipmax"),
    ("velocity", "sfniptomo"): (TomographyParameters, "datum dz nz pickdx knotx knotz smooth multiples water"),
    ("depth-image", "sfcrsdepth"): (DepthParameters, "apmig dipmax anglemax smooth"),
    ("stack", "sfcrszo3"): (CubeParameters, "v0 datum rotation x0 y0 dx dy nx ny fdom win vmin vmax apt apm aph"),
    ("time-image", "sfcrsmig3"): (ImageParameters, "apt apmig aph dipmax vsmootht vsmoothx"),
    ("supergathers", "sfpartialcrs3"): (AreaPartialParameters, "dhx dhy apt apm apdh"),
}


class Value(NamedTuple):
    name: str
    value: str
    meaning: str


def values(results: LineResults, unit: str) -> list[tuple[Step, list[Value]]]:
    known = [step for step in results.steps if (step.name, step.program) in _SHOWN]
    shown = [step for step in known if results.has(step.name)]
    return [(step, _values_of(step, results, unit)) for step in shown]


def _values_of(step: Step, results: LineResults, length_unit: str) -> list[Value]:
    group, names = _SHOWN[step.name, step.program]
    recorded = results.rsf(step.name).header.last_record()
    rows = []
    for name in names.split():
        if recorded.get(name):
            parameter = declared(group)[name]
            unit = parameter.unit.replace("length", length_unit or "length")
            rows.append(Value(name, f"{_short(recorded[name])} {unit}", parameter.help))
    return rows


def _short(text: str) -> str:
    """Three digits, or all those before the point."""
    numbers = [number_in(each) for each in text.split(",")]
    known = [each for each in numbers if each is not None]
    return ", ".join(f"{each:.0f}" if abs(each) >= 100 else f"{each:.3g}" for each in known) or text
