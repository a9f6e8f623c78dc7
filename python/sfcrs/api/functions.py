"""One function for each method, with the parameters of its program. `import sfcrs` offers these names."""

from sfcrs.api.area_imaging import crsmig3
from sfcrs.api.conditioning import crsdemultiple, crsprep, crsrefract, crsstatics
from sfcrs.api.cubes import crszo3
from sfcrs.api.imaging import crsdepth, cspmp, niptomo
from sfcrs.api.result import Result
from sfcrs.api.stacks import cdsstack, crsredatum, crszo
from sfcrs.api.supergathers import fopredict, partialcrs

__all__ = [
    "Result",
    "cdsstack",
    "crsdemultiple",
    "crsdepth",
    "crsmig3",
    "crsprep",
    "crsredatum",
    "crsrefract",
    "crsstatics",
    "crszo",
    "crszo3",
    "cspmp",
    "fopredict",
    "niptomo",
    "partialcrs",
]
