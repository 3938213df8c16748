import signal

import pytest
from hypothesis import HealthCheck, settings

import lbframe.registry

# Derandomised, so that CI tries the same examples every time.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def register():
    """`lbframe.register`, undone when the test ends."""
    yield lbframe.register
    lbframe.registry.installed.cache_clear()


def pytest_collection_modifyitems(items):
    """The MPI tests take longest, so they start first and the other workers fill in around them."""
    items.sort(key=lambda item: item.path.name != "test_mpi.py")


def pytest_configure():
    """A shell's background job ignores Ctrl-C, which the tests that send one would wait on for ever."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
