"""Where the binaries go."""

import socket
from pathlib import Path

import pytest

from files import keys_of, read_rsf, sh

MODEL = "sfcrsmodel planez=100 nx=4 nh=3 nt=50 zo=z.rsf"


@pytest.mark.parametrize("winner", range(5))
def test_the_order_of_the_rules(winner):
    folders = ["argument", "local", "variable", "home", "."]
    sh("mkdir -p argument local variable home no-home; echo datapath=home/ > no-home/.datapath" if winner <= 3 else ":")
    sh("echo datapath=local/ > .datapath" if winner <= 1 else ":")
    sh(f"{'DATAPATH=variable/' * (winner <= 2)} {MODEL} {'datapath=argument/' * (winner == 0)} > d.rsf")
    assert [keys_of(name)["in"] for name in ("d.rsf", "z.rsf")] == [f"{folders[winner]}/{each}.rsf@" for each in "dz"]
    assert read_rsf("d.rsf").shape == (4, 3, 50)


def test_a_line_for_this_host_and_a_prefix_that_is_no_folder():
    Path(".datapath").write_text(f"datapath=any-\n{socket.gethostname()} datapath=mine-\nother datapath=theirs-\n")
    sh(f"{MODEL} > d.rsf")
    assert Path("mine-d.rsf@").stat().st_size == 2400


@pytest.mark.parametrize("flag", ["out", "--out"])
def test_out(flag):
    sh(f"{MODEL} {flag}=here.bin > d.rsf; {MODEL} {flag}=stdout > packed.rsf; {MODEL} | cat > piped.rsf")
    assert keys_of("d.rsf")["in"] == "here.bin" and not list(Path().glob("p*@"))
    assert read_rsf("d.rsf").tobytes() == read_rsf("packed.rsf").tobytes() == read_rsf("piped.rsf").tobytes()


@pytest.mark.parametrize("datapath", ["", "DATAPATH=bin/"])
def test_output_into_another_folder_leaves_a_namesake_alone(datapath, monkeypatch):
    sh(f"mkdir sub bin; {datapath} {MODEL} > d.rsf; {datapath} {MODEL} nx=5 > sub/d.rsf")
    assert len(read_rsf("d.rsf")) == 4
    monkeypatch.chdir("sub")
    assert len(read_rsf("d.rsf")) == 5


def test_a_dry_run_writes_only_headers():
    sh(f"{MODEL} > d.rsf; sfcrszo < d.rsf v0=2000 --dryrun=y > s.rsf")
    assert keys_of("s.rsf")["n2"] == "4" and Path("s.rsf@").stat().st_size == 0
