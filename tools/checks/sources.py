"""Finds the project's files without git, which a release archive lacks."""
import os
from collections.abc import Iterator
from pathlib import Path


def _walk() -> Iterator[Path]:
    for folder, subfolders, names in os.walk("."):
        subfolders[:] = [name for name in subfolders
                         if (name == ".ci" or not name.startswith("."))
                         and not Path(folder, name, "meson-private").exists()]
        yield from (path for name in names if (path := Path(folder, name)).is_file())


def _shebang(path: Path) -> bytes:
    with path.open("rb") as file:
        line = file.readline(80)
    return line if line.startswith(b"#!") else b""


def find(*suffixes: str, interpreter: str | None = None) -> list[str]:
    """Files with one of the suffixes, or with the interpreter in their #! line."""
    return sorted(str(path) for path in _walk() if path.suffix in suffixes
                  or (interpreter and interpreter.encode() in _shebang(path)))
