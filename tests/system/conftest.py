"""Fixtures for the system tests; docs/testing.md shows their use."""
import contextlib
import os
from pathlib import Path

import pytest

from lab import Lab, Rootward
from lab.namespace import ENVIRONMENT
from lab.rootward import SANITIZER_OPTIONS


def pytest_configure():
    """Every command that a test runs gets the sanitizers' options, in a lab or outside."""
    os.environ.update(SANITIZER_OPTIONS)
    ENVIRONMENT.update(SANITIZER_OPTIONS)


@pytest.fixture(scope="session")
def shared():
    """The folder of test data beside the checkout."""
    folder = Path(__file__).resolve().parents[3] / "shared"
    if not folder.is_dir():
        pytest.skip(f"no test data at {folder}")
    return folder


@pytest.fixture(scope="module")
def lab(request):
    """A lab for the whole module, with the module's ZONES and LAB_OPTIONS if it has them."""
    module = request.module
    with Lab(getattr(module, "ZONES", ()), **getattr(module, "LAB_OPTIONS", {})) as made:
        yield made


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def new_lab(cleanup):
    """Makes a lab for this test alone; takes the arguments of Lab."""
    return lambda *zones, **options: cleanup.enter_context(Lab(*zones, **options))


@pytest.fixture
def rootward(request, cleanup):
    """Starts a resolver, in the module's lab unless given another. It must stop cleanly."""
    def start(config=None, *, lab=None, wait=True, **options):
        resolver = Rootward(lab or request.getfixturevalue("lab"), config, **options)
        cleanup.callback(lambda: print(resolver.log))  # pytest shows it if the test fails
        cleanup.callback(resolver.stop)
        return resolver.start(wait)
    return start


@pytest.fixture
def mock(lab, cleanup):
    """Starts a mock server in the module's lab, for this test alone; see Lab.mock()."""
    def start(*arguments, **options):
        server = lab.mock(*arguments, **options)
        cleanup.callback(server.close)
        return server
    return start
