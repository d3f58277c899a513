"""What `tools/run --lab` shows: rootward on a DPDK port, resolving in the lab."""
import signal
import sys
from collections.abc import Callable

from .namespace import LabError, wait_until
from .network import LINK, RESOLVER_V4, RESOLVER_V6, Lab
from .rootward import BINARY, LOCAL_ROOT, Rootward

QUESTIONS = [
    ("Recursion from the root", f"@{RESOLVER_V4} www.example.com A"),
    ("A CNAME into another TLD, over IPv6", f"@{RESOLVER_V6} cdn.example.com AAAA"),
    ("TCP, which stays with the kernel", f"@{RESOLVER_V4} +tcp example.org MX"),
    ("A name that does not exist", f"@{RESOLVER_V4} nowhere.example.net A"),
]
WITHOUT_ROOT_SERVERS = [
    ("A junk name, denied by the poll loop itself", f"@{RESOLVER_V4} +adflag printer.lan A"),
    ("A name in a TLD that is not yet cached", f"@{RESOLVER_V4} www.example.org A"),
]
LOAD_NAMES = 1000
LOAD_SECONDS = 3
NO_TERMINAL = "\nThere is no terminal, so the lab ends here. In one, it stays up for queries."


def heading(text: str) -> None:
    print(f"\n== {text}", flush=True)


def show_answers(resolver: Rootward, questions: list[tuple[str, str]]) -> None:
    for title, arguments in questions:
        heading(f"{title}: dig {arguments}")
        text = resolver.lab.client.run("dig", *arguments.split()).stdout
        for line in text.splitlines():
            if line and (not line.startswith(";") or "status:" in line or ";; flags:" in line):
                print(line)


def show_local_root(resolver: Rootward) -> None:
    heading("The local root, verified by its ZONEMD: rootward ctl root status")
    print(resolver.ctl_text("root", "status").stdout, end="")
    heading("Stopping every root server")
    resolver.lab.root.stop()
    show_answers(resolver, WITHOUT_ROOT_SERVERS)
    heading("Starting the root servers again")
    resolver.lab.root.start()


def show_load(resolver: Rootward) -> None:
    heading(f"dnsperf: {LOAD_NAMES:,} names for {LOAD_SECONDS} s")
    questions = [f"host{number}.wild.example.com A" for number in range(LOAD_NAMES)]
    report = resolver.dnsperf(questions, "-l", LOAD_SECONDS)
    print(f"{report.sent:,} queries, {report.lost:,} lost, {report.rate:,.0f} a second "
          "(dnsperf's kernel sockets set that pace)")
    print(", ".join(f"{count:,} {rcode}" for rcode, count in report.rcodes.items()))


def show_next_steps(resolver: Rootward) -> None:
    heading("Ask it yourself, from another terminal")
    print(f"sudo nsenter -t {resolver.lab.client.pid} -n dig @{RESOLVER_V4} alias.example.net\n"
          f"sudo {BINARY} ctl --socket {resolver.socket_path} stats\n"
          f"Config and log: {resolver.folder}\n\nCtrl-C stops the lab and removes it.", flush=True)


def demonstrate() -> None:
    heading("Starting a root, TLDs and leaf zones on NSD, in sealed network namespaces")
    config = {**LOCAL_ROOT, "dataplane": {"ports": [{"interface": LINK}]}}
    with Lab(wired=True) as lab, Rootward(lab, config) as resolver:
        print("Zones:", *lab.internet.zones)
        wait_until(lambda: bool(resolver.ctl("root", "status")["state"] == "active"),
                   "the local root")
        heading("rootward ctl status")
        print(resolver.ctl_text("status").stdout, end="")
        show_local_root(resolver)
        show_answers(resolver, QUESTIONS)
        show_load(resolver)
        if sys.stdin.isatty():
            show_next_steps(resolver)
            assert resolver.process
            resolver.process.wait()
        else:
            print(NO_TERMINAL)


def main(demonstration: Callable[[], None]) -> int:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        demonstration()
    except KeyboardInterrupt:
        print()
    except (LabError, OSError) as failure:
        print(f"The lab failed: {failure}", file=sys.stderr)
        return 1
    print("The lab is gone.")
    return 0


if __name__ == "__main__":
    sys.exit(main(demonstrate))
