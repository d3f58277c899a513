"""The program under test, run in a lab."""
import contextlib
import json
import os
import re
import socket
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dns.message
import yaml

from . import clients
from .clock import FakeClock
from .namespace import PATIENCE, LabError, Word, wait_until
from .network import RESOLVER_V4, RESOLVER_V6, Lab

CHECKOUT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("ROOTWARD", CHECKOUT / "build/rootward")).resolve()

# libfaketime has to come before ASan in the link order. The sanitizers' usual status, 1, would
# pass for that of a command that refuses its input.
SANITIZER_OPTIONS = {"ASAN_OPTIONS": "detect_leaks=1:verify_asan_link_order=0:exitcode=99",
                     "UBSAN_OPTIONS": "halt_on_error=1:print_stacktrace=1:exitcode=99"}
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")

# Tests poll these, so they go to the socket directly, without a process each time.
POLLED = {("status",), ("stats",), ("root", "status")}
COST_COUNTERS = ("udp_queries", "tcp_queries", "timeouts", "refreshes", "signature_checks",
                 "hashes")

Config = Mapping[str, Any]

# Off in the lab's defaults, since most tests watch or stop the root servers.
LOCAL_ROOT: Config = {"root": {"local": {"enabled": True}}}


def merge(base: Config, changes: Config) -> dict[str, Any]:
    """Merges mappings at every depth. None removes a key."""
    merged = dict(base)
    for key, value in changes.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, Mapping):
            merged[key] = merge(merged.get(key, {}), value)
        else:
            merged[key] = value
    return merged


@dataclass
class Cost:
    """Upstream work. `queries` leaves out those that timed out, which a busy machine adds."""

    queries: int = 0
    timeouts: int = 0
    signature_checks: int = 0
    hashes: int = 0


class Rootward:
    """One resolver with its own folder, which holds its config, state, socket and log.

    `faketime` is True for a movable `clock` that starts now, or the Unix time to start it at.
    """

    def __init__(self, lab: Lab, config: Config | None = None, *, faketime: bool | float = False,
                 environment: Mapping[str, str] | None = None,
                 open_files: int | None = None) -> None:
        self._limits = ["prlimit", f"--nofile={open_files}"] if open_files else []
        self.lab = lab
        self.folder = lab.sandbox.new_folder("rootward")
        self.config_path = self.folder / "rootward.yaml"
        self.socket_path = self.folder / "control.sock"
        self.state_dir = self.folder / "state"
        self.state_dir.mkdir()
        self.process: subprocess.Popen[str] | None = None
        self.clock = FakeClock(self.folder / "clock",
                               None if isinstance(faketime, bool) else faketime)
        # DPDK keeps its files in RUNTIME_DIRECTORY, and otherwise in the host's /var/run.
        self.environment = {**SANITIZER_OPTIONS, "RUNTIME_DIRECTORY": str(self.folder),
                            **(self.clock.environment() if faketime else {}), **(environment or {})}
        self.config = self._defaults()
        self.configure(config or {})

    def __enter__(self) -> "Rootward":
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _defaults(self) -> dict[str, Any]:
        return {
            "listen": [f"{RESOLVER_V4}:53", f"[{RESOLVER_V6}]:53"],
            "allow": ["203.0.113.0/24", "2001:db8:c::/64", "127.0.0.0/8", "::1/128"],
            "state-dir": str(self.state_dir),
            "control": {"socket": str(self.socket_path)},
            "cache": {"size": "32MiB"},
            "dnssec": {"trust-anchors": [self.lab.trust_anchor]},
            "root": {"hints": self.lab.hints,
                     "local": {"enabled": False,
                               "sources": [self.lab.internet.zone_file(".").as_uri()]}},
        }

    def configure(self, changes: Config) -> None:
        """Merges changes into the config file, for the next start or reload."""
        self.config = merge(self.config, changes)
        self.config_path.write_text(yaml.safe_dump(self.config, sort_keys=False))

    def start(self, wait: bool = True) -> "Rootward":
        settings = [f"{name}={value}" for name, value in self.environment.items()]
        with open(self.folder / "log", "w") as log:
            self.process = self.lab.resolver.spawn(
                *self._limits, "env", *settings, BINARY, "run", "--config", self.config_path,
                stdout=log, stderr=log)
        if wait:
            wait_until(self._is_ready, "rootward to start")
        return self

    def _is_ready(self) -> bool:
        """Asks the control socket, so that no DNS counter moves."""
        assert self.process
        if self.process.poll() is not None:
            raise LabError(f"rootward ended with status {self.wait()}:\n{self.log}")
        try:
            return bool(self._ask("status"))
        except (OSError, json.JSONDecodeError):
            return False

    def _ask(self, *words: Word) -> Any:
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(PATIENCE)
            control.connect(str(self.socket_path))
            control.sendall(json.dumps({"version": 1, "words": words}).encode() + b"\n")
            with control.makefile() as replies:
                return json.loads(replies.readline())["result"]

    def wait(self) -> int:
        """Waits for the process to end, and returns its status. A sanitizer report raises."""
        assert self.process
        process, self.process = self.process, None
        try:
            status = process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
            raise LabError(f"rootward did not end:\n{self.log}") from None
        if SANITIZER_REPORT.search(self.log):
            raise LabError(f"a sanitizer reported:\n{self.log}")
        return status

    def stop(self) -> None:
        """Sends SIGTERM, and raises unless the exit is clean."""
        if self.process:
            self.process.terminate()
            if status := self.wait():
                raise LabError(f"rootward ended with status {status}:\n{self.log}")

    def kill(self) -> None:
        assert self.process
        self.process.kill()
        self.wait()

    def restart(self, changes: Config | None = None) -> None:
        self.stop()
        self.configure(changes or {})
        self.start()

    def reload(self, changes: Config | None = None) -> None:
        self.configure(changes or {})
        self.ctl_text("reload")

    @property
    def log(self) -> str:
        """All output since the last start."""
        return (self.folder / "log").read_text(errors="replace")

    def wait_for_log(self, pattern: str, timeout: float = PATIENCE) -> re.Match[str]:
        return wait_until(lambda: re.search(pattern, self.log), f"{pattern!r} in the log", timeout)

    def ctl_text(self, *arguments: Word, check: bool = True) -> "subprocess.CompletedProcess[str]":
        return self.lab.resolver.run(BINARY, "ctl", "--socket", self.socket_path, *arguments,
                                     check=check)

    def ctl(self, *arguments: Word) -> Any:
        """The command's JSON output, parsed."""
        if arguments in POLLED:
            return self._ask(*arguments)
        return json.loads(self.ctl_text("--json", *arguments).stdout)

    @contextlib.contextmanager
    def cost(self) -> Iterator[Cost]:
        """Gives what the block cost, once it has ended. Earlier resolutions end first."""
        def settled() -> Any:
            stats = self.ctl("stats")["resolver"]
            return stats if stats["in_flight"] == 0 else None

        cost = Cost()
        before: Any = wait_until(settled, "resolutions to end")
        yield cost
        after: Any = wait_until(settled, "resolutions to end")
        spent = {name: after[name] - before[name] for name in COST_COUNTERS}
        # The root's keys are refreshed soon after the start: one query, check and hash.
        own = spent["refreshes"]
        cost.timeouts = spent["timeouts"]
        cost.queries = spent["udp_queries"] + spent["tcp_queries"] - cost.timeouts - own
        cost.signature_checks = max(spent["signature_checks"] - own, 0)
        cost.hashes = max(spent["hashes"] - own, 0)
        print(cost)

    def endpoint(self, ipv6: bool = False) -> tuple[str, int]:
        """The first listen address of a family; the lab's own in place of a wildcard."""
        for text in self.config["listen"]:
            match = re.fullmatch(r"\[(.+)\]:(\d+)|([\d.]+):(\d+)", text)
            host, port = (match[1] or match[3], match[2] or match[4]) if match else (text, 53)
            if (":" in host) == ipv6:
                return {"0.0.0.0": RESOLVER_V4, "::": RESOLVER_V6}.get(host, host), int(port)
        raise LabError("no listen address of that family")

    def exchange(self, query: dns.message.Message, *, ipv6: bool = False,
                 **options: Any) -> dns.message.Message:
        return clients.exchange(self.lab.client, query, *self.endpoint(ipv6), **options)

    def query(self, name: str, type: str = "A", *, ipv6: bool = False, tcp: bool = False,
              timeout: float = PATIENCE, source: str | None = None,
              **options: Any) -> dns.message.Message:
        """Asks from the client's namespace. Other options go to make_query()."""
        return self.exchange(clients.make_query(name, type, **options), ipv6=ipv6, tcp=tcp,
                             timeout=timeout, source=source)

    def dig(self, *arguments: Word, ipv6: bool = False, tool: str = "dig") -> clients.DigReply:
        address, port = self.endpoint(ipv6)
        return clients.dig(self.lab.client, address, "-p", port, *arguments, tool=tool)

    def kdig(self, *arguments: Word, ipv6: bool = False) -> clients.DigReply:
        return self.dig(*arguments, ipv6=ipv6, tool="kdig")

    def dnsperf(self, questions: Iterable[str], *arguments: Word,
                ipv6: bool = False) -> clients.PerfReport:
        address, port = self.endpoint(ipv6)
        return clients.dnsperf(self.lab.client, address, questions, "-p", port, *arguments)
