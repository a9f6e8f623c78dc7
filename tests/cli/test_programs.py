"""The programs as a user meets them: documentation, outputs and errors."""

import os
import pty
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sfcrs
from files import PROGRAMS, SMALL, environment, keys_of, read_rsf, refusal, sh, write_cube, write_tape


@pytest.fixture(autouse=True)
def data(own_folder):
    write_cube("d.rsf", data=SMALL.cube(0.1), keys='title="the history"')


@pytest.mark.parametrize("program", PROGRAMS)
def test_self_documentation_without_numba(program):
    done = sh(program, PYTHONPROFILEIMPORTTIME="1")
    assert all(title in done.stdout for title in ("SYNOPSIS", "PARAMETERS", "EXAMPLE", "verb=n"))
    assert "numpy" in done.stderr and "numba" not in done.stderr
    assert sh(f"{program} --help < d.rsf").stdout == done.stdout


def test_the_program_writes_what_the_function_gives():
    names = ("attr", "cmpstack", "angle", "rnip", "rn", "vnmo", "coher", "fold", "diffr")
    done = sh(f"sfcrszo < d.rsf v0=2000 ndip=2 verb=y {' '.join(f'{each}={each}.rsf' for each in names)} > stack.rsf")
    result = sfcrs.crszo("d.rsf", v0=2000, ndip=2)
    for name in ("stack", *names):
        assert np.array_equal(read_rsf(f"{name}.rsf"), getattr(result, name))
    assert "192 live traces" in done.stderr and "vmin=1600" in done.stderr and "100% done" in done.stderr
    keys = keys_of("stack.rsf")
    assert (keys["title"], keys["v0"], keys["n3"], keys["d2"]) == ("the history", "2000", "1", "10")
    assert f"sfcrs-{sfcrs.__version__}" in Path("stack.rsf").read_text() and keys_of("attr.rsf")["crs_format"] == "1"


def test_every_method_in_a_pipe_with_its_further_outputs():
    sh(
        "sfcrsmodel planez=200 nx=24 nh=8 nt=100 hill=20 tfile=h.rsf |"
        "sfcrszo head=h.rsf v0=2000 surface=rugged attr=a.rsf | sfcrsredatum attr=a.rsf datum=30 oattr=b.rsf > flat.rsf"
    )
    assert set(read_rsf("flat.rsf")[3:-3].argmax(axis=1)) <= {57, 58} and read_rsf("b.rsf").shape == (1, 5, 24, 100)
    sh("""
        cat d.rsf | sfcrszo v0=2000 attr=a.rsf > s.rsf
        sfpartialcrs < d.rsf attr=a.rsf fold=f.rsf | sfcspmp attr=a.rsf csp=c.rsf vout=v.rsf > i.rsf
        sffopredict < d.rsf attr=a.rsf coher=co.rsf foattr=fo.rsf | sfcdsstack attr=a.rsf > cds.rsf
        sfcspmp < d.rsf vel=v.rsf mode=csp > c2.rsf
    """)
    assert [read_rsf(f"{name}.rsf").shape for name in ("f", "c", "c2", "co")] == [(24, 8, 100)] * 4
    assert read_rsf("fo.rsf").shape == (5, 24, 8, 100) and keys_of("c.rsf")["CDPtype"] == "1"
    assert 52 <= read_rsf("i.rsf")[8].argmax() <= 54 and 53 <= read_rsf("cds.rsf")[12].argmax() <= 55


def test_a_second_start_does_not_compile():
    sh("sfcrszo < d.rsf v0=2000 > s.rsf")
    told = sh("sfcrszo < d.rsf v0=2000 --out=stdout | grep -a '^.cache. data'", NUMBA_DEBUG_CACHE="1").stdout
    assert "data loaded" in told and "data saved" not in told


@pytest.mark.parametrize("closing", ["2>&-", "2> >(true)", "2> /dev/full"])
def test_a_closed_stderr_does_not_fail_a_run(closing):
    sh(f"sfcrszo < d.rsf v0=2000 aph=20 > s.rsf; sfcrszo < d.rsf v0=2000 aph=20 verb=y {closing} | cat > t.rsf")
    assert np.array_equal(read_rsf("t.rsf"), read_rsf("s.rsf")) and b"warning" not in Path("t.rsf").read_bytes()


def test_tmpdatapath_is_accepted_and_left_clean():
    Path("scratch").mkdir()
    sh("sfcrszo < d.rsf v0=2000 tmpdatapath=scratch/ | sfcrsplot tmpdatapath=scratch/ fig=s.png")
    assert Path("s.png").exists() and not any(Path("scratch").iterdir())


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    subprocess.run(
        "stty cols 80 rows 24 <&2; sfcrszo < d.rsf v0=2000 > s.rsf",
        shell=True,
        stderr=theirs,
        env=environment(),
        check=True,
    )
    assert b"% |" in os.read(ours, 9999)
    assert sh("sfcrszo < d.rsf v0=2000 > s.rsf").stderr == ""


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "v0= is required"),
        ("v0=2000 amp=3", "did you mean apm=?"),
        ("vo=2000", "did you mean v0=?"),
        ("v0=1,5", "not a list; for a decimal comma"),
        ("v0=2", "far too slow"),
        ("v0=2000 apm=1,2", "apt= must give 2 times"),
        ("v0=2000 vmin=3000 vmax=2000", "above vmax"),
        ("v0=2000 x0=9000", "miss the line"),
        ("v0=2000 dx=1e-9", "too many"),
        ("v0=2000 tmin=300", "in seconds"),
        ("v0=2000 win=40", "in seconds"),
        ("v0=2000 vtol=0.1", "vguide="),
        ("v0=2000 mask=none.rsf", "mask=none.rsf cannot be read"),
        ("v0=2000 attr=no/folder/a.rsf", "cannot be written"),
        ("v0=2000 attr=a.rsf coher=a.rsf", "two outputs"),
        ("v0=2000 out=d.rsf@", "would overwrite the input"),
        ("v0=2000 attr=d.rsf", "would overwrite the input"),
    ],
)
def test_mistakes_in_the_arguments(arguments, cause):
    before = read_rsf("d.rsf")
    assert cause in refusal(f"sfcrszo < d.rsf {arguments} > s.rsf")
    assert np.array_equal(read_rsf("d.rsf"), before)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("truncate -s 5000 d.rsf@", "truncated"),
        ("(cat d.rsf; printf 'in=stdin\\n\\f\\f\\4'; head -c 999 d.rsf@) > e.rsf; mv e.rsf d.rsf", "truncated"),
        ("echo o2=0.01 d2=0.01 d3=0.01 unit2=km unit3=km >> d.rsf", "in km/s; is it 2?"),
        ("echo o2=0.01 d2=0.01 d3=0.01 unit2= unit3= >> d.rsf", "far too fast"),
        ("echo n1=99 >> d.rsf", "does not match"),
        ("echo n1=1e9 n2=1e9 n3=1e9 >> d.rsf", "truncated"),
        ("echo d3= >> d.rsf", "no d3="),
        ("echo d1=0,004 >> d.rsf", "decimal point"),
        ("echo data_format=native_complex >> d.rsf", "only real samples"),
        ("rm d.rsf@", "samples of the input are missing"),
        (": > d.rsf", "empty"),
        ("cp line.sgy d.rsf", "sfcrsread"),
        ("cp line.su d.rsf", "sfcrsread"),
        ("head -c 17000000 /dev/zero | tr '\\0' x >> d.rsf", "over 16 MB"),
    ],
)
def test_damaged_input(damage, cause):
    write_tape("line.sgy", SMALL.cube())
    write_tape("line.su", SMALL.cube(), su=True)
    sh(damage)
    assert cause in refusal("sfcrszo < d.rsf v0=2000 attr=a.rsf > s.rsf")


def test_huge_outputs_are_refused_before_they_are_allocated():
    sh("sfcrszo < d.rsf v0=2000 attr=a.rsf > s.rsf")
    assert "too large" in refusal("sfpartialcrs < d.rsf attr=a.rsf dx=0.001 dh=0.001 > p.rsf")
    assert "too large" in refusal("sfcrsmodel nx=100000000 > p.rsf")
    assert "whole attribute file" in refusal("sfpartialcrs < d.rsf attr=s.rsf > p.rsf")
    assert "upgrade sfcrs" in refusal("echo crs_format=99 >> a.rsf; sfpartialcrs < d.rsf attr=a.rsf > p.rsf")


def test_text_stays_text():
    unit = shlex.quote('m" n1=3\nn2=4 $(touch made) `touch made`')
    sh(f"sfcrsmodel planez=100 nx=4 nh=3 nt=50 unit={unit} > m.rsf; sfcrsplot < m.rsf title='$\\frac{{' fig=m.png")
    assert read_rsf("m.rsf").shape == (4, 3, 50) and not Path("made").exists()


def test_the_package_imports_without_numba():
    assert sh(f"{sys.executable} -c 'import sfcrs, sys; print(\"numba\" in sys.modules)'").stdout == "False\n"
