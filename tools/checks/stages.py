"""What each stage runs."""
import sys
from dataclasses import dataclass, field
from pathlib import Path

from . import sources

OPTIMISED, SANITIZED = Path("build"), Path("build-asan")
LOGS = Path("build-logs")
CONFORMANCE = "tests/system/test_conformance.py"
# More than there are cores, because most system tests wait.
PYTEST_WORKERS = 4


@dataclass
class Stage:
    name: str
    commands: list[list[str]]
    needs: str | None = None
    # Bound by the CPU: runs at low priority, in the time that the tests spend waiting.
    background: bool = False
    report: Path | None = None  # JUnit XML; a stage without one counts as a single test
    environment: dict[str, str] = field(default_factory=dict)


def _build(name: str, folder: Path, options: list[str], background: bool) -> Stage:
    again = ["--reconfigure"] if (folder / "build.ninja").exists() else []
    return Stage(name, [
        ["meson", "setup", *again, str(folder), "-Dwerror=true", "-Dtests=enabled", *options],
        ["ninja", "-k0", "-C", str(folder), "all", "meson-test-prereq", "meson-benchmark-prereq"],
    ], background=background, environment={"CC_LD": "gold", "CXX_LD": "gold"})  # it links faster


def _tests(suffix: str, folder: Path, selection: list[str]) -> list[Stage]:
    build = "build" + suffix
    environment = {"ROOTWARD": str(folder.resolve() / "rootward")}

    def pytest(name: str, *arguments: str) -> Stage:
        report = LOGS / f"{name}{suffix}.xml"
        command = [sys.executable, "-m", "pytest", "-q", f"-n{PYTEST_WORKERS}", "--tb=short",
                   "--durations=10", f"--junitxml={report}", *selection, *arguments]
        return Stage(name + suffix, [command], build, report=report, environment=environment)

    unit = ["meson", "test", "-C", str(folder), "--no-rebuild", "--print-errorlogs"]
    return [
        Stage("unit" + suffix, [unit], build, report=folder / "meson-logs/testlog.junit.xml"),
        pytest("system", "--dist=loadfile", f"--ignore={CONFORMANCE}"),
        pytest("conformance", CONFORMANCE),
    ]


def _linters() -> list[Stage]:
    python = sources.find(".py", interpreter="python")
    typed = [file for file in python if not file.startswith("tests/")]
    commands = {
        "format": ["clang-format", "--dry-run", "-Werror",
                   *sources.find(".c", ".h", ".cc", ".cpp", ".hpp")],
        "flake8": [sys.executable, "-m", "flake8", *python],
        "shellcheck": ["shellcheck", "-x", *sources.find(".sh", interpreter="sh")],
        "mypy": [sys.executable, "-m", "mypy", "--scripts-are-modules",
                 f"--cache-dir={LOGS}/.mypy_cache", *typed],
    }
    tidy = [sys.executable, "-m", "checks.tidy", str(OPTIMISED)]
    return [*(Stage(name, [command], background=True) for name, command in commands.items()),
            Stage("tidy", [tidy], "build", background=True)]


def all_stages() -> list[Stage]:
    """In the order in which they start."""
    sanitize = ["-Db_sanitize=address,undefined", "-Dc_args=-fno-sanitize-recover=all -g1",
                "-Doptimization=1", "-Ddebug=false", "-Dbenchmarks=disabled"]
    return [
        _build("build", OPTIMISED, ["-Dbenchmarks=enabled"], background=False),
        _build("build-asan", SANITIZED, sanitize, background=True),
        *_tests("", OPTIMISED, []),
        *_tests("-asan", SANITIZED, ["-m", "not slow"]),
        *_linters(),
    ]
