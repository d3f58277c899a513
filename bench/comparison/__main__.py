"""Measures rootward beside a reflector and Debian's resolvers, in sealed network namespaces."""
import argparse
import contextlib
import dataclasses
import json
import os
import re
import sys
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import yaml

from lab import LabError
from lab.rootward import CHECKOUT

from . import chart, rows, table
from .peers import PEERS
from .run import NEED_A_MILLION, NEED_SIGNED, Run
from .session import FIRST_FRESH, Timing
from .testbed import Testbed
from .zones import ZoneStore

FORMAT_VERSION = 1
FOLDER = CHECKOUT / "build-compare"


def some_of(known: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        if unknown := set(text.split(",")) - set(known):
            raise argparse.ArgumentTypeError(f"{unknown.pop()!r} is not one of {', '.join(known)}")
        return text.split(",")
    return parse


def parse_arguments() -> argparse.Namespace:
    allowed = sorted(os.sched_getaffinity(0))
    parser = argparse.ArgumentParser("sudo bench/compare", description=__doc__)
    add = parser.add_argument
    add("--rows", type=some_of(rows.ROWS), default=list(rows.ROWS), metavar="A,B",
        help=", ".join(rows.ROWS))
    add("--servers", type=some_of(rows.SERVERS), default=rows.SERVERS, metavar="A,B",
        help=", ".join(rows.SERVERS))
    add("--seconds", type=float, default=1, help="the length of a window (1)")
    add("--repeats", type=int, default=3, help="the windows that a median is taken over (3)")
    add("--cores", type=int, nargs=2, default=allowed[-2:], metavar=("SERVER", "GENERATOR"),
        help="the last two by default")
    add("--config", type=yaml.safe_load, default={}, metavar="YAML",
        help="merged over rootward's config, such as '{cache: {prefetch: false}}'")
    add("--output", type=Path, default=FOLDER, metavar="FOLDER",
        help=f"for results.json, results.md and results.svg ({FOLDER.name})")
    arguments = parser.parse_args()
    if len(set(arguments.cores) & set(allowed)) != 2:
        parser.error("it needs two different cores")
    if arguments.seconds <= 0 or arguments.repeats < 1 or not isinstance(arguments.config, dict):
        parser.error("--seconds and --repeats must be positive, and --config a mapping")
    return arguments


def verify_rate(testbed: Testbed) -> float:
    """One signature check for each answer is the limit of the signed row."""
    with testbed.on_server_core():
        text = testbed.lab.sandbox.run("openssl", "speed", "-seconds", 1, "ecdsap256").stdout
    return float(text.split()[-1])


def describe(testbed: Testbed, arguments: argparse.Namespace) -> dict[str, Any]:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "version": FORMAT_VERSION, "date": time.strftime("%Y-%m-%d"),
        "cpu": model[1] if model else os.uname().machine, "kernel": os.uname().release,
        "seconds": arguments.seconds, "repeats": arguments.repeats, "config": arguments.config,
        "peers": {name: testbed.lab.sandbox.run("dpkg-query", "-Wf", "${Version}",
                                                product.package).stdout
                  for name, product in PEERS.items() if name in arguments.servers},
    }


def write_results(folder: Path, run: Run, facts: dict[str, Any]) -> None:
    results = {name: figures for name, figures in run.results.items() if figures}
    outcomes = rows.judge(results)
    caption = f"Each server on one core of {facts['cpu']}, over virtual ports. {facts['date']}."
    notes = [caption]
    if "latency" in results:
        facts["latency_rate"] = run.latency_rate
        notes.append(f"Latency is taken at {run.latency_rate:,} queries a second.")
    if "verify_rate" in facts:
        notes.append(f"OpenSSL verifies {facts['verify_rate']:,.0f} P-256 signatures a second, "
                     "which is the limit of the signed row.")
    text = table.render(results, outcomes, notes)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "results.md").write_text(text)
    (folder / "results.svg").write_text(chart.render(results, caption))
    (folder / "results.json").write_text(json.dumps(
        {**facts, "rows": results, "targets": outcomes}, indent=1, default=dataclasses.asdict))
    print(f"\n{text}\nWritten to {folder}/results.json, .md and .svg")


def main() -> int:
    arguments = parse_arguments()
    selected = set(arguments.rows)
    with contextlib.ExitStack() as cleanup:
        testbed = Testbed(cleanup, (arguments.cores[0], arguments.cores[1]),
                          ZoneStore(FOLDER / "zones"),
                          1_000_000 if selected & NEED_A_MILLION else FIRST_FRESH,
                          bool(selected & NEED_SIGNED))
        facts = describe(testbed, arguments)
        if "signed" in selected:
            facts["verify_rate"] = verify_rate(testbed)
        run = Run(testbed, arguments.rows, Timing(arguments.seconds, arguments.repeats),
                  arguments.config)
        try:
            run.measure(arguments.servers)
        finally:
            write_results(arguments.output, run, facts)
    return int(any(figure.faults for figures in run.results.values()
                   for figure in figures.values()))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except LabError as error:
        sys.exit(f"bench/compare: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
