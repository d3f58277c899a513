"""Floods of misses. FULL_SIZE=1 floods for 15 s, and fills a cache of 32 MiB."""
import contextlib
import itertools
import os
import re
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dns.edns
import dns.message
import pytest

from lab import Zone, make_query, rcode, records, wait_until

pytestmark = pytest.mark.slow

FULL_SIZE = bool(os.environ.get("FULL_SIZE"))
RATE, SECONDS = 20000, 15 if FULL_SIZE else 1.5
MIB = 1 << 20
SO_RCVBUFFORCE = 33
PACE = ("-e", "-q", 40)  # so many large replies fit in a socket's buffer
NUMBERS = itertools.count()

ZONES = [Zone("bulk.org", "* TXT " + f'"{"x" * 250}" ' * 4, signed=False)]


def proc(resolver, name):
    return Path(f"/proc/{resolver.process.pid}/{name}").read_text()


def peak_memory(resolver):
    return int(re.search(r"VmHWM:\s+(\d+) kB", proc(resolver, "status"))[1]) * 1024


def kernel_drops(resolver):
    """Queries that never reached the resolver, because a busy machine did not let it run."""
    address, port = resolver.endpoint()
    local = f"{socket.inet_aton(address)[::-1].hex().upper()}:{port:04X}"
    rows = map(str.split, proc(resolver, "net/udp").splitlines())
    return sum(int(row[-1]) for row in rows if row[1] == local)


class Probe:
    """Sends without waiting, and keeps every reply however late it is."""

    def __init__(self, resolver, cleanup, pattern):
        self.pattern, self.sent, self.wires = pattern, 0, []
        self.udp = cleanup.enter_context(resolver.lab.client.socket())
        self.udp.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 16 * MIB)
        self.udp.connect(resolver.endpoint())

    def send(self):
        self.udp.send(make_query(self.pattern.format(f"p{next(NUMBERS)}")).to_wire())
        self.sent += 1

    def unanswered(self):
        with contextlib.suppress(BlockingIOError):
            while True:
                self.wires.append(self.udp.recv(4096, socket.MSG_DONTWAIT))
        return self.sent - len(self.wires)

    def replies(self):
        self.unanswered()
        return [dns.message.from_wire(wire) for wire in self.wires]

    def rcodes(self):
        return Counter(map(rcode, self.replies()))


@pytest.fixture
def silent(lab, cleanup):
    """Makes a server that reads nothing; returns its socket."""
    def start():
        address = lab.new_addresses()[0]
        lab.upstream.add_addresses(address)
        udp = cleanup.enter_context(lab.upstream.socket())
        udp.bind((address, 53))
        return udp
    return start


@pytest.fixture
def withstand(cleanup):
    """Floods names made from the patterns, and checks what the same client address gets besides."""
    def run(resolver, *patterns):
        assert records(resolver.query("www.example.com"))
        assert records(resolver.query("www.example.org"))
        hits, misses, flooded = probes = [
            Probe(resolver, cleanup, pattern)
            for pattern in ("www.example.com", "{}.wild.example.org", patterns[0])]
        names = [patterns[number % len(patterns)].format(f"f{number}") + " A"
                 for number in range(int(RATE * SECONDS))]
        with ThreadPoolExecutor() as pool:
            flood = pool.submit(resolver.dnsperf, names, "-Q", RATE, "-q", 60000, "-t", 0.5)
            while not flood.done():
                for probe in probes:
                    probe.send()
                time.sleep(0.004)
        stats = resolver.ctl("stats")
        dropped, ring_full = kernel_drops(resolver), stats["traffic"]["ring_full"]
        wait_until(lambda: hits.unanswered() + misses.unanswered() <= dropped,
                   "the replies to all probes that were taken in")
        print(f"{flood.result().sent} flood queries, {dropped} dropped by the kernel,",
              f"{ring_full} at a full ring; {stats['resolver']};",
              f"of {hits.sent} hits {hits.rcodes()}, of as many misses {misses.rcodes()};",
              f"peak memory {peak_memory(resolver) / MIB:.1f} MiB")
        assert hits.unanswered() <= dropped and set(hits.rcodes()) == {"NOERROR"}
        assert misses.rcodes()["SERVFAIL"] <= misses.sent // 100 + ring_full
        assert misses.rcodes()["NOERROR"] > 0
        assert stats["resolver"]["shed"] > 0
        for reply in flooded.replies():
            assert rcode(reply) == "SERVFAIL"
            assert [option.otype for option in reply.options] == [dns.edns.EDE]
    return run


def test_a_silent_zone_starves_no_other_and_recovers(lab, mock, rootward, silent, withstand):
    server = silent()
    address = server.getsockname()[0]
    lab.delegate("silent.org", address)
    resolver = rootward({"cache": {"size": None}})
    withstand(resolver, "{}.silent.org")

    wait_until(lambda: resolver.ctl("stats")["resolver"]["in_flight"] == 0, "the flood to drain")
    server.close()
    mock({"silent.org": "* A 198.51.100.1"}, addresses=[address])
    began = time.monotonic()
    wait_until(lambda: records(resolver.query(f"r{next(NUMBERS)}.silent.org")), "recovery", 40)
    print(f"recovered after {time.monotonic() - began:.1f} s")


def test_few_descriptors_are_shared_as_fairly(lab, rootward, silent, withstand):
    lab.delegate("silent.org", silent().getsockname()[0])
    withstand(rootward(open_files=1024), "{}.silent.org")


def test_one_off_answers_leave_popular_names_cached(rootward):
    size = (32 if FULL_SIZE else 4) * MIB
    answer_size = len(ZONES[0].records) - 20
    resolver = rootward({"cache": {"size": size}})
    popular = [f"popular{number}.bulk.org TXT" for number in range(size // answer_size // 10)]
    for _ in range(3):
        resolver.dnsperf(popular, *PACE)
    count = 10 * size // answer_size
    resolver.dnsperf((f"once{number}.bulk.org TXT" for number in range(count)), *PACE)
    before = resolver.ctl("stats")
    assert before["cache"]["insertions"] > count * 0.99
    resolver.dnsperf(popular, *PACE)
    misses = resolver.ctl("stats")["traffic"]["misses"] - before["traffic"]["misses"]
    print(f"{misses} of {len(popular)} popular names were lost to {count} one-off answers;",
          f"peak memory {peak_memory(resolver) / MIB:.1f} MiB")
    assert misses <= len(popular) * 0.05
    assert peak_memory(resolver) <= size + 64 * MIB
