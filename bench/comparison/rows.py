"""The rows of the table, and their targets. A new row goes here, and its steps into run.py."""
from dataclasses import dataclass

from .peers import PEERS
from .session import Figure

Results = dict[str, dict[str, Figure]]  # by row, then by server

OURS, REFLECTOR, BEST_PEER = "rootward", "reflector", "best peer"
SERVERS = [OURS, REFLECTOR, *PEERS]
RATE = "answers a second"
# Beyond cache.size: 64 MiB, and the packet pool of one queue.
ALLOWANCE_MIB = 64 + 16


@dataclass(frozen=True)
class Target:
    factor: float
    of: str | None = None  # a server, or BEST_PEER. Without one, the factor is the bound itself.


@dataclass(frozen=True)
class Row:
    title: str
    unit: str
    targets: tuple[Target, ...] = ()
    lower_is_better: bool = False


ROWS = {
    "hits": Row("Hits over veth, 200,000 names", RATE,
                (Target(4, BEST_PEER), Target(0.85, REFLECTOR))),
    "sockets": Row("Hits with io: sockets", RATE, (Target(2, BEST_PEER),)),
    "memif": Row("Hits over memif, 200,000 names", RATE, (Target(0.5, REFLECTOR),)),
    "memif-1m": Row("Hits over memif, 1,000,000 names", RATE, (Target(0.5, REFLECTOR),)),
    "misses": Row("Cold misses, unsigned", RATE, (Target(2, BEST_PEER),)),
    "signed": Row("Cold misses, ECDSA-signed", RATE, (Target(1.3, BEST_PEER),)),
    "mix": Row("ISP mix at under 0.1% loss", RATE, (Target(3, BEST_PEER),)),
    "latency": Row("99th percentile hit latency", "µs", (Target(1, BEST_PEER),), True),
    "dnsperf": Row("Hits as dnsperf sees them", RATE),
    "dot": Row("Hits over DoT, by dnsperf", RATE, (Target(1, BEST_PEER),)),
    "doh": Row("Hits over DoH, by dnsperf", RATE, (Target(1, BEST_PEER),)),
    "resident": Row("Peak memory with 200,000 names", "MiB", (), True),
    "kept-128": Row("Of 1,000,000 answers, kept in 128 MiB", "answers", (Target(1_000_000),)),
    "resident-128": Row("Peak memory with that 128 MiB cache", "MiB",
                        (Target(128 + ALLOWANCE_MIB),), True),
    "kept-32": Row("Of 250,000 answers, kept in 32 MiB", "answers", (Target(250_000),)),
    "resident-32": Row("Peak memory with that 32 MiB cache", "MiB",
                       (Target(32 + ALLOWANCE_MIB),), True),
}


@dataclass
class Outcome:
    row: str
    target: str
    ratio: float | None
    verdict: str  # met, missed, invalid or not measured


def best_peer(row: Row, figures: dict[str, Figure]) -> Figure | None:
    ranked = sorted((figures[name] for name in PEERS if name in figures),
                    key=lambda figure: figure.value, reverse=not row.lower_is_better)
    return ranked[0] if ranked else None


def _judge(name: str, target: Target, figures: dict[str, Figure]) -> Outcome:
    row, ours = ROWS[name], figures.get(OURS)
    if target.of:
        text = f"{'below' if row.lower_is_better else f'{target.factor:g} x'} {target.of}"
        other = best_peer(row, figures) if target.of == BEST_PEER else figures.get(target.of)
    else:
        text = f"{'at most' if row.lower_is_better else 'all'} {target.factor:,.0f}"
        other = Figure(1)
    if not ours or not other:
        return Outcome(name, text, None, "not measured")
    if not other.value:
        return Outcome(name, text, None, "invalid")
    ratio = ours.value / other.value
    met = ratio < target.factor if row.lower_is_better else ratio >= target.factor
    verdict = "invalid" if ours.faults or other.faults else "met" if met else "missed"
    return Outcome(name, text, ratio if target.of else None, verdict)


def judge(results: Results) -> list[Outcome]:
    return [_judge(name, target, figures) for name, figures in results.items()
            for target in ROWS[name].targets]
