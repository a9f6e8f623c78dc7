"""A paper's claims, measured into the table claims.md."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from SCons.Script import Action, Environment

from measures import Measure

Expected = Literal["higher", "lower"]

_MARGIN = 0.01  # a relative difference under this decides nothing


class Claim(NamedTuple):
    text: str
    measure: str  # what is measured, and of what against what
    reference: Measure
    method: Measure
    expected: Expected = "higher"
    ours: Measure | None = None  # the method with what we add to the paper's

    def row(self, with_ours: bool) -> str:
        reference, method = self.reference.value(), self.method.value()
        gain = method - reference if self.expected == "higher" else reference - method
        margin = _MARGIN * max(abs(reference), abs(method))
        verdict = "yes" if gain > margin else "**no**" if gain < -margin else "**no difference**"
        ours = f" {self.ours.value():.3g} |" if self.ours else " |" * with_ours
        return f"| {self.text} | {self.measure} | {reference:.3g} | {method:.3g} | {verdict} |{ours}"


def three_way(text: str, measure: str, measures: Iterable[Measure], expected: Expected = "higher") -> Claim:
    """Of the reference, the paper's method, and ours."""
    reference, method, ours = measures
    return Claim(text, measure, reference, method, expected, ours)


def Claims(claims: list[Claim]) -> None:
    def write(target: list[Any], source: list[Any], env: Any) -> None:
        with_ours = any(claim.ours for claim in claims)
        rows = ["| Claim | Measure: first against second | First | Second | Holds |", "|---|---|--:|--:|---|"]
        rows = [row + more * with_ours for row, more in zip(rows, (" Our default |", "--:|"), strict=True)]
        Path(str(target[0])).write_text("\n".join([*rows, *(claim.row(with_ours) for claim in claims), ""]))

    env = Environment(tools=[])
    measures = [each for claim in claims for each in (claim.reference, claim.method, claim.ours) if each]
    headers = sorted({name for each in measures for name in each.files})
    code = ["SConstruct", __file__, *map(str, sorted(Path(__file__).parent.glob("*measures.py")))]
    env.Command("claims.md", [*map(str, headers), *code], Action(write, "Measuring the claims into $TARGET"))
