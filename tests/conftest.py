import os

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import sfcrs
from exact import LAYERS
from files import DATA

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
for name in ("DATAPATH", "TMPDATAPATH", "RSFMEMSIZE"):
    os.environ.pop(name, None)
os.environ["MPLCONFIGDIR"] = matplotlib.get_cachedir()  # or each test's new home would have its fonts listed again


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, away from any ~/.datapath."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "no-home"))


@pytest.fixture(scope="session")
def shared_data():
    if not DATA.is_dir():
        pytest.skip("the reference data are absent; SFCRS_DATA names their folder")
    return DATA


@pytest.fixture(scope="session")
def noisy_layers():
    """The standard line with noise as strong as its events, and its CRS stack."""
    data = LAYERS.cube(noise=1)
    return data, sfcrs.crszo(data, v0=2000, apm=150, **LAYERS.geometry)


@pytest.fixture
def measured(record_property):
    """Notes a figure for the list at the end of the run, from which the manual quotes, and gives it back."""

    def note(name, value):
        record_property(name, f"{value:.3g}")
        return value

    return note


def pytest_terminal_summary(terminalreporter):
    reports = [each for outcome in ("passed", "failed") for each in terminalreporter.stats.get(outcome, [])]
    terminalreporter.section("measured")
    for report in (each for each in reports if each.user_properties):
        terminalreporter.line(report.nodeid.removeprefix("tests/"))
        terminalreporter.line("    " + "; ".join(f"{name}: {value}" for name, value in report.user_properties))
