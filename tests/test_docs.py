import re
from pathlib import Path

import numpy as np
import pytest

from files import ROOT, in_depth, read_rsf, sh
from raw import EVENTS, Spread
from sfcrs.cli.catalogue import reference

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("book/**/README.md"))]


def test_the_reference_is_current():
    assert (ROOT / "docs/reference.md").read_text() == reference(), "./run manual writes it"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


@pytest.mark.long
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_the_commands_run(page):
    """Those that install, or that need Madagascar or a cluster, are marked as bash and left to other tests."""
    if page.name == "tutorial.md":  # on a small modelled line; the book and test_line.py run its own
        line = Spread(shots=62, channels=36, nt=300, dt=0.004)
        line.write_shots(Path("shots"), line.raw(direct=2000, wild=False))
    sh("\n".join(blocks(page, "sh")))
    assert all(path.stat().st_size for path in Path().glob("*.*"))
    for name in ("image.rsf", "cleaner.rsf", "out/depth-image.rsf") if page.name == "tutorial.md" else ():
        image, x, z = in_depth(name)
        for bed in EVENTS[0], EVENTS[2]:
            true = bed.depth + x[len(x) // 2] * np.tan(np.radians(bed.dip))
            found = z[np.where(np.abs(z - true) < 80, image[len(x) // 2], 0).argmax()]
            assert found == pytest.approx(true, rel=0.02), name


def test_the_python_example_finds_its_dip():
    names = {}
    exec(blocks(ROOT / "docs/python.md", "python")[0], names)
    assert names["crs"].angle[40, 112] == pytest.approx(5.74, abs=0.2)


def test_the_formula_that_contributing_calls_gives_its_time(capsys):
    exec(blocks(ROOT / "CONTRIBUTING.md", "python")[0], {})
    assert float(capsys.readouterr().out) == pytest.approx(1)


def test_the_flow_example_draws_its_figure():
    Path("SConstruct").write_text(blocks(ROOT / "docs/madagascar.md", "python")[0])
    sh("sfcrsmodel planez=200 nx=30 nt=100 | sfcrswrite tape=line.sgy; scons -Q")
    assert Path("Fig/stack.png").exists() and read_rsf("stack.rsf")[15].argmax() == 50  # at 0.2 s
