"""The replay scenarios in ../shared/conformance, each in namespaces of its own."""
import os
import subprocess
import sys
from pathlib import Path

import pytest

from lab import BINARY
from lab.rootward import SANITIZER_OPTIONS

FOLDER = Path(__file__).resolve().parents[3] / "shared/conformance"
SCENARIOS = sorted(FOLDER.glob("scenarios/*.rpl"))
ABSENT = pytest.param(None, id="all", marks=pytest.mark.skip(reason=f"no scenarios in {FOLDER}"))


@pytest.mark.parametrize("scenario", SCENARIOS or [ABSENT], ids=lambda path: path.stem)
def test_scenario(scenario):
    done = subprocess.run(
        [sys.executable, FOLDER / "replay", "--resolver", "rootward", "--binary", BINARY, "-v",
         scenario], capture_output=True, text=True, env=os.environ | SANITIZER_OPTIONS)
    print(done.stdout, done.stderr)
    assert done.stdout.splitlines()[-1:] == ["1 passed, 0 failed, 0 skipped"]
