"""A paper's claims, measured into the table claims.md."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

from SCons.Script import Action, Environment

from measures import Measure
from sfcrs.io import placement

_MARGIN = 0.01  # a relative difference under this decides nothing


class Claim(NamedTuple):
    text: str
    measure: str  # what is measured, and of what against what
    reference: Measure
    method: Measure
    expected: Literal["higher", "lower"] = "higher"

    def row(self) -> str:
        reference, method = self.reference.value(), self.method.value()
        gain = method - reference if self.expected == "higher" else reference - method
        margin = _MARGIN * max(abs(reference), abs(method))
        verdict = "yes" if gain > margin else "**no**" if gain < -margin else "**no difference**"
        return f"| {self.text} | {self.measure} | {reference:.3g} | {method:.3g} | {verdict} |"


def Claims(claims: list[Claim]) -> None:
    def write(target: list[Any], source: list[Any], env: Any) -> None:
        rows = ["| Claim | Measure: first against second | First | Second | Holds |", "|---|---|--:|--:|---|"]
        Path(str(target[0])).write_text("\n".join([*rows, *(claim.row() for claim in claims), ""]))

    env = Environment(tools=[])
    headers = sorted({name for claim in claims for each in (claim.reference, claim.method) for name in each.files})
    binaries = [placement.binary_name(name, placement.datapath()) for name in headers]
    code = ["SConstruct", __file__, str(Path(__file__).with_name("measures.py"))]
    env.Command("claims.md", [*map(str, headers), *binaries, *code], Action(write, "Measuring the claims into $TARGET"))
