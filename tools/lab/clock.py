"""A clock that a test moves, through libfaketime."""
import glob
import time
from pathlib import Path

from .namespace import LabError


class FakeClock:
    """The wall and monotonic clocks run on and jump together. A sleeper sees it on waking."""

    def __init__(self, path: Path, start: float | None = None) -> None:
        self._path = path
        self._offset = 0
        self.advance(0 if start is None else round(start - time.time()))

    def now(self) -> float:
        return time.time() + self._offset

    def advance(self, seconds: int) -> None:
        self._offset += seconds
        draft = self._path.with_suffix(".new")
        draft.write_text(f"{self._offset:+d}\n")
        draft.replace(self._path)

    def environment(self) -> dict[str, str]:
        libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
        if not libraries:
            raise LabError("libfaketime is not installed")
        return {"LD_PRELOAD": libraries[0], "FAKETIME_TIMESTAMP_FILE": str(self._path),
                "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "0",
                "NO_FAKE_STAT": "1", "TZ": "UTC"}
