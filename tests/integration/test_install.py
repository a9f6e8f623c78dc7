"""The package as users install it, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from numba.core.caching import UserProvidedCacheLocator

from files import PROGRAMS, ROOT, read_rsf, sh
from raw import Spread
from raw_surveys import LAND, raw, write_with_sps
from sfcrs.kernels.simd import code_cache, jit
from surveys import orthogonal

ALL_TEN = """
sfcrsmodel planez=200 nx=16 nh=6 nt=90 > model.rsf
sfcrswrite < model.rsf tape=line.sgy
sfcrsread tape=line.sgy tfile=head.rsf > data.rsf
sfcrszo < data.rsf v0=2000 attr=attr.rsf > crs.rsf
sfcdsstack < data.rsf v0=2000 > cds.rsf
sfpartialcrs < data.rsf attr=attr.rsf nh=1 > partial.rsf
sffopredict < data.rsf attr=attr.rsf nh=1 > predicted.rsf
sfcspmp < data.rsf vel=2000 > image.rsf
sfcrsredatum < crs.rsf attr=attr.rsf datum=0 > flat.rsf
sfcrsplot < flat.rsf fig=flat.png
"""
UNKNOWN_NUMBA = """
import logging

import numba
from numba.core.compiler import Compiler

numba.version_info = numba.version_info._replace(short=(99, 0))
logging.basicConfig(format="%(message)s")

from sfcrs.kernels.simd.jit import helper, kernel


@helper
def twice(x):
    return 2 * x


@kernel
def doubled(x):
    return twice(x)


result = doubled(21)
replaced = [name for name in ("load_overload", "save_overload") if name in vars(doubled._cache)]
assert doubled._compiler.pipeline_class is Compiler
print(result, "loaded", sum(doubled.stats.cache_hits.values()), "replaced", replaced)
"""
SMALLEST_JOB = "sfcrsmodel planez=200 nx=8 nh=2 nt=90 attr=a.rsf zo=z.rsf > d.rsf"
REDATUM = "sfcrsredatum < z.rsf attr=a.rsf datum=20"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The sources as they are now, committed to a repository of their own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("python", "user"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info", "build"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    sh(f"cd '{folder}'; git init -q; git add .; git -c user.name=test -c user.email=test@localhost commit -qm sources")
    return folder


def installed(requirement):
    """The variables of a new environment that holds this, and borrows its dependencies from the present one."""
    home = Path("environment").absolute()
    sh(f"'{sys.executable}' -m venv --without-pip '{home}'")
    packages = next(home.glob("lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = "--no-deps --no-build-isolation --no-index"
    sh(f"'{home}/bin/python' -m pip install -q {offline} --ignore-installed '{requirement}'")
    variables = {"PATH": f"{home}/bin:{os.defpath}"}
    assert sh("python -c 'import sfcrs; print(sfcrs.__file__)'", **variables).stdout.startswith(str(packages))
    assert set(PROGRAMS) <= {path.name for path in (home / "bin").iterdir()}
    return variables


def wheel_of(repository):
    sh(f"python -m build --wheel --no-isolation --outdir dist '{repository}'")
    return next(Path("dist").glob("*.whl"))


def check_all_ten(variables):
    assert sh(ALL_TEN, **variables).stderr == ""
    for name in ("crs", "cds", "partial", "predicted", "image", "flat"):
        assert abs(read_rsf(f"{name}.rsf").reshape(16, -1)[8].argmax() - 50) <= 1, name
    assert Path("flat.png").read_bytes().startswith(b"\x89PNG")


def borrow_compiled_kernels():
    """From the checkout, to save minutes. numba finds them by the folder, the time and the text of their sources."""
    ours, theirs = ROOT / "python/sfcrs/kernels", next(Path("environment").rglob("sfcrs/kernels"))
    kept, folder_of = code_cache.cache_folder(), UserProvidedCacheLocator.get_suitable_cache_subpath
    for source in ours.glob("*/*.py"):
        copy = theirs / source.relative_to(ours)
        shutil.copystat(source, copy)
        if source.name == "__init__.py" and (kept / folder_of(source)).exists():
            shutil.copytree(kept / folder_of(source), Path("cache", kept.name, folder_of(copy)), dirs_exist_ok=True)


@pytest.mark.long
def test_from_a_wheel_and_from_git(repository):
    for requirement in (wheel_of(repository), f"git+file://{repository}"):
        shutil.rmtree("environment", ignore_errors=True)
        variables = installed(requirement) | {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
        borrow_compiled_kernels()
        check_all_ten(variables)
    line = Spread(shots=26, channels=48, nt=350, dt=0.004)
    line.write_shots(Path("shots"), line.raw(wild=False))
    assert sh("sfcrsline tape=shots dir=out", **variables).stdout.endswith("The report is out/report.html\n")
    assert Path("out/depth-image.sgy").exists()
    survey = LAND.but(stations=orthogonal(12, 12, lines=(2, 2), folds=(4, 4)), nt=170)
    write_with_sps("survey", survey, raw(survey))
    assert sh("sfcrsline tape=survey dir=cubes", **variables).stdout.endswith("The report is cubes/report.html\n")
    assert Path("cubes/time-image.sgy").exists() and 'name="cube"' in Path("cubes/report.html").read_text()


@pytest.mark.long
def test_two_first_runs_at_once_with_nowhere_to_write(repository):
    variables = installed(wheel_of(repository))
    # Permissions do not bind the superuser, but nobody can make a folder where a file is.
    kernels = next(Path("environment").rglob("sfcrs/kernels"))
    shutil.rmtree(kernels / "__pycache__")
    for path in (kernels / "__pycache__", Path("no-home")):
        path.touch()
    Path("tmp").mkdir()
    variables |= {"TMPDIR": str(Path("tmp").absolute()), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    subprocess.run(["chmod", "-R", "a-w", "environment"], check=True)
    try:
        together = f"{SMALLEST_JOB}; {REDATUM} > 1.rsf & {REDATUM} > 2.rsf; wait $!"
        assert sh(together, **variables).stderr == ""
        third = sh(f"{REDATUM} out=3.bin > 3.rsf; cat 3.rsf", NUMBA_DEBUG_CACHE="1", **variables)
    finally:
        subprocess.run(["chmod", "-R", "u+w", "environment"], check=True)
    assert read_rsf("1.rsf")[4].argmax() == 55 and np.array_equal(read_rsf("1.rsf"), read_rsf("2.rsf"))
    assert "data loaded" in third.stdout and "data saved" not in third.stdout


@pytest.mark.long
def test_a_damaged_compile_cache_is_rebuilt():
    variables = {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    assert sh(f"{SMALLEST_JOB}; {REDATUM} > sound.rsf", **variables).compiled
    assert not sh(f"{REDATUM} > again.rsf", **variables).compiled
    for suffix, damaged in (("nbi", lambda raw: raw[:40]), ("nbc", lambda raw: raw[:2000] + bytes(9000) + raw[11000:])):
        (path,) = Path("cache").rglob(f"*.{suffix}")
        path.write_bytes(damaged(path.read_bytes()))
        assert sh(f"{REDATUM} > again.rsf", **variables).stderr == ""
        assert np.array_equal(read_rsf("again.rsf"), read_rsf("sound.rsf"))
    assert "data saved" not in sh(f"{REDATUM} out=3.bin", NUMBA_DEBUG_CACHE="1", **variables).stdout


def test_an_unknown_numba_caches_in_its_own_way():
    """None of its private parts is replaced. A kernel is still compiled once, with the notice, and then loaded."""
    Path("doubling.py").write_text(UNKNOWN_NUMBA)
    variables = {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    first, second = (sh(f"{sys.executable} doubling.py", **variables) for _ in range(2))
    assert (first.stdout, second.stdout) == ("42 loaded 0 replaced []\n", "42 loaded 1 replaced []\n")
    assert first.compiled and not second.compiled
    assert not list(Path("cache").rglob("*.crc"))


def test_without_any_cache_folder_kernels_still_compile(monkeypatch):
    monkeypatch.setattr(code_cache, "cache_folder", lambda: None)
    assert jit.kernel(lambda x: 2 * x)(21) == 42


def test_the_readme_names_the_systems():
    first_screen = (ROOT / "README.md").read_text().partition("```")[0]
    assert "Linux" in first_screen and re.search("Windows.*WSL", first_screen)
