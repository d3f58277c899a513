"""Stub zones: the table's rules, outages above it, and changes to it."""
import concurrent.futures
import re
import signal

import dns.flags
import dns.opcode
import dns.rcode
import dns.rrset
import pytest

from lab import BINARY, LOCAL_ROOT, Zone, make_query, rcode, records, wait_until
from lab.nsd import Nsd
from lab.zones import DAY, is_within

LEAF = ["192.0.2.21", "192.0.2.22"]
NOBODY = "192.0.2.21:5399"  # a closed port
PUBLIC, OURS, OTHER = ["198.51.100.80"], ["198.51.100.7"], ["198.51.100.8"]
WILD = ["198.51.100.99"]
OUR_ZONE, OTHER_ZONE = f"* A {OURS[0]}", f"* A {OTHER[0]}"

ZONES = [
    Zone("inner.example.com", OUR_ZONE),
    Zone("pointer.org", "to CNAME www.example.org.", signed=False),
]


def stub(zone, *addresses, **options):
    return {"zone": zone, "addresses": list(addresses), **options}


def stubs(*entries):
    return {"stub-zones": list(entries)}


def is_secure(reply):
    return bool(reply.flags & dns.flags.AD)


def ede(reply):
    return [(option.code, option.text) for option in reply.options if option.otype == 15]


def sent_beneath(zone, *captures):
    """What went upward about a zone, other than the question for its DS set."""
    return [(query.name, query.type) for capture in captures for query in capture.queries
            if is_within(query.name, zone) and (query.name, query.type) != (zone, "DS")]


def refuse(query, reply):
    reply.set_rcode(dns.rcode.REFUSED)
    reply.answer.clear()
    return reply


def drop(query, reply):
    return None


@pytest.fixture
def upward(lab, cleanup):
    return [cleanup.enter_context(server.capture()) for server in (lab.root, lab.tld)]


@pytest.fixture
def stop(lab, cleanup):
    """Stops servers of the lab until the test ends."""
    def stop_servers(*servers):
        for server in servers:
            cleanup.callback(server.start)
            server.stop()
    return stop_servers


def test_nothing_learned_replaces_the_servers(lab, mock, rootward, upward):
    usurper = mock({"example.org": OTHER_ZONE})
    server = mock({"example.org": f"@ NS ns\nns A {usurper.address}\n{OUR_ZONE}"}, port=5353)
    resolver = rootward(stubs(stub("example.org", f"{server.address}:5353")))
    assert records(resolver.query("example.org", "NS")) == ["ns.example.org."]
    assert records(resolver.query("ns.example.org")) == [usurper.address]
    assert records(resolver.query("www.example.org")) == OURS
    assert not any(query.message.flags & dns.flags.RD for query in server.queries)

    server.handler = refuse
    with lab.leaf.capture() as public:
        assert rcode(resolver.query("mail.example.org")) == "SERVFAIL"
    assert usurper.queries == [] and public.queries == []
    assert sent_beneath("example.org.", *upward) == []


def test_a_stub_teaches_nothing_about_other_zones(mock, rootward):
    def overreach(query, reply):
        reply.authority.append(dns.rrset.from_text("org.", 3600, "IN", "NS", "ns.example.org."))
        reply.additional.append(dns.rrset.from_text("www.unsigned.com.", 3600, "IN", "A", *OTHER))
        return reply

    server = mock({"example.org": f"out CNAME www.unsigned.com.\n{OUR_ZONE}"}, overreach)
    resolver = rootward(stubs(stub("example.org", server.address)))
    assert records(resolver.query("out.example.org"), "A") == PUBLIC
    assert rcode(resolver.query("no.pointer.org")) == "NXDOMAIN"
    assert all(is_within(query.name, "example.org.") for query in server.queries)


def test_adding_and_removing_a_stub_leaves_no_trace(mock, rootward):
    server = mock({"example.org": f"@ NS private.invalid.\n{OUR_ZONE}"})
    resolver = rootward()
    assert records(resolver.query("to.pointer.org"), "A") == PUBLIC
    resolver.reload(stubs(stub("example.org", server.address)))
    assert records(resolver.query("to.pointer.org"), "A") == OURS
    assert records(resolver.query("example.org", "NS")) == ["private.invalid."]
    resolver.reload(stubs())
    asked = len(server.queries)
    assert records(resolver.query("to.pointer.org"), "A") == PUBLIC
    assert records(resolver.query("example.org", "NS")) == ["ns1.example.org.", "ns2.example.org."]
    assert len(server.queries) == asked


def test_referrals_lead_down_and_the_longest_suffix_wins(mock, rootward, upward):
    child = mock({"sub.example.org": OUR_ZONE})
    nested = mock({"deep.sub.example.org": OTHER_ZONE})
    top = mock({"example.org": f"sub NS ns.sub\nns.sub A {child.address}"})
    resolver = rootward(stubs(stub("example.org", top.address),
                              stub("deep.sub.example.org", nested.addresses[1])))
    assert records(resolver.query("www.sub.example.org")) == OURS
    assert records(resolver.query("www.deep.sub.example.org")) == OTHER
    assert child.asked("www.deep.sub.example.org") == []
    assert sent_beneath("example.org.", *upward) == []


def test_servers_by_name(lab, mock, rootward, upward):
    server = mock({"example.org": OUR_ZONE})
    directory = mock({"hosts.org": f"ns A {server.address}"})
    resolver = rootward(stubs({"zone": "example.org", "names": ["ns.example.org", "ns.hosts.org"]},
                              stub("hosts.org", directory.address)))
    assert records(resolver.query("www.example.org")) == OURS
    assert sent_beneath("example.org.", *upward) == []


@pytest.mark.parametrize("zone", ["corp", "a.b.corp", "hidden.net", "hidden.org"])
def test_a_stub_outranks_denials_from_above(mock, rootward, zone):
    server = mock({zone: OUR_ZONE})
    resolver = rootward()
    assert rcode(resolver.query(f"www.{zone}")) == "NXDOMAIN"
    resolver.reload(stubs(stub(zone, server.address, insecure=True)))
    for neighbour in ("corp0", "hidden0.net", "hidden0.org"):
        assert rcode(resolver.query(neighbour)) == "NXDOMAIN"
    assert records(resolver.query(f"www.{zone}")) == OURS
    assert records(resolver.query(f"new.{zone}")) == OURS


def test_a_stub_outranks_denials_from_the_stub_above(mock, rootward):
    server = mock({"a.hidden.example.com": OUR_ZONE})
    resolver = rootward(stubs(stub("example.com", *LEAF),
                              stub("a.hidden.example.com", server.address, insecure=True)))
    assert rcode(resolver.query("hidden.example.com")) == "NXDOMAIN"
    assert records(resolver.query("www.a.hidden.example.com")) == OURS


def test_a_stub_outranks_the_local_root(lab, mock, rootward):
    server = mock({"corp": OUR_ZONE, "org": OTHER_ZONE})
    resolver = rootward(LOCAL_ROOT)
    resolver.ctl("root", "refresh")
    assert rcode(resolver.query("www.corp")) == "NXDOMAIN"
    assert resolver.ctl("stats")["traffic"]["local_root"] == 1
    resolver.reload(stubs(stub("corp", server.address, insecure=True), stub("org", server.address)))
    assert records(resolver.query("www.corp")) == OURS
    assert records(resolver.query("www.example.org")) == OTHER
    assert rcode(resolver.query("www.corp0")) == "NXDOMAIN"

    resolver.reload(stubs(stub(".", mock({".": OUR_ZONE}).address, insecure=True)))
    assert records(resolver.query("www.corp0")) == OURS


@pytest.mark.parametrize("zone", ["home.arpa", "corp.test", "10.in-addr.arpa"])
def test_a_stub_outranks_special_use_names(mock, rootward, zone):
    resolver = rootward(stubs(stub(zone, mock({zone: OUR_ZONE}).address, insecure=True)))
    assert records(resolver.query(f"www.{zone}")) == OURS
    assert rcode(resolver.query("www.other.test")) == "NXDOMAIN"


def test_a_stub_may_be_on_the_loopback_but_its_referrals_may_not(mock, rootward):
    child = mock({"sub.example.org": OTHER_ZONE}, addresses=["127.0.0.9"])
    mock({"example.org": f"sub NS ns.sub\nns.sub A 127.0.0.9\n{OUR_ZONE}"}, addresses=["127.0.0.8"])
    resolver = rootward(stubs(stub("example.org", "127.0.0.8")))
    assert records(resolver.query("www.example.org")) == OURS
    assert rcode(resolver.query("www.sub.example.org")) == "SERVFAIL"
    assert child.queries == []


def test_a_stub_for_the_root_on_this_host(lab, rootward, cleanup):
    local = Nsd(lab.resolver, ["127.12.12.12"])
    local.zones["."] = lab.internet.zone_file(".")
    cleanup.callback(local.stop)
    local.start()
    with lab.root.capture() as root:
        resolver = rootward(stubs(stub(".", *local.addresses)))
        reply = resolver.query("www.example.com", do=True)
        assert records(reply, "A") == PUBLIC and is_secure(reply)
        reply = resolver.query("www.nowhere", do=True)
        assert rcode(reply) == "NXDOMAIN" and is_secure(reply)
        assert records(resolver.query("localhost")) == ["127.0.0.1"]
    assert [(query.name, query.type) for query in root.queries] == []


def test_fallback_only_when_all_servers_fail(mock, rootward, upward):
    server = mock({"example.org": f"www A {OURS[0]}"})
    resolver = rootward(stubs(stub("example.org", NOBODY, server.address, fallback=True),
                              stub("example.com", NOBODY, fallback=True),
                              stub("unsigned.com", NOBODY)))
    assert records(resolver.query("www.example.org")) == OURS
    assert rcode(resolver.query("mail.example.org")) == "NXDOMAIN"
    assert rcode(resolver.query("www.unsigned.com")) == "SERVFAIL"
    assert sent_beneath("example.org.", *upward) + sent_beneath("unsigned.com.", *upward) == []
    reply = resolver.query("www.example.com", do=True)
    assert records(reply, "A") == PUBLIC and is_secure(reply)

    server.handler = refuse
    assert records(resolver.query("a.wild.example.org")) == WILD
    server.handler = None
    assert rcode(resolver.query("b.wild.example.org")) == "NXDOMAIN"


@pytest.mark.slow
def test_fallback_from_silent_servers_and_unknown_names(mock, rootward):
    silent = [address for _ in range(3) for address in mock(handler=drop).addresses]
    resolver = rootward(stubs(stub("example.org", *silent, fallback=True),
                              stub("example.com", names=["no.example.net"], fallback=True)))
    assert records(resolver.query("www.example.com")) == PUBLIC
    assert records(resolver.query("www.example.org")) == PUBLIC


@pytest.mark.parametrize("tcp", [False, True])
def test_rd_clear_and_notify(rootward, tcp):
    def notify(name):
        message = make_query(name, "SOA", flags="AA")
        message.set_opcode(dns.opcode.NOTIFY)
        return rcode(resolver.exchange(message, tcp=tcp))

    resolver = rootward(stubs(stub("example.org", *LEAF)))
    for name in ("www.example.org", "www.example.com"):
        assert records(resolver.query(name)) == PUBLIC
    assert records(resolver.query("www.example.com", flags="", tcp=tcp)) == PUBLIC
    for name, type in (("WWW.Example.org", "A"), ("example.org", "NS"), ("example.org", "ANY")):
        reply = resolver.query(name, type, flags="", tcp=tcp)
        assert rcode(reply) == "REFUSED"
        assert ede(reply) == [(20, "in a stub zone, and RD is clear")]
    assert [notify(name) for name in ("example.org", "a.example.org", "org")] == [
        "NOTAUTH", "NOTAUTH", "NOTIMP"]


def test_validation_asks_the_parent_for_ds(lab, mock, rootward, upward):
    forger = mock({"example.net": OUR_ZONE})
    resolver = rootward(stubs(stub("example.com", LEAF[0]), stub("inner.example.com", LEAF[1]),
                              stub("example.net", forger.address)))
    with lab.leaf.capture() as leaf:
        reply = resolver.query("www.inner.example.com", do=True)
    assert records(reply, "A") == OURS and is_secure(reply)
    assert {q.destination for q in leaf.queries if q.type == "DS"} == {LEAF[0]}
    assert {q.destination for q in leaf.queries if q.type == "A"} == {LEAF[1]}
    assert ("example.com.", "DS") in [(query.name, query.type) for query in upward[1].queries]
    assert sent_beneath("example.com.", *upward) == []
    assert rcode(resolver.query("www.example.net")) == "SERVFAIL"
    assert records(resolver.query("www.example.net", flags="RD CD")) == OURS


def test_own_anchor_and_insecure_need_no_parent(lab, mock, rootward, stop):
    anchor = lab.internet.signer.ds(lab.internet.zones["example.com."])
    unsigned = mock({"example.net": OUR_ZONE})
    stop(lab.root, lab.tld)
    resolver = rootward({**stubs(stub("example.com", *LEAF),
                                 stub("example.net", unsigned.address, insecure=True)),
                         "dnssec": {"trust-anchors": [lab.trust_anchor, anchor]}})
    assert is_secure(resolver.query("www.example.com", do=True))
    reply = resolver.query("www.example.net", do=True)
    assert records(reply) == OURS and not is_secure(reply)


@pytest.mark.parametrize("zone", ["corp", "ad.corp", "hidden.net", "hidden.com"])
def test_a_zone_that_its_parent_denies_is_told_the_setting(mock, rootward, zone):
    server = mock({zone: OUR_ZONE})
    resolver = rootward(stubs(stub(zone, server.address)))
    reply = resolver.query(f"www.{zone}")
    assert rcode(reply) == "SERVFAIL" and "insecure: true" in ede(reply)[0][1]
    resolver.wait_for_log("insecure: true")
    resolver.reload(stubs(stub(zone, server.address, insecure=True)))
    assert records(resolver.query(f"www.{zone}")) == OURS


@pytest.mark.parametrize("stale", [False, True])
def test_stubs_outlast_an_outage_above_for_seven_days(lab, rootward, upward, stop, stale):
    signed = {"example.com": True, "example.net": True, "unsigned.com": False, "example.org": False}
    entries = [stub(zone, *LEAF) for zone in signed if zone != "example.org"]
    entries.append({"zone": "example.org", "names": ["ns1.pointer.org"]})
    resolver = rootward({**stubs(*entries), "cache": {"serve-stale": stale}}, faketime=True)

    def check(label):
        for zone, is_signed in signed.items():
            reply = resolver.query(f"{label}.wild.{zone}", do=True)
            assert (zone, records(reply, "A"), is_secure(reply)) == (zone, WILD, is_signed)

    check("before")
    stop(lab.root, lab.tld)
    resolver.clock.advance(2 * DAY)
    assert rcode(resolver.query("new.pointer.org")) == "SERVFAIL"
    check("second-day")
    assert is_secure(resolver.query("www.inner.example.com", do=True))
    resolver.clock.advance(5 * DAY - 600)
    check("seventh-day")
    resolver.clock.advance(1200)
    for zone in signed:
        assert (zone, rcode(resolver.query(f"late.{zone}"))) == (zone, "SERVFAIL")
        assert sent_beneath(zone + ".", *upward) == []
    assert any(query.type == "DS" for query in upward[1].queries)


@pytest.mark.slow
def test_stubs_outlast_silence_above(lab, mock, rootward, stop):
    resolver = rootward(stubs(stub("example.com", *LEAF), stub("unsigned.com", *LEAF)),
                        faketime=True)
    assert [records(resolver.query(f"www.{zone}.com")) for zone in ("example", "unsigned")] == [
        PUBLIC, PUBLIC]
    stop(lab.root, lab.tld)
    mock(handler=drop, addresses=lab.root.addresses + lab.tld.addresses)
    resolver.clock.advance(2 * DAY)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        signed, unsigned = pool.map(lambda name: resolver.query(name, do=True),
                                    ["new.wild.example.com", "new.wild.unsigned.com"])
    assert records(signed, "A") == WILD and is_secure(signed)
    assert records(unsigned) == WILD

    # The parent's silence is known by now. Were each name to wait 2 s for it, few would be sent.
    report = resolver.dnsperf([f"n{number}.wild.unsigned.com A" for number in range(20)],
                              "-q", 1, "-n", 1, "-l", 10)
    assert report.rcodes == {"NOERROR": 20}


def test_a_change_drops_what_lies_beneath_it_and_nothing_else(lab, mock, rootward):
    zones = ("one.org", "two.org")
    old, new = (mock(dict.fromkeys(zones, text)) for text in (OUR_ZONE, OTHER_ZONE))
    resolver = rootward(stubs(*(stub(zone, *old.addresses) for zone in zones)))
    for name in ("www.one.org", "www.two.org", "www.example.com"):
        assert rcode(resolver.query(name)) == "NOERROR"

    resolver.reload(stubs(*(stub(zone, *old.addresses[::-1]) for zone in zones[::-1])))
    assert "zones changed" not in resolver.log

    resolver.configure(stubs(stub("one.org", new.address), stub("two.org", *old.addresses)))
    resolver.process.send_signal(signal.SIGHUP)
    resolver.wait_for_log("zones changed: 1;")
    assert records(resolver.query("www.one.org")) == OTHER
    with lab.leaf.capture() as leaf:
        assert records(resolver.query("www.two.org")) == OURS
        assert records(resolver.query("www.example.com")) == PUBLIC
    assert len(old.asked("www.two.org")) == 1 and leaf.queries == []


def test_resolutions_in_flight_move_to_the_new_servers(mock, rootward):
    held = []
    old = mock(dict.fromkeys(("one.org", "two.org"), OUR_ZONE), lambda *pair: held.append(pair))
    new = mock({"one.org": OTHER_ZONE})
    resolver = rootward(stubs(stub("one.org", old.address), stub("two.org", old.address)))
    with concurrent.futures.ThreadPoolExecutor() as pool:
        moved, kept = (pool.submit(resolver.query, f"www.{zone}.org") for zone in ("one", "two"))
        wait_until(lambda: old.asked("www.one.org") and old.asked("www.two.org"))
        resolver.reload(stubs(stub("one.org", new.address), stub("two.org", old.address)))
        old.handler = None
        for query, reply in held:
            query.send(reply)
        assert (records(moved.result()), records(kept.result())) == (OTHER, OURS)
    assert records(resolver.query("www.one.org")) == OTHER


@pytest.mark.slow
def test_a_hundred_changes_under_load_lose_no_query(rootward):
    def table(turn):
        return stubs(*(stub(zone, LEAF[turn % 2]) for zone in ("example.com", "example.org")))

    resolver = rootward(table(0))
    questions = [f"n{number}.wild.example.{tld} A"
                 for number in range(50) for tld in ("com", "org", "net")]

    def change():
        for turn in range(1, 101):
            resolver.reload(table(turn))

    with concurrent.futures.ThreadPoolExecutor() as pool:
        changing = pool.submit(change)
        while not changing.done():
            report = resolver.dnsperf(questions, "-n", 10, "-Q", 3000, "-q", 50)
            assert (report.lost, report.rcodes) == (0, {"NOERROR": 1500})
        changing.result()


@pytest.mark.slow
def test_a_hundred_thousand_zones(mock, rootward):
    server = mock({"z99999.org": OUR_ZONE})
    resolver = rootward()
    with resolver.config_path.open("a") as config:
        config.write("stub-zones:\n")
        config.writelines(f"- {{zone: z{number}.org, addresses: [{server.address}]}}\n"
                          for number in range(100_000))
    resolver.ctl_text("reload")
    assert records(resolver.query("www.z99999.org")) == OURS
    assert [row["zone"] for row in resolver.ctl("stubs", "status", "a.z77.org")["zones"]] == [
        "z77.org."]
    assert resolver.ctl_text("stubs", "status").stdout.count(server.address) == 100_000


def test_status_and_refresh(rootward):
    resolver = rootward({**stubs(stub("Example.org", LEAF[0], names=["ns2.example.org"])),
                         "forward-zones": [stub("example.net", NOBODY)]})
    [row] = resolver.ctl("stubs", "status")["zones"]
    assert row.items() >= {"zone": "example.org.", "origin": "config", "track": "none",
                           "servers": ["192.0.2.21:53", "ns2.example.org."], "last_check": None,
                           "drift": None}.items()
    assert re.search(r"example.org. +config +never +192.0.2.21:53 ns2.example.org.\n",
                     resolver.ctl_text("stubs", "status").stdout)
    refused = resolver.ctl_text("stubs", "status", "example.net", check=False)
    assert refused.returncode == 1 and "lies in no stub zone" in refused.stderr
    assert resolver.ctl("stubs", "refresh")["zones"] == []


@pytest.mark.parametrize("text, cause", [
    ("- {zone: a.org}", r":2: stub-zones\[0\].addresses: .* has no servers"),
    ("- {zone: a.org, addresses: [], names: []}", "has no servers"),
    ("- {zone: a.org, names: [a.org, NS.A.org]}", "every name lies within a.org. itself"),
    ("- {zone: a.org, names: b.org}\n- {zone: A.org., names: c.org}", ":3: .* duplicate .* line 2"),
    ("- {zone: a.org, names: b.org, interval: 0s}", "interval: expected"),
    ("- {zone: a.org, names: b.org, track: yes}", "track: expected"),
    ("- {zone: c.org, names: b.org}\n- {zone: a.org, names: b.org}\n"
     "forward-zones: {zone: a.org, addresses: 192.0.2.1}", r":3: stub-zones\[1\].* forward-zones"),
])
def test_bad_entries_are_refused(lab, text, cause):
    path = lab.sandbox.new_folder("check") / "rootward.yaml"
    path.write_text(f"stub-zones:\n{text}\n")
    result = lab.resolver.run(BINARY, "check", "--config", path, check=False)
    assert result.returncode == 1 and re.search(cause, result.stderr), result.stderr
