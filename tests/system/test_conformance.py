"""The replay scenarios in ../shared/conformance, each in namespaces of its own.

All must pass. val_anchor_nx_nosig is at odds with a strict reading of RFC 4035 section 4.3: it has
a parent under no anchor deny an anchored child. docs/dnssec.md says what that allows.
"""
import subprocess
import sys

import pytest

from lab import BINARY

# Starting the replayer costs as much as a scenario, so each test plays a share of them.
SHARES = 8


@pytest.mark.parametrize("share", range(SHARES))
def test_scenarios(shared, share):
    folder = shared / "conformance"
    scenarios = sorted(folder.glob("scenarios/*.rpl"))[share::SHARES]
    done = subprocess.run(
        [sys.executable, folder / "replay", "--resolver", "rootward", "--binary", BINARY,
         *scenarios], capture_output=True, text=True)
    assert done.stdout == f"{len(scenarios)} passed, 0 failed, 0 skipped\n", done.stderr
