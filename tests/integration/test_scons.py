"""Flow and Result."""

from pathlib import Path

import pytest

from files import attempt, keys_of, read_rsf, sh

FLOW = """
from sfcrs.scons import End, Flow, Result
Flow("data", None, "crsmodel planez=200 nx=12 nh=4 nt=80")
Flow("stack attr", "data", f"crszo v0={ARGUMENTS.get('V0', 2000)} attr=${{TARGETS[1]}}")
Flow("flat", "stack attr", "crsredatum attr=${SOURCES[1]} datum=20 | cat")
Result("both", "stack flat", "crsplot title='a | b; $(touch made)'")
Result("data", "crsplot")
End()
"""


@pytest.mark.parametrize("datapath", ["", "bin/"])
def test_build_rebuild_and_clean(datapath):
    Path("SConstruct").write_text(FLOW)
    Path("bin").mkdir()
    sh("scons -Q -j2", DATAPATH=datapath)
    assert read_rsf("flat.rsf")[6].argmax() == 55 and Path("Fig/both.png").exists() and not Path("made").exists()
    assert "is up to date" in sh("scons -Q", DATAPATH=datapath).stdout
    again = sh("scons -Q V0=2100", DATAPATH=datapath).stdout
    assert "crsredatum" in again and "crsmodel" not in again
    Path(keys_of("data.rsf")["in"]).unlink()
    assert "crsmodel" in sh("scons -Q data.rsf", DATAPATH=datapath).stdout
    sh("scons -c", DATAPATH=datapath)
    assert {path.name for path in Path().rglob("*") if path.is_file()} == {"SConstruct", ".sconsign.dblite"}


def test_a_failure_leaves_no_target():
    Path("SConstruct").write_text(FLOW)
    done = attempt("scons -Q V0=2")
    assert done.returncode and "far too slow" in done.stderr and not Path("stack.rsf").exists()


def test_a_file_name_stays_a_name():
    name = "my $(touch made) 'line'; #1.rsf"
    Path("SConstruct").write_text(
        "from sfcrs.scons import Flow\n"
        "Flow('d', None, 'crsmodel nx=2 zo=$TARGET', stdout=False)\n"
        f"Flow([{name!r}], 'd', 'cat')"
    )
    sh("scons -Q")
    assert read_rsf(name).shape == (2, 376) and not Path("made").exists()
