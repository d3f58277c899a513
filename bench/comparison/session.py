"""The measurements of one running server. They share its warm cache."""
import os
import re
import statistics
from dataclasses import dataclass, field
from pathlib import Path

from lab import LabError, dnsperf
from lab.load import Generator, Report, numbered_label
from lab.namespace import Word

from . import zones
from .testbed import Testbed

NAMES = 200_000
FIRST_FRESH = 250_000  # past the names of any other row that shares a server with the mix
FILL_SECONDS = 300
FILL_PASSES = 3
MIX_LOSS = 0.001
MIX_STEPS = 6
MIX_SHARE = 5  # per cent of junk names, and again of fresh ones
MIB = 1 << 20


@dataclass
class Figure:
    value: float
    faults: list[str] = field(default_factory=list)  # why the value cannot be trusted
    reports: list[Report] = field(default_factory=list)


@dataclass
class Timing:
    seconds: float
    repeats: int


def _wrong(reports: list[Report]) -> list[str]:
    count = sum(report["wrong"] + report["truncated"] for report in reports)
    return [f"{count} replies were wrong"] if count else []


def _not_hits(reports: list[Report]) -> list[str]:
    count = sum(report["upstream"] for report in reports)
    return [f"{count} queries went upstream"] if count else []


def _not_misses(reports: list[Report]) -> list[str]:
    count = sum(report["right"] - report["upstream"] - report["upstream_segments"]
                for report in reports)
    return [f"{count} answers did not come from upstream"] if count > 0 else []


def _median_rate(reports: list[Report], faults: list[str]) -> Figure:
    rate = statistics.median(report["rate"] for report in reports)
    silence = [] if rate else ["nothing was answered within a window"]
    return Figure(rate, _wrong(reports) + faults + silence, reports)


class Session:
    def __init__(self, testbed: Testbed, generator: Generator, timing: Timing, address: str,
                 pid: int, echo: bool = False) -> None:
        self.testbed, self.generator, self.timing = testbed, generator, timing
        self.address, self.pid, self.echo = address, pid, echo
        self._cached = testbed.plain_names if echo else 0  # the names below this number
        self._fresh = FIRST_FRESH
        self._phases = 0
        if not testbed.is_confined(pid):
            raise LabError("a thread of the server may leave its core")

    def _run(self, **options: Word | float) -> Report:
        self._phases += 1
        queries, segments = self.testbed.upstream_queries(), self.testbed.upstream_segments()
        options.setdefault("seconds", self.timing.seconds)
        report = self.generator.run(server=self.address, echo=self.echo, seed=self._phases,
                                    **options)
        report["upstream"] = self.testbed.upstream_queries() - queries
        report["upstream_segments"] = self.testbed.upstream_segments() - segments
        return report

    def _repeat(self, **options: Word | float) -> list[Report]:
        return [self._run(**options) for _ in range(self.timing.repeats)]

    def _fill(self, count: int, **options: Word | float) -> None:
        for _ in range(FILL_PASSES):
            if self._run(count=count, seconds=FILL_SECONDS, nap=True, **options)["right"] == count:
                return

    def _warm(self, names: int) -> None:
        if (missing := names - self._cached) > 0:
            self._fill(missing, zone=zones.PLAIN, first=self._cached, names=missing)
            self._cached = names

    def _cold(self, zone: str, names: int) -> Figure:
        """One absent name comes first, so that no window waits for the delegation and keys."""
        self._fill(1, zone=zone, pick="random")
        reports: list[Report] = []
        for _ in range(self.timing.repeats):
            reports.append(self._run(zone=zone, first=sum(report["sent"] for report in reports),
                                     names=names, count=names // self.timing.repeats, nap=True))
        return _median_rate(reports, _not_misses(reports))

    def misses(self) -> Figure:
        """Comes first, and is the start of the warm-up."""
        figure = self._cold(zones.PLAIN, NAMES)
        if all(report["right"] == report["sent"] for report in figure.reports):
            self._cached = sum(report["sent"] for report in figure.reports)
        return figure

    def signed(self) -> Figure:
        return self._cold(zones.SIGNED, zones.SIGNED_NAMES)

    def hits(self, names: int = NAMES) -> Figure:
        self._warm(names)
        reports = self._repeat(zone=zones.PLAIN, names=names, pick="uniform")
        return _median_rate(reports, _not_hits(reports))

    def latency(self, rate: int) -> Figure:
        self._warm(NAMES)
        reports = self._repeat(zone=zones.PLAIN, names=NAMES, pick="uniform", rate=rate)
        faults = _wrong(reports) + _not_hits(reports)
        if statistics.median(report["loss"] for report in reports) >= 0.01:
            faults.append("over 1% were lost, and the percentile leaves those out")
        return Figure(statistics.median(report["latency_us"]["p99"] for report in reports),
                      faults, reports)

    def _cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")  # user and system

    def dnsperf(self, mode: str = "udp") -> Figure:
        self._warm(NAMES)
        before = self.testbed.upstream_queries()
        # With several TLS connections, dnsperf itself becomes slower.
        load = ("-c", 8, "-q", 256) if mode == "udp" else ("-c", 1, "-q", 100)
        busy = self._cpu_seconds()
        result = dnsperf(self.testbed.lab.client, self.address,
                         (f"{numbered_label(n)}.{zones.PLAIN} A" for n in range(NAMES)),
                         "-m", mode, "-O", f"doh-uri=https://{self.address}/dns-query",
                         "-e", *load, "-t", 1, "-l", str(2 * self.timing.seconds))
        datagrams = result.completed if mode == "udp" else 0
        report = {"rate": result.rate, "sent": result.sent, "lost": result.lost, "truncated": 0,
                  "server_cpu_seconds": self._cpu_seconds() - busy,
                  "wrong": result.completed - result.rcodes.get("NOERROR", 0),
                  "upstream": self.testbed.upstream_queries() - before - datagrams}
        return _median_rate([report], _not_hits([report]))

    def _run_mix(self, path: Path, rate: int) -> Report:
        report = self._run(file=path, pick="zipf", junk=MIX_SHARE, fresh=MIX_SHARE, nap=True,
                           fresh_zone=zones.PLAIN, fresh_first=self._fresh, rate=rate)
        self._fresh += report["fresh"]
        if self._fresh > self.testbed.plain_names:
            raise LabError("the mix has used up its fresh names: lower --seconds")
        return {**report, "offered": rate}

    def mix(self) -> Figure:
        """Bisects the offered rate. A failure such as SERVFAIL counts as a loss."""
        questions = zones.mix_questions()
        path = self.testbed.lab.sandbox.new_folder("mix") / "questions"
        path.write_text("\n".join(questions))
        self._fill(len(questions), file=path)
        reports = [self._run_mix(path, 0)]
        low, high = 0.0, 1.6 * reports[0]["rate"]  # a closed loop may fall short of the top rate
        best = None
        for _ in range(MIX_STEPS):
            reports.append(report := self._run_mix(path, max(int((low + high) / 2), 1)))
            if report["right"] > (1 - MIX_LOSS) * report["sent"]:
                low = report["offered"]
                best = report if not best or report["rate"] > best["rate"] else best
            else:
                high = report["offered"]
        if not best:
            return Figure(0, ["no rate was low enough"], reports)
        faults = [f"{kind} in the mix" for kind in ("wrong_answer", "wrong_question")
                  if any(report[kind] for report in reports)]
        too_few = best["upstream"] + best["upstream_segments"] < best["fresh"] - best["lost"]
        if too_few or best["upstream"] > 2 * best["fresh"]:
            faults.append(f"{best['upstream']} upstream queries for {best['fresh']} fresh names")
        return Figure(best["rate"], faults, reports)

    def resident(self, names: int = NAMES) -> Figure:
        """The process's peak resident memory, in MiB."""
        self._warm(names)
        match = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.pid}/status").read_text())
        assert match
        return Figure(int(match[1]) * 1024 / MIB)

    def kept(self, names: int) -> Figure:
        """How many names a second pass gets without a query upstream."""
        self._warm(names)
        report = self._run(zone=zones.PLAIN, names=names, count=names, seconds=FILL_SECONDS,
                           nap=True)
        return Figure(report["right"] - report["upstream"], _wrong([report]), [report])
