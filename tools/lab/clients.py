"""DNS clients that run in a namespace: dnspython, dig, kdig and dnsperf."""
import contextlib
import itertools
import re
import subprocess
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import dns.flags
import dns.message
import dns.query
import dns.rcode
import dns.rdatatype
import dns.rrset

from .namespace import PATIENCE, LabError, Namespace, Word


def make_query(name: str, type: str = "A", *, flags: str = "RD", do: bool = False,
               edns: int = 0, payload: int = 1232, **options: Any) -> dns.message.Message:
    """`edns` is the version, or -1 for none. Other options go to dnspython's make_query()."""
    extension = options.pop("options", None)
    query = dns.message.make_query(name, type, **options)
    query.flags = dns.flags.Flag(dns.flags.from_text(flags))
    query.use_edns(edns, dns.flags.DO if do else 0, payload, options=extension)
    return query


def exchange(namespace: Namespace, query: dns.message.Message, address: str, port: int = 53, *,
             tcp: bool = False, timeout: float = PATIENCE,
             source: str | None = None) -> dns.message.Message:
    """Sends once, and does not retry a truncated reply. Silence raises dns.exception.Timeout."""
    with namespace.entered():
        if tcp:
            return dns.query.tcp(query, address, timeout, port, source)
        return dns.query.udp(query, address, timeout, port, source)


def rcode(reply: dns.message.Message) -> str:
    return dns.rcode.to_text(reply.rcode())


def records(section: dns.message.Message | list[dns.rrset.RRset],
            type: str | None = None) -> list[str]:
    """The data of a section's records, or of a reply's answer: in order, sorted within an RRset."""
    rrsets = section.answer if isinstance(section, dns.message.Message) else section
    return [text for rrset in rrsets if type in (None, dns.rdatatype.to_text(rrset.rdtype))
            for text in sorted(record.to_text() for record in rrset)]


def _field(pattern: str, text: str) -> str:
    match = re.search(pattern, text)
    if not match:
        raise LabError(f"no match for {pattern!r} in:\n{text}")
    return match[1]


@dataclass
class DigReply:
    status: str
    flags: set[str]
    answers: list[str]  # the data of each record
    text: str


def dig(namespace: Namespace, address: str, *arguments: Word, tool: str = "dig") -> DigReply:
    """Runs dig or kdig."""
    text = namespace.run(tool, "@" + address, "+timeout=10", *arguments).stdout
    section = text.partition(";; ANSWER SECTION:\n")[2].partition("\n\n")[0]
    return DigReply(_field(r"status: (\w+)", text),
                    set(_field(r";; [Ff]lags:([a-z ]*);", text).split()),
                    [line.split(None, 4)[4] for line in section.splitlines()], text)


@dataclass
class PerfReport:
    sent: int
    completed: int
    lost: int
    rate: float
    rcodes: dict[str, int]
    text: str


def dnsperf(namespace: Namespace, address: str, questions: Iterable[str],
            *arguments: Word) -> PerfReport:
    """Asks each "NAME TYPE" once, unless the arguments hold -n or -l."""
    path = namespace.sandbox.new_folder("dnsperf") / "questions"
    path.write_text("".join(question + "\n" for question in questions))
    return _read_report(
        namespace.run("dnsperf", "-s", address, "-d", path, "-t", 10, *arguments).stdout)


@contextlib.contextmanager
def dnsperf_meanwhile(namespace: Namespace, address: str, questions: Iterable[str],
                      timeout: int = 10) -> Iterator[PerfReport]:
    """Asks some 500 questions a second from 32 ports, during the block but for two minutes at most.
    The report is filled in once each has been answered or lost."""
    lines = itertools.islice(itertools.cycle(questions), 60_000)
    ended = threading.Event()
    report = PerfReport(0, 0, 0, 0, {}, "")
    with open(namespace.sandbox.new_folder("dnsperf") / "report", "w+") as output:
        process = namespace.spawn("dnsperf", "-s", address, "-c", 32, "-q", 5000, "-t", timeout,
                                  stdin=subprocess.PIPE, stdout=output)

        def feed() -> None:
            assert process.stdin
            with process.stdin:
                while not ended.wait(0.02) and (batch := list(itertools.islice(lines, 10))):
                    print(*batch, sep="\n", file=process.stdin, flush=True)

        feeder = threading.Thread(target=feed)
        feeder.start()
        try:
            yield report
        finally:
            ended.set()
            feeder.join()
        process.wait(timeout + PATIENCE)
        output.seek(0)
        vars(report).update(vars(_read_report(output.read())))


def _read_report(text: str) -> PerfReport:
    sent, completed, lost = (int(_field(rf"Queries {what}: +(\d+)", text))
                             for what in ("sent", "completed", "lost"))
    rcodes = re.findall(r"(\w+) (\d+) \(", _field(r"Response codes:(.*)", text))
    return PerfReport(sent, completed, lost, float(_field(r"per second: +([\d.]+)", text)),
                      {name: int(count) for name, count in rcodes}, text)
