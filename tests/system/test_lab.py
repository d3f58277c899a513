"""The lab itself: other tests are only as good as it is."""
import errno
import os
import subprocess
import sys
from pathlib import Path

import dns.exception
import dns.flags
import pytest

import lab as lab_package
from lab import (CLIENT_V4, RESOLVER_V4, RESOLVER_V6, FakeClock, Zone, dig, dnsperf, make_query,
                 rcode, records, wait_until)
from lab.clients import exchange


def ask(lab, address, name, type="A", **options):
    return exchange(lab.resolver, make_query(name, type, flags=""), address, **options)


def test_no_route_leads_out(lab):
    for family in ("-4", "-6"):
        assert "default" not in lab.resolver.run("ip", family, "route").stdout
    with lab.resolver.socket() as udp, pytest.raises(OSError) as failure:
        udp.connect(("198.51.100.1", 53))
    assert failure.value.errno == errno.ENETUNREACH


def test_root_zone_verifies_with_the_anchor(lab, tmp_path):
    anchor = tmp_path / "anchor"
    anchor.write_text(lab.trust_anchor + "\n")
    done = lab.sandbox.run("ldns-verify-zone", "-ZZ", "-k", anchor, lab.internet.zone_file("."))
    assert "verified and complete" in done.stdout


def test_each_level_serves_its_part(lab):
    for address in lab.hints:
        assert records(ask(lab, address, "www.example.com").authority) == [
            "a.gtld-servers.net.", "b.gtld-servers.net."]
    assert records(ask(lab, lab.tld.addresses[0], "example.com", "DS"))
    assert not records(ask(lab, lab.tld.addresses[0], "unsigned.com", "DS"))
    for tool in ("dig", "kdig"):
        reply = dig(lab.client, lab.leaf.addresses[1], "www.example.com", tool=tool)
        assert (reply.status, reply.answers) == ("NOERROR", ["198.51.100.80"])
        assert "aa" in reply.flags


def test_zones_are_added_while_running(lab):
    lab.publish(Zone("added.net", "www A 198.51.100.7"))
    assert records(ask(lab, lab.tld.addresses[0], "added.net", "DS"))
    assert records(ask(lab, lab.leaf.addresses[0], "www.added.net")) == ["198.51.100.7"]


def test_a_server_stops_and_starts(lab):
    lab.root.stop()
    with pytest.raises(ConnectionRefusedError):
        ask(lab, lab.hints[0], ".", "NS", tcp=True)
    lab.root.start()
    assert len(records(ask(lab, lab.hints[0], ".", "NS"))) == 2


def test_capture_sees_each_query_to_its_server_once(lab):
    with lab.root.capture() as capture:
        ask(lab, lab.hints[0], "one")
        ask(lab, lab.hints[1], "two", tcp=True)
        ask(lab, lab.tld.addresses[0], "com")
        report = dnsperf(lab.client, lab.hints[0], ["three A"], "-n", 500)
    assert (report.lost, report.rcodes) == (0, {"NXDOMAIN": 500})
    assert [(query.name, query.transport) for query in capture.queries] == [
        ("one.", "udp"), ("two.", "tcp")] + [("three.", "udp")] * 500


def test_mock_serves_zone_text(lab, mock):
    server = mock({"mock.org": "a.b A 198.51.100.1\nsub NS ns.sub\nns.sub A 192.0.2.9\n" + "".join(
        f"many AAAA 2001:db8::{number}\n" for number in range(60))})
    assert records(ask(lab, server.addresses[1], "a.b.mock.org")) == ["198.51.100.1"]
    assert rcode(ask(lab, server.address, "b.mock.org")) == "NOERROR"
    assert rcode(ask(lab, server.address, "c.mock.org")) == "NXDOMAIN"
    assert records(ask(lab, server.address, "x.sub.mock.org").additional) == ["192.0.2.9"]
    assert ask(lab, server.address, "many.mock.org", "AAAA").flags & dns.flags.TC
    assert len(records(ask(lab, server.address, "many.mock.org", "AAAA", tcp=True))) == 60
    assert [query.transport for query in server.asked(type="AAAA")] == ["udp", "tcp"]


def test_mock_drops_and_delays(lab, mock):
    server = mock(handler=lambda query, reply: None)
    with pytest.raises(dns.exception.Timeout):
        ask(lab, server.address, "dropped", timeout=0.1)
    server.handler = lambda query, reply: query.send(reply.to_wire(), delay=0.05)
    assert rcode(ask(lab, server.address, "late")) == "REFUSED"


def test_wired_lab_carries_both_families(new_lab):
    lab = new_lab(wired=True, queues=2, upstream_on_link=True)
    for address in (RESOLVER_V4, RESOLVER_V6):
        lab.client.run("ping", "-c1", "-W10", address)
    assert lab.resolver.run("ls", "/sys/class/net/eth0/queues").stdout.count("rx-") == 2
    assert CLIENT_V4 not in lab.resolver.ip("address")
    for address in lab.hints:
        assert records(ask(lab, address, ".", "SOA"))


def test_clock_moves(lab, tmp_path):
    clock = FakeClock(tmp_path / "clock", start=1_000_000_000)
    clock.advance(86400)
    assert lab.sandbox.run("date", "+%F", env=clock.environment()).stdout == "2001-09-10\n"


def test_nothing_outlives_a_killed_owner():
    script = ("import lab, os; made = lab.Lab(); print(made.sandbox.folder, "
              "os.getpgid(made.resolver.pid), flush=True); input()")
    tools = Path(lab_package.__file__).parents[1]
    with subprocess.Popen([sys.executable, "-Bc", script], text=True, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, cwd=tools) as owner:
        folder, group = owner.stdout.readline().split()

        def living():
            table = subprocess.check_output(["ps", "-eo", "pgid=,state="], text=True)
            return [row for row in map(str.split, table.splitlines())
                    if row[0] == group and row[1] != "Z"]

        assert len(living()) > 3
        owner.kill()
    wait_until(lambda: not living() and not os.path.exists(folder), "the lab to vanish")
