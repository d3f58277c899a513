"""Reloading the config file while the server runs."""
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dns.flags
import pytest

from lab import LINK, LOCAL_ROOT, Zone, rcode, records, wait_until

ZONES = [Zone("shop.com", "www A 198.51.100.7\nlink CNAME WWW.Example.ORG.", signed=False)]


@pytest.mark.parametrize("dataplane", [{}, {"ports": [{"interface": LINK}]}],
                         ids=["sockets", "port"])
def test_ten_reloads_under_load_lose_nothing_and_ask_nobody(new_lab, rootward, dataplane):
    def queries():
        return resolver.ctl("stats")["traffic"]["queries"]["udp"]

    lab = new_lab(wired=True)
    stubs = [{"zone": "example.net", "addresses": list(lab.leaf.addresses)}]
    resolver = rootward({**LOCAL_ROOT, "stub-zones": stubs, "dataplane": dataplane or None},
                        lab=lab)
    resolver.ctl("root", "refresh")
    questions = ["www.example.com A", "cdn.example.com A", "www.example.net AAAA",
                 "gone.example.com A", "www.example.org A", "nowhere A"]
    assert resolver.dnsperf(questions).lost == 0
    assert resolver.query("www.example.net", do=True).flags & dns.flags.AD
    wait_until(lambda: resolver.ctl("status")["priming"]["state"] != "priming")
    misses = resolver.ctl("stats")["traffic"]["misses"]
    with lab.root.capture() as root, lab.tld.capture() as tld, lab.leaf.capture() as leaf, \
            ThreadPoolExecutor() as pool:
        load = pool.submit(resolver.dnsperf, questions, "-l", 3, "-Q", 5000)
        for turn in range(10):
            before = queries()
            wait_until(lambda: queries() > before or load.done())
            resolver.reload({"log": {"level": ["info", "warning"][turn % 2]}})
        report = load.result()
    assert (report.lost, set(report.rcodes)) == (0, {"NOERROR", "NXDOMAIN"})
    assert root.queries + tld.queries + leaf.queries == []
    assert resolver.ctl("stats")["traffic"]["misses"] == misses


def test_reload_applies_policy_and_limits(rootward):
    resolver = rootward()
    resolver.reload({"cache": {"max-ttl": 5}, "special-use-names": False})
    assert resolver.query("www.shop.com").answer[0].ttl <= 5
    assert rcode(resolver.query("localhost")) == "NXDOMAIN"
    resolver.configure({"allow": ["127.0.0.0/8"]})
    os.kill(resolver.ctl("status")["pid"], signal.SIGHUP)
    wait_until(lambda: rcode(resolver.query("www.shop.com")) == "REFUSED")


def test_reload_refuses_a_bad_file_whole(rootward):
    resolver = rootward()
    resolver.configure({"allow": ["127.0.0.0/8"], "cache": {"max-tll": 5}})
    result = resolver.ctl_text("reload", check=False)
    assert result.returncode == 1
    lines = Path(resolver.ctl("status")["config"]).read_text().splitlines()
    line = next(number for number, text in enumerate(lines, 1) if "max-tll" in text)
    for text in [result.stderr, resolver.log]:
        assert re.search(rf"\b{line}\b.*max-tll", text)
    assert rcode(resolver.query("www.shop.com")) == "NOERROR"


def test_reload_names_restart_keys_while_they_differ(rootward):
    resolver = rootward()
    resolver.configure({"cache": {"size": "64MiB"}, "dataplane": {"workers": 3}})
    for _ in range(2):
        assert sorted(resolver.ctl("reload")["restart_needed"]) == ["cache.size",
                                                                    "dataplane.workers"]
    assert "cache.size has changed, and needs a restart" in resolver.log
    assert resolver.ctl("status")["workers"] == len(resolver.ctl("stats")["workers"]) == 1
    resolver.configure({"cache": {"size": "32MiB"}, "dataplane": None})
    assert resolver.ctl("reload") == {"restart_needed": []}


def test_reload_drops_only_what_a_forward_zone_changes(rootward, mock):
    def recurse(query, reply):
        reply.flags |= dns.flags.RA
        return reply

    def addresses():
        return [records(resolver.query(name))[-1] for name in ["www.example.org", "link.shop.com"]]

    forwarder = mock({"example.org": "www A 198.51.100.1"}, recurse)
    resolver = rootward()
    resolver.query("www.shop.com")
    assert addresses() == ["198.51.100.80"] * 2
    resolver.reload({"forward-zones": [{"zone": "example.org", "addresses": [forwarder.address]}]})
    assert addresses() == ["198.51.100.1"] * 2
    resolver.reload({"forward-zones": None})
    assert addresses() == ["198.51.100.80"] * 2
    resolver.query("www.shop.com")
    assert resolver.ctl("stats")["traffic"]["hits"] == 1


def test_reload_primes_again_only_from_new_hints(lab, rootward):
    resolver = rootward({"root": {"hints": ["192.0.2.99"]}})
    assert resolver.ctl("status")["priming"]["state"] != "primed"
    resolver.reload({"root": {"hints": lab.hints}})
    wait_until(lambda: resolver.ctl("status")["priming"]["state"] == "primed")
    with lab.root.capture() as capture:
        resolver.reload({"log": {"level": "error"}})
        assert resolver.ctl("status")["priming"]["state"] == "primed"
    assert not [query for query in capture.queries if query.name == "."]
    assert resolver.log.count("reloaded") == 1
