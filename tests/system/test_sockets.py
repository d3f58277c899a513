"""Listen addresses, and the workers of `io: sockets`."""
import os
import socket
from pathlib import Path

import dns.message
import pytest

from lab import (BINARY, CLIENT_V6, LINK, RESOLVER_V4, RESOLVER_V6, Rootward, make_query, records,
                 wait_until)
from lab.clients import exchange
from lab.namespace import PATIENCE

# The name servers are across the link, so that port 53 is free for a wildcard.
LAB_OPTIONS = {"wired": True, "upstream_on_link": True}
WILD = ["198.51.100.99"]


def worker_threads(resolver):
    tasks = Path(f"/proc/{resolver.ctl('status')['pid']}/task").iterdir()
    return [int(task.name) for task in tasks if (task / "comm").read_text().startswith("rw-worker")]


def test_a_wildcard_replies_from_the_address_that_was_asked(lab, rootward):
    """dnspython refuses a reply from any other."""
    others = ["203.0.113.54", "2001:db8:c::54"]
    lab.resolver.add_addresses(*others, device=LINK)
    rootward({"listen": ["0.0.0.0", "::"]})
    for number, address in enumerate([RESOLVER_V4, RESOLVER_V6, *others]):
        query = make_query(f"n{number}.wild.example.org")
        for tcp in False, False, True:  # a miss, then hits
            assert records(exchange(lab.client, query, address, tcp=tcp)) == WILD


@pytest.mark.parametrize("listen", ["::", "fe80::53"])
@pytest.mark.parametrize("source", ["fe80::10", CLIENT_V6])
def test_link_local_addresses(lab, rootward, listen, source):
    lab.resolver.add_addresses("fe80::53/64", device=LINK)
    lab.client.add_addresses("fe80::10/64", device=LINK)
    rootward({"listen": [listen], "allow": [source]})
    with lab.client.entered(), socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as client:
        scope = socket.if_nametoindex(LINK)
        client.settimeout(PATIENCE)
        client.bind((source, 0, 0, scope))
        client.connect(("fe80::53", 53, 0, scope))
        for _ in "miss", "hit":
            client.send(make_query("a.wild.example.org").to_wire())
            assert records(dns.message.from_wire(client.recv(4096))) == WILD


def test_an_address_beside_its_wildcard_is_served(rootward):
    resolver = rootward({"listen": [RESOLVER_V4, "0.0.0.0"]})
    for tcp in False, True:
        assert records(resolver.query("a.wild.example.org", tcp=tcp)) == WILD


def test_an_address_may_come_after_the_start(lab, rootward):
    resolver = rootward({"listen": ["203.0.113.99"]})
    assert "no interface has the listen address 203.0.113.99" in resolver.log
    lab.resolver.add_addresses("203.0.113.99", device=LINK)
    for tcp in False, True:
        assert records(resolver.query("a.wild.example.org", tcp=tcp)) == WILD


def test_the_default_addresses_work_with_ipv6_switched_off(new_lab, rootward):
    lab = new_lab()
    with lab.resolver.entered():
        Path("/proc/sys/net/ipv6/conf/all/disable_ipv6").write_text("1")
    rootward({"listen": None}, lab=lab)
    assert records(exchange(lab.resolver, make_query("a.wild.example.org"), "127.0.0.1")) == WILD


@pytest.mark.parametrize("workers", [1, 2])
def test_a_second_resolver_cannot_share_an_address(rootward, workers):
    config = {"dataplane": {"workers": workers}}
    first = rootward(config)
    second = rootward(config, wait=False)
    assert second.wait() == 1
    assert f"{RESOLVER_V4}:53 (UDP): address in use" in second.log
    assert records(first.query("a.wild.example.org")) == WILD


def test_only_a_low_port_needs_privileges(lab):
    resolver = Rootward(lab)
    command = ["setpriv", "--bounding-set=-all", "--inh-caps=-all",
               BINARY, "run", "--config", resolver.config_path]
    refused = lab.resolver.run(*command, check=False, timeout=PATIENCE)
    assert refused.returncode == 1 and "CAP_NET_BIND_SERVICE" in refused.stderr
    resolver.configure({"listen": [f"{RESOLVER_V4}:5353"]})
    with lab.resolver.spawn(*command) as process:
        try:
            wait_until(lambda: resolver.ctl_text("status", check=False).returncode == 0)
            assert records(resolver.query("a.wild.example.org")) == WILD
        finally:
            process.terminate()


def test_two_workers_share_the_load_and_lose_nothing(rootward):
    resolver = rootward({"dataplane": {"workers": 2}})
    names = [f"n{n}.wild.example.org A" for n in range(500)]
    assert resolver.dnsperf(names, "-c", 32, "-n", 10).rcodes == {"NOERROR": 5000}
    first, second = resolver.ctl("stats")["workers"]
    assert first["queries"]["udp"] > 0 and second["queries"]["udp"] > 0


def test_workers_are_pinned(rootward):
    core = max(os.sched_getaffinity(0))
    resolver = rootward({"dataplane": {"cores": [core]}})
    assert [os.sched_getaffinity(thread) for thread in worker_threads(resolver)] == [{core}]


def test_idle_loops_sleep_but_keep_turning(rootward):
    resolver = rootward()
    for tcp in False, True:
        resolver.query("a.wild.example.org", tcp=tcp)

    def passes():
        stats = resolver.ctl("stats")
        return stats["workers"][0]["passes"], stats["tcp"]["traffic"]["passes"]

    before = passes()
    wait_until(lambda: all(now >= then + 2 for now, then in zip(passes(), before)))
    assert max(passes()) < 200
