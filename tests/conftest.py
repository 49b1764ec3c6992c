import gc
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
pytest_plugins = ["pytester"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compiles the fast solver once, before any worker or timed wait needs it."""
    from solvers.backends import load_solvers

    if not hasattr(session.config, "workerinput"):
        import solvers.cell_beams.solver  # noqa: F401 - the import lists its kernels

        load_solvers("fast")


def pytest_collection_finish():
    """The libraries and the tests live to the end, so no collection need look them over. Nor need it run often."""
    gc.freeze()
    gc.set_threshold(30_000)


@pytest.fixture(autouse=True)
def no_run_idles(monkeypatch):
    """A rule for every run of every test: it never has nothing in flight, no timer and no fault."""
    from emulator.running import Run

    finish, idle = Run.finish, []

    def noting(run):
        idle.extend([run.setup.headline] * (run.engine.idle_since is not None))
        return finish(run)

    monkeypatch.setattr(Run, "finish", noting)
    yield idle
    assert not idle
