"""A link that goes down, and a worker that stands still."""
import contextlib
import ctypes
import os
import platform
import socket
from pathlib import Path

import dns.exception
import pytest

from lab import CLIENT_V4, LINK, make_query, rcode, records, wait_until
from monitoring import METRICS, scrape

NAME, ADDRESS = "www.example.com", "198.51.100.80"
PORTS = {
    "af_xdp": {"interface": LINK},
    "af_packet": {"interface": LINK, "driver": "af_packet"},
    "device": {"device": f"net_af_packet0,iface={LINK},framecnt=2048"},
}
PTRACE_DETACH, PTRACE_SYSCALL, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 24, 0x4206, 0x4207
PTRACE_O_TRACESYSGOOD, WAIT_ALL = 1, 0x40000000
SENDMMSG = {"x86_64": "307", "aarch64": "269"}


def is_served(resolver):
    with contextlib.suppress(dns.exception.Timeout, OSError):
        return records(resolver.query(NAME, timeout=0.3)) == [ADDRESS]


@pytest.mark.parametrize("mode", PORTS)
def test_service_returns_with_the_link(new_lab, rootward, mode):
    lab = new_lab(wired=True)
    held = []
    server = lab.mock({"slow.org": "* A 198.51.100.8"}, lambda *exchange: held.append(exchange))
    resolver = rootward({**METRICS, "dataplane": {"ports": [PORTS[mode]]},
                         "listen": ["203.0.113.53"],
                         "stub-zones": [{"zone": "slow.org", "addresses": [server.address],
                                         "insecure": True}]}, lab=lab)

    def replies():
        return resolver.ctl("stats")["traffic"]["replies"]["noerror"]

    for turn, end in enumerate((lab.resolver, lab.client, lab.resolver)):
        wait_until(lambda: is_served(resolver), "an answer")
        before = replies()
        held.clear()
        with lab.client.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
            client.sendto(make_query(f"{turn}.slow.org").to_wire(), resolver.endpoint())
            wait_until(lambda: held, "the miss to reach its server")
        end.ip(f"link set {LINK} down")
        for query, reply in held:
            query.send(reply)
        wait_until(lambda: replies() > before, "a reply onto the dead link")
        if turn == 0 and "interface" in PORTS[mode]:
            losses = f'port_link_losses_total{{port="{LINK}"}}'
            wait_until(lambda: scrape(resolver)[losses] == 1, "the loss to be counted")
        end.ip(f"link set {LINK} up")
    wait_until(lambda: is_served(resolver), "an answer")
    assert resolver.dnsperf([f"{NAME} A"], "-n", 5000, "-q", 20).lost == 0


@contextlib.contextmanager
def worker_stopped(resolver):
    """Stops the worker as it sends a reply, when it holds up every grace period."""
    libc = ctypes.CDLL(None, use_errno=True)
    task, = (task for task in Path(f"/proc/{resolver.process.pid}/task").iterdir()
             if (task / "comm").read_text().startswith("rw-worker"))

    def ptrace(request, data=0):
        return libc.ptrace(request, int(task.name), None, ctypes.c_void_p(data))

    if platform.machine() not in SENDMMSG or ptrace(PTRACE_SEIZE, PTRACE_O_TRACESYSGOOD) != 0:
        pytest.skip("ptrace is not available")
    ptrace(PTRACE_INTERRUPT)
    os.waitpid(int(task.name), WAIT_ALL)
    try:
        with resolver.lab.client.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
            client.bind((CLIENT_V4, 0))
            client.sendto(make_query("localhost").to_wire(), resolver.endpoint())
        for _ in range(1000):
            ptrace(PTRACE_SYSCALL)
            os.waitpid(int(task.name), WAIT_ALL)
            if (task / "syscall").read_text().split()[0] == SENDMMSG[platform.machine()]:
                break
        yield
    finally:
        ptrace(PTRACE_DETACH)


def test_reloads_are_refused_while_a_worker_stands_still(rootward):
    resolver = rootward({"rate-limit": {"per-client": 1000}})
    with worker_stopped(resolver):
        results = (resolver.ctl_text("reload", check=False) for _ in range(16))
        assert "a thread is stuck" in next(each.stderr for each in results if each.returncode)
        assert records(resolver.query(NAME, tcp=True)) == [ADDRESS]
    resolver.reload({"allow": ["127.0.0.1"]})
    assert rcode(resolver.query(NAME)) == "REFUSED"


def test_the_cache_keeps_its_size_while_a_worker_stands_still(rootward):
    resolver = rootward({"cache": {"size": "1MiB"}, "dnssec": {"validate": False}})
    names = [f"{number}.{'x' * 60}.{'y' * 60}.wild.example.org A" for number in range(6000)]
    with worker_stopped(resolver):
        assert resolver.dnsperf(names, "-m", "tcp").rcodes == {"NOERROR": len(names)}
        cache = resolver.ctl("stats")["cache"]
        assert cache["refusals"] > 0 and 0 < cache["retired_bytes"] < cache["capacity_bytes"]
    wait_until(lambda: is_served(resolver) and resolver.ctl("stats")["traffic"]["hits"] > 0)
