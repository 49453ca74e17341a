import pytest

from support.uniform_flow import UniformFlow


@pytest.fixture
def solver(monkeypatch):
    """Uniform flow in place of the solver, and no report, which has tests of its own."""
    monkeypatch.setattr("ecohydro.commands.run.write_report", lambda result, path: path.write_text("report"))
    return UniformFlow(monkeypatch)
