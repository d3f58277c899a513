"""Runs clang-tidy once on every C and C++ file, on all cores: python3 -m checks.tidy BUILD."""
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import sources

# A tenth of the analyser's usual search for each function, which would take most of a test run.
ANALYSER = [f"--extra-arg={word}"
            for word in ("-Xclang", "-analyzer-config", "-Xclang", "max-nodes=22500")]


def compile_commands(build: Path, files: list[str]) -> list[dict[str, str]]:
    """One command for each file: clang-tidy would repeat its work for every further one."""
    entries = json.loads((build / "compile_commands.json").read_text())
    commands = {Path(entry["directory"], entry["file"]).resolve(): entry
                for entry in reversed(entries)}  # the first is the product's own
    # meson leaves custom targets out.
    for file in files:
        if file.endswith(".bpf.c"):
            headers = f"-Iinclude -I/usr/include/{sysconfig.get_config_var('MULTIARCH')}"
            commands[Path(file).resolve()] = {"directory": os.getcwd(), "file": file,
                                              "command": f"clang -target bpf {headers} -c {file}"}
    return list(commands.values())


def check(database: str, file: str) -> bool:
    done = subprocess.run(["clang-tidy", "--quiet", "-p", database, *ANALYSER, file],
                          capture_output=True, text=True)
    if done.returncode:
        print(done.stdout + done.stderr, flush=True)
    return done.returncode == 0


def main(build: Path) -> int:
    files = sorted(sources.find(".c", ".cc", ".cpp"), key=os.path.getsize, reverse=True)
    with tempfile.TemporaryDirectory() as database:
        Path(database, "compile_commands.json").write_text(
            json.dumps(compile_commands(build, files)))
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            clean = list(pool.map(lambda file: check(database, file), files))
    print(f"{sum(clean)} of {len(files)} files are clean")
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
