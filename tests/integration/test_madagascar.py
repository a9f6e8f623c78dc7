"""Together with a real Madagascar, which RSFROOT names."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from exact import correlation
from files import PROGRAMS, ROOT, SMALL, read_rsf, refusal, sh, stations, write_cube, write_tape
from tapes import GX, SPREAD, SX, segy, write

pytestmark = pytest.mark.skipif(not os.environ.get("RSFROOT"), reason="RSFROOT names no Madagascar installation")

KIRMOD = """
sfmath n1=301 d1=0.01 o1=-1 output=0.3+0.15*x1 > plane.rsf
sfmath < plane.rsf output=0.15 > dip.rsf
sfkirmod < plane.rsf dip=dip.rsf vel=2 nt=150 dt=0.004 freq=25 ns=30 s0=0 ds=0.04 nh=16 h0=0.02 dh=0.02 verb=n |
    sfput label3=Shot > shots.rsf
"""


def variables_of(root):
    packages = next(root.glob("lib/python*/*-packages"))
    return {"RSFROOT": str(root), "PYTHONPATH": str(packages)}


@pytest.fixture(autouse=True)
def on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", f"{os.environ['RSFROOT']}/bin:{os.environ['PATH']}")
    for name, value in variables_of(Path(os.environ["RSFROOT"])).items():
        monkeypatch.setenv(name, value)


def test_pipes_in_both_directions():
    sh(KIRMOD)
    sh("sfshot2cmp < shots.rsf half=n | sfdd form=xdr | sfcrszo v0=2 half=n | sfwindow min2=0.3 n2=60 > s.rsf")
    arrival = (0.3 + 0.15 * (0.3 + 0.01 * np.arange(60))) / np.hypot(1, 0.15)
    assert np.abs(0.004 * np.abs(read_rsf("s.rsf")).argmax(axis=1) - arrival).max() < 0.012


def test_auxiliary_files_from_earlier_in_the_pipe():
    write_tape("line.sgy", SMALL.cube(), code=1, **stations())
    for reader in ("sfcrsread", "sfsegyread"):
        sh(
            f"rm -f [ha].rsf; {reader} tape=line.sgy tfile=h.rsf | sfcrszo head=h.rsf v0=2000 attr=a.rsf |"
            "sfcrsredatum attr=a.rsf datum=0 | sfscale dscale=2 > s.rsf"
        )
        assert correlation(read_rsf("s.rsf"), SMALL.section()) > 0.99


def test_tapes_read_the_same():
    write_tape("line.sgy", SMALL.cube(0.1), code=1, scalco=-10, cdp=np.arange(192), **stations())
    sh("sfcrsread tape=line.sgy tfile=h.rsf > d.rsf; sfcrswrite < d.rsf scalco=1 tape=again.sgy")
    sh("sfsegyread tape=line.sgy tfile=their-h.rsf > their-d.rsf; sfsegyread tape=again.sgy tfile=h2.rsf > again.rsf")
    assert np.array_equal(read_rsf("h.rsf"), read_rsf("their-h.rsf"))
    assert np.array_equal(read_rsf("d.rsf"), read_rsf("their-d.rsf"))
    assert np.array_equal(read_rsf("d.rsf"), read_rsf("again.rsf"))


@pytest.mark.parametrize("placement", ["", "datapath=bin/"])
def test_every_file_can_be_listed_windowed_and_removed(placement):
    for folder in ("bin", "far"):
        Path(folder).mkdir()
    commands = [
        "sfcrsmodel planez=200 nx=400 nh=4 nt=90 hill=9 zo=zo.rsf attr=true.rsf tfile=h.rsf > d.rsf",
        "sfcrszo < d.rsf v0=2000 surface=smooth ndip=2 attr=a.rsf angle=far/angle.rsf fold=fold.rsf > s.rsf",
        "sfcdsstack < d.rsf attr=a.rsf nx=9 > far/cds.rsf",
        "sfpartialcrs < d.rsf attr=a.rsf ohead=h.rsf > p.rsf",
        "sffopredict < d.rsf attr=a.rsf nx=9 foattr=fo.rsf coher=c.rsf > f.rsf",
        "sfcspmp < d.rsf attr=a.rsf nx=9 csp=csp.rsf vout=v.rsf > m.rsf",
        "sfcrsredatum < s.rsf attr=a.rsf datum=20 oattr=oa.rsf > r.rsf",
    ]
    sh("\n".join(f"{command} {placement}" for command in commands))
    for path in list(Path().rglob("*.rsf")):
        listing = sh(f"sfin {path}; sfwindow < {path} f1=2 n1=3 squeeze=n > part.rsf")
        assert "Actually" not in listing.stdout + listing.stderr
        assert np.array_equal(read_rsf("part.rsf").ravel(), read_rsf(path)[..., 2:5].ravel())
        sh(f"sfrm {path} part.rsf")
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_an_attribute_file_survives_windowing():
    write_cube("d.rsf")
    sh(
        "sfcrszo < d.rsf v0=2000 attr=a.rsf > s.rsf; sfwindow < a.rsf f2=4 n2=16 > part.rsf;"
        "sfpartialcrs < d.rsf attr=part.rsf x0=40 nx=16 > p.rsf"
    )
    assert correlation(read_rsf("p.rsf"), SMALL.cube()[4:20]) > 0.99


def test_sorting_binning_and_windowing():
    write(
        "line.sgy",
        segy(**SPREAD | {"sx": 7, "gx": 7, "sy": 10 * SX + 60_000_003, "gy": 10 * GX + 60_000_003}, scalco=-10),
    )
    sh("sfcrsread tape=line.sgy tfile=h.rsf > d.rsf; sfheadermath < h.rsf output=cdp > key.rsf")
    sh("sfheadersort < d.rsf head=key.rsf > sorted.rsf; sfintbin < d.rsf head=h.rsf xk=tracf yk=fldr > binned.rsf")
    assert "sfheadersort" in refusal("sfcrszo < sorted.rsf v0=2000 > s.rsf")
    assert "channel numbers" in refusal("sfcrszo < binned.rsf v0=2000 > s.rsf")
    sh("sfcrszo < d.rsf v0=2000 dx=20 | sfwindow f2=3 | sfcrswrite tape=s.sgy; sfcrsread < s.sgy tfile=h.rsf > s.rsf")
    assert read_rsf("h.rsf")[0, [5, 72]].tolist() == [7, 600_107_030]


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file() and path.suffix != ".pyc"}


def test_install_and_uninstall():
    root = Path(shutil.copytree(os.environ["RSFROOT"], "root", symlinks=True)).absolute()
    for path in (*root.glob("lib/*/*/rsf/prog.py"), *root.glob("share/*/etc/config.py")):  # these name their own root
        path.write_text(path.read_text().replace(os.environ["RSFROOT"], str(root)))
    variables, scons = variables_of(root), f"'{sys.executable}' -m SCons -Q"
    sh(f"{scons} -C '{ROOT}' uninstall", **variables)
    before = contents(root)
    sh(f"{scons} -C '{ROOT}' install; {scons} -C '{ROOT}' install", **variables)

    write_cube("d.rsf", keys="o2=0.01 d2=0.01 d3=0.01 unit2=km unit3=km")
    Path("SConstruct").write_text("from rsf.proj import *\nFlow('s', 'd', 'crszo v0=2')\nEnd()\n")
    Path("script.py").write_text(
        "import m8r, numpy, sfcrs\n"
        "data = m8r.File('d.rsf')\n"
        "numpy.save('by-m8r', m8r.crszo(v0=2)[data][:])\n"
        "numpy.save('of-m8r', sfcrs.crszo(data, v0=2).stack)\n"
    )
    alone = {**variables, "PATH": f"{root}/bin:{os.defpath}", "DATAPATH": "./"}  # without this environment's scripts
    manual = sh(f"'{sys.executable}' root/bin/sfdoc sfcrszo", PAGER="cat", **alone).stdout
    assert "near-surface velocity" in manual and "apm" in manual
    sh(f"{scons}; '{sys.executable}' script.py", **alone)
    for stack in (read_rsf("s.rsf"), np.load("by-m8r.npy"), np.load("of-m8r.npy")):
        assert correlation(stack, SMALL.section()) > 0.99

    sh(f"{scons} -C '{ROOT}' -c install", **variables)
    assert contents(root) == before


def test_as_a_user_folder():
    """Madagascar's SConstruct reads each user folder through a build folder, with these exports."""
    shutil.copytree(ROOT / "user/crs", "user/crs")
    Path("SConstruct").write_text(
        "env, bindir, pkgdir = Environment(tools=[]), '#bin', '#pkg'\n"
        "VariantDir('build/user/crs', 'user/crs')\n"
        "SConscript(dirs='build/user/crs', name='SConstruct', exports='env bindir pkgdir')\n"
    )
    sh("scons -Q")
    assert {path.name for path in Path("bin").iterdir()} == set(PROGRAMS)
    assert "near-surface velocity" in sh("bin/sfcrszo").stdout
    listed = "import runpy, rsf.doc; runpy.run_path('pkg/sfcrs.py'); print(*rsf.doc.progs)"
    assert set(PROGRAMS) <= set(sh(f'python -c "{listed}"').stdout.split())
