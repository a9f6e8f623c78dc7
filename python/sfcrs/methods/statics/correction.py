"""From a line to the method that shifts it: by statics that are found, or that a table gives."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sfcrs.core.errors import InputError
from sfcrs.core.parameters import declared, warn_of_idle
from sfcrs.geometry.line import Line
from sfcrs.methods.common.shots import raw_survey
from sfcrs.methods.statics.shifting import Shifting
from sfcrs.methods.statics.statics_parameters import Estimation, StaticsParameters
from sfcrs.methods.statics.table import read_statics, statics_of_traces

if TYPE_CHECKING:
    from sfcrs.runtime.method import Compute


def correction(
    line: Line,
    given: StaticsParameters,
    apply: Any,
    raw: Line | None,
    compute: "Compute | None",
    tell: Callable[[str], None],
) -> tuple[Shifting, NDArray[Any]]:
    """The method that shifts the traces, and the table of the statics that it applies.

    `apply` is a file or a table of statics; with None they are estimated. `raw` are the same traces with their first
    breaks, which show reversed stations. Without `compute` nothing is estimated, for a dry run.
    """
    chosen: dict[str, object] = {}
    if raw is not None and (apply is not None or not given.polarity):
        raise InputError("raw= only finds reversed stations, which apply= and polarity=n turn off; leave one out")

    if apply is not None:
        warn_of_idle(given, tuple(declared(Estimation)), "statics that are found, not those of apply=")
        raw_survey(line, given.dropbad)  # only to check the samples
        is_file = isinstance(apply, str | os.PathLike)
        table = read_statics(str(apply), line) if is_file else np.asarray(apply)
        name = f"apply={apply}" if is_file else "apply="
    elif compute is None:
        count = len(line.usable)
        return Shifting(line, seconds=np.zeros(count), sign=np.ones(count), chosen=chosen), np.zeros(0)
    else:
        from sfcrs.methods.statics.estimation import estimated  # it imports the kernels, which a table does not need

        table, chosen = estimated(line, raw, given, compute, tell)
        name = "the table"

    # An estimated table lacks only the stations whose traces are all dead, which need no static.
    seconds, sign = statics_of_traces(table, line, name, warn_of_missing=apply is not None)
    return Shifting(line, seconds, sign, chosen), table
