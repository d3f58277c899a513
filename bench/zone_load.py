#!/usr/bin/python3
"""Times the root zone parsed, verified and built into its table, beside ldns-verify-zone -Z.

Both are timed as whole processes, in turns, on the same unpacked file. ldns checks every
signature; rootward checks those of the apex, as the signed digest covers the rest.
"""
import argparse
import gzip
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TOP = Path(__file__).resolve().parents[1]
TARGET = 0.5


def timed(*command: str | Path) -> tuple[float, str]:
    """Milliseconds from start to exit, and the output."""
    start = time.perf_counter()
    result = subprocess.run(command, capture_output=True, text=True)
    elapsed = (time.perf_counter() - start) * 1000
    if result.returncode != 0:
        sys.exit(f"{command[0]} failed: {result.stderr.strip()}")
    return elapsed, result.stdout


def measure(options: argparse.Namespace, zone: Path) -> dict[str, list[float]]:
    samples: dict[str, list[float]] = {}
    for _ in range(options.runs):
        ours, steps = timed(options.program, zone, options.at)
        theirs, _output = timed("ldns-verify-zone", "-Z", "-k", TOP / "configs/root.anchors",
                                "-t", options.at, zone)
        for name, value in {**json.loads(steps), "rootward": ours, "ldns": theirs}.items():
            samples.setdefault(name, []).append(value)
    return samples


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zone", type=Path, help="a root zone, plain or gzipped",
                        default=TOP.parent / "shared/data/root-zones/root-2025103100.zone.gz")
    parser.add_argument("--at", default="20251031120000", help="when its signatures are valid")
    parser.add_argument("--runs", type=int, default=11)
    parser.add_argument("--program", type=Path, default=TOP / "build/bench/zone_load")
    options = parser.parse_args()
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    for path in options.zone, options.program:
        if not path.is_file():
            parser.error(f"there is no {path}")
    return options


def main() -> int:
    options = parse_options()
    content = options.zone.read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        zone = Path(folder) / "root.zone"
        zone.write_bytes(gzip.decompress(content) if options.zone.suffix == ".gz" else content)
        samples = measure(options, zone)
    print(f"{'ms':10}{'median':>8}{'least':>8}{'most':>8}   of {options.runs} runs")
    for name, values in samples.items():
        print(f"{name:10}{statistics.median(values):8.1f}{min(values):8.1f}{max(values):8.1f}")
    ratio = statistics.median(samples["rootward"]) / statistics.median(samples["ldns"])
    print(f"rootward / ldns: {ratio:.2f} (target: at most {TARGET})")
    return 0 if ratio <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
