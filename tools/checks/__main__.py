"""Runs the stages in two lanes, foreground and background, and adds up their results."""
import argparse
import os
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import Future
from pathlib import Path
from xml.etree import ElementTree

from .stages import LOGS, Stage, all_stages

# The whole run has this long, so a command that takes it is stuck.
COMMAND_SECONDS = 900
FAILURE_LINES = 300
LINTERS = ["format", "flake8", "shellcheck", "mypy", "tidy"]

Tally = Counter[str]


def describe(tally: Tally) -> str:
    return ", ".join(f"{tally[outcome]} {outcome}" for outcome in ("passed", "failed", "skipped"))


def read_report(path: Path) -> Tally:
    tally: Tally = Counter()
    for case in ElementTree.parse(path).iter("testcase"):
        tags = {child.tag for child in case}
        tally["failed" if tags & {"failure", "error"}
              else "skipped" if "skipped" in tags else "passed"] += 1
    return tally


def execute(stage: Stage, log: Path) -> bool:
    prefix = ["timeout", "--foreground", "--verbose", str(COMMAND_SECONDS)]
    prefix += ["nice", "-n19"] if stage.background else []
    with log.open("w") as output:
        return all(subprocess.call(prefix + command, env=os.environ | stage.environment,
                                   stdin=subprocess.DEVNULL, stdout=output, stderr=output) == 0
                   for command in stage.commands)


def run_stage(stage: Stage) -> Tally:
    log, began = LOGS / f"{stage.name}.log", time.monotonic()
    if stage.report:
        stage.report.unlink(missing_ok=True)
    succeeded = execute(stage, log)
    if stage.report and stage.report.exists():
        tally = read_report(stage.report)
    else:
        tally = Counter(passed=int(succeeded))
    text = ""
    if not succeeded:
        tally["failed"] = max(tally["failed"], 1)
        lines = log.read_text(errors="replace").splitlines()[-FAILURE_LINES:]
        text = "\n".join([f"---- the end of {log}", *lines, "----", ""])
    print(f"{text}{stage.name:<17}{'ok' if succeeded else 'FAILED':<7}"
          f"{time.monotonic() - began:4.0f} s   {describe(tally)}", flush=True)
    return tally


def run_lane(stages: list[Stage], results: dict[str, Future[Tally]]) -> None:
    for stage in stages:
        try:
            if stage.needs and results[stage.needs].result()["failed"]:
                print(f"{stage.name:<17}not run, because {stage.needs} failed", flush=True)
                results[stage.name].set_result(Counter(skipped=1))
            else:
                results[stage.name].set_result(run_stage(stage))
        except Exception as failure:  # the main thread raises it, and so does not wait for ever
            results[stage.name].set_exception(failure)


def select(stages: list[Stage]) -> list[Stage]:
    names = [stage.name for stage in stages]
    parser = argparse.ArgumentParser(
        prog="sudo tools/test", description="Installs what is missing, builds, lints and tests.",
        epilog=f"Each stage's output is kept in {LOGS}/.")
    parser.add_argument("stages", nargs="*", metavar="STAGE",
                        help=f"{', '.join(names)}, or lint for all linters; default: all")
    wanted = set(parser.parse_args().stages or names)
    if unknown := wanted - {*names, "lint"}:
        parser.error(f"no stage {min(unknown)}; there are {', '.join(names)} and lint")
    wanted.update(LINTERS if "lint" in wanted else [])
    wanted.update([stage.needs for stage in stages if stage.name in wanted])
    return [stage for stage in stages if stage.name in wanted]


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    stages, began = select(all_stages()), time.monotonic()
    LOGS.mkdir(exist_ok=True)
    print(f"Running {', '.join(stage.name for stage in stages)}; output in {LOGS}/", flush=True)
    results: dict[str, Future[Tally]] = {stage.name: Future() for stage in stages}
    for background in (False, True):
        lane = [stage for stage in stages if stage.background == background]
        threading.Thread(target=run_lane, args=(lane, results)).start()
    total: Tally = sum((result.result() for result in results.values()), Counter())
    print(f"Took {time.monotonic() - began:.0f} s\n{describe(total)}")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
