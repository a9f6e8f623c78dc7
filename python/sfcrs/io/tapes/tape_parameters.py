"""The parameters that say how field files are to be read."""

from typing import Literal

from sfcrs.core.parameters import InputFile, Parameters, parameter


class TapeParameters(Parameters):
    tape: InputFile | None = parameter(
        "a file, a comma list, a quoted pattern or a folder", default=None, derived="the standard input"
    )
    format: int | None = parameter(
        "replaces the SEG-Y sample format: 1 IBM float, 2 int32, 3 int16, 5 IEEE float", default=None
    )
    dt: float | None = parameter("replaces the sample interval", default=None, unit="s", above=0)
    t0: float | None = parameter("replaces the time of every trace's first sample", default=None, unit="s")
    lag: bool = parameter(
        "apply the lag times: the shot was fired laga + lagb after the start of the record", default=False
    )
    words: str | None = parameter(
        "header words at non-standard bytes, as sx:181,gx:189:float; the types are int16, int32, float, ibm and double",
        default=None,
    )
    select: str | None = parameter("keep only the traces with these header values, as trid:12,fldr:1..40", default=None)
    shotnumbers: Literal["header", "name", "order"] | None = parameter(
        "where fldr comes from: the headers, the number in each file's name, or a count of the records from 1",
        default=None,
        derived="header",
    )
    fieldstatics: Literal["add", "subtract", "ignore"] | None = parameter(
        "add sstat + gstat to the times of events, or subtract them; ignore clears those words", default=None
    )
    fielddatum: float | None = parameter(
        "datum elevation of the field statics that were applied; every station is put there",
        default=None,
        derived="sdel and gdel, if fieldstatics= applies statics",
        unit="length",
    )
    amplitudes: str | None = parameter(
        "header words to apply to the samples: some of trwf, igc, nvs, tconst and polarity, separated by commas",
        default=None,
    )
    geometry: InputFile | None = parameter(
        "CSV tables of shots and stations, or the three SPS files, separated by commas", default=None
    )
