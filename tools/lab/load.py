"""The load generator and its reflector, run in a lab."""
import json
import subprocess
from pathlib import Path
from typing import Any

from .namespace import PATIENCE, LabError, Namespace, Word
from .rootward import BINARY, SANITIZER_OPTIONS, SANITIZER_REPORT

LOAD_BINARY = BINARY.with_name("rootward-load")

Report = dict[str, Any]


def numbered_label(number: int) -> str:
    return f"n{number:08x}"


def numbered_address(number: int) -> str:
    """What the generator expects for a numbered name."""
    return f"10.{number >> 16 & 255}.{number >> 8 & 255}.{number & 255}"


def memif(socket: Path, role: str) -> str:
    """The device at one end. Stop a server before its client, whose leaving would crash it."""
    return f"net_memif0,role={role},socket={socket},socket-abstract=no"


def _words(options: dict[str, Word | float]) -> list[str]:
    words = []
    for name, value in options.items():
        if value is not False:
            words += ["--" + name.replace("_", "-")] + ([] if value is True else [str(value)])
    return words


class _Process:
    def __init__(self, namespace: Namespace, options: dict[str, Word | float]) -> None:
        folder = namespace.sandbox.new_folder("load")
        self._log = folder / "log"
        settings = {**SANITIZER_OPTIONS, "RUNTIME_DIRECTORY": str(folder)}
        with open(self._log, "w") as log:
            self.process = namespace.spawn(
                "env", *(f"{name}={value}" for name, value in settings.items()), LOAD_BINARY,
                *_words(options), stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log)

    def _read_line(self) -> str:
        assert self.process.stdout
        if not (line := self.process.stdout.readline()):
            raise LabError("rootward-load ended:\n" + self._log.read_text())
        return str(line)

    def close(self) -> int:
        """Returns the exit status."""
        if self.process.returncode is None:
            self.process.communicate(timeout=PATIENCE)
        if SANITIZER_REPORT.search(log := self._log.read_text()):
            raise LabError("a sanitizer reported:\n" + log)
        return self.process.wait()


class Generator(_Process):
    """One process for many phases. Keywords are its options, with _ in place of -."""

    def __init__(self, namespace: Namespace, **options: Word | float) -> None:
        super().__init__(namespace, {"script": True, "json": True, "quiet": True, **options})

    def run(self, **options: Word | float) -> Report:
        assert self.process.stdin
        print(*_words(options), file=self.process.stdin, flush=True)
        report: Report = json.loads(self._read_line())
        return report


class Reflector(_Process):
    def __init__(self, namespace: Namespace, **options: Word | float) -> None:
        super().__init__(namespace, {"reflect": True, "seconds": 600, **options})
        self._read_line()

    def close(self) -> int:
        self.process.terminate()
        return super().close()
