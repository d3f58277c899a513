"""rootward and Unbound must agree on rcode, AD and answer, in a random signed hierarchy.

DIFFERENTIAL_SEED picks another hierarchy.
"""
import collections
import os
import struct
from typing import NamedTuple

import dns.flags
import dns.message
import dns.rcode
import dns.rdatatype
import pytest
from dns.rdatatype import CNAME, DNAME, MX, NS, NSEC, SOA, SRV

from hierarchy import Hierarchy, Publisher
from lab import wait_until
from lab.clients import exchange
from lab.namespace import PATIENCE

SEED = int(os.environ.get("DIFFERENTIAL_SEED", 1))
QUESTIONS = 5000
WINDOW = 16  # questions in flight
SETTINGS = [(do, cd) for do in (False, True) for cd in (False, True)]
UNBOUND = "203.0.113.54"

# The reference takes no short cuts, so that its answers do not depend on the order of questions.
UNBOUND_CONFIG = """server:
  interface: {address}
  access-control: 0.0.0.0/0 allow
  username: ""
  chroot: ""
  pidfile: ""
  directory: "{folder}"
  use-syslog: no
  do-ip6: no
  root-hints: hints
  trust-anchor: "{anchor}"
  trust-anchor-signaling: no
  qname-minimisation: no
  aggressive-nsec: no
  harden-below-nxdomain: no
  msg-cache-size: 32m
  rrset-cache-size: 32m
"""

# Where the names that may be compressed begin in a record's data, and how many there are.
NAMES_IN_DATA = {NS: (0, 1), CNAME: (0, 1), SOA: (0, 2), MX: (2, 1), SRV: (6, 1)}


class Ask(NamedTuple):
    name: str
    type: str
    do: bool
    cd: bool

    def to_wire(self, id):
        """Sets AD, so that the reply shows AD without DO too."""
        flags = 0x0120 | self.cd << 4
        labels = b"".join(bytes([len(label)]) + label.encode()
                          for label in self.name.split(".") if label)
        return (struct.pack("!6H", id, flags, 1, 0, 0, 1) + labels
                + struct.pack("!xHH", dns.rdatatype.from_text(self.type), 1)
                + struct.pack("!xHHIH", dns.rdatatype.OPT, 1232, self.do << 15, 0))


class Outcome(NamedTuple):
    rcode: str
    ad: bool
    answer: tuple  # sorted records of owner, type and data

    def records(self, type):
        return [record for record in self.answer if record[1] == type]

    def __str__(self):
        records = [f"{owner} {dns.rdatatype.to_text(type)}" for owner, type, _ in self.answer]
        return f"{self.rcode}{' AD' * self.ad} {records}"


def read_name(wire, at):
    labels, end = [], None
    while size := wire[at]:
        if size >= 0xc0:
            end, at = end or at + 2, (size & 0x3f) << 8 | wire[at + 1]
        else:
            labels.append(wire[at + 1:at + 1 + size])
            at += 1 + size
    return b".".join(labels).decode().lower() + ".", end or at + 1


def read_outcome(wire):
    """dnspython would take longer over these 50,000 replies than the resolvers do."""
    flags, _, count = struct.unpack_from("!3H", wire, 2)
    at = read_name(wire, 12)[1] + 4
    answer = []
    for _ in range(count):
        owner, at = read_name(wire, at)
        type, size = struct.unpack_from("!H6xH", wire, at)
        start, end = at + 10, at + 10 + size
        offset, names = NAMES_IN_DATA.get(type, (0, 0))
        data, at = [wire[start:start + offset]], start + offset
        for _ in range(names):
            name, at = read_name(wire, at)
            data.append(name)
        answer.append((owner, type, (*data, wire[at:end])))
        at = end
    return Outcome(dns.rcode.to_text(flags & 15), flags & 0x20 != 0, tuple(sorted(answer)))


def ask_all(namespace, address, asks):
    replies = [None] * len(asks)
    with namespace.socket() as udp:
        udp.connect((address, 53))
        udp.settimeout(PATIENCE)
        window = min(WINDOW, len(asks))
        for step in range(len(asks) + window):
            if step >= window:
                wire = udp.recv(65535)
                id, flags = struct.unpack_from("!HH", wire)
                if flags & int(dns.flags.TC):
                    query = dns.message.from_wire(asks[id].to_wire(id))
                    wire = exchange(namespace, query, address, tcp=True).to_wire(max_size=65535)
                replies[id] = wire
            if step < len(asks):
                udp.send(asks[step].to_wire(step))
    return replies


def start_unbound(lab, cleanup, root, anchor):
    folder = lab.sandbox.new_folder("unbound")
    (folder / "hints").write_text(f". NS {root.host}\n{root.host} A {root.server}\n")
    (folder / "config").write_text(
        UNBOUND_CONFIG.format(address=UNBOUND, folder=folder, anchor=anchor))
    lab.resolver.add_addresses(UNBOUND)
    with open(folder / "log", "w") as log:
        process = lab.resolver.spawn("unbound", "-d", "-c", folder / "config", stderr=log)
    cleanup.callback(process.kill)
    wait_until(lambda: "start of service" in (folder / "log").read_text(), "Unbound to start")


def cd_does_not_forbid_validation(ask, ours, unbound):
    """RFC 4035 sections 3.2.2 and 3.2.3: with CD a resolver need not validate, and sets AD if it
    has. Unbound does not on a miss. We must then give what it gives without CD."""
    return (ask.cd and ours == unbound(ask)._replace(ad=True)
            and ours == unbound(ask._replace(cd=False)))


def agrees(ask, ours, unbound):
    return ours == unbound(ask) or cd_does_not_forbid_validation(ask, ours, unbound)


def nsec_stands_beside_a_cname(ask, ours, unbound):
    """RFC 4035 section 2.5: an alias has an NSEC record of its own, which answers a question for
    that type. Unbound follows the CNAME instead if it has that cached."""
    bitmaps = [data[-1][read_name(data[-1], 0)[1]:] for _, _, data in ours.records(NSEC)]
    return (ask.type == "NSEC" and any(bitmap[2] & 0x80 >> CNAME for bitmap in bitmaps)
            and (unbound(ask).records(CNAME) or unbound(ask).rcode == "SERVFAIL"))


def a_dname_redirects_type_dname(ask, ours, unbound):
    """RFC 6672 section 3.4.1: a DNAME above the name redirects every type. Unbound 1.17 takes it
    for the answer to type DNAME. We must give what it gives for PTR, which no name here has."""
    other = ask._replace(type="PTR")
    return (ask.type == "DNAME" and unbound(other._replace(cd=True)).records(DNAME)
            and agrees(other, ours, unbound))


def a_synthesised_cname_needs_no_signature(ask, ours, unbound):
    """RFC 6672 section 5.3.1: the DNAME's signature vouches for the CNAME. Unbound 1.17 wants one
    on the CNAME if that type was asked. The rest must be what it gives for the DNAME itself."""
    if ask.type != "CNAME" or not ours.records(DNAME):
        return False
    rest = tuple(record for record in ours.answer if record not in ours.records(CNAME))
    return (ours.answer == unbound(ask._replace(cd=True)).answer
            and agrees(ask._replace(name=ours.records(DNAME)[0][0], type="DNAME"),
                       ours._replace(answer=rest), unbound))


# Each gets the question, our outcome, and a function that gives Unbound's for any question.
TOLERATED = [cd_does_not_forbid_validation, nsec_stands_beside_a_cname,
             a_dname_redirects_type_dname, a_synthesised_cname_needs_no_signature]


def judge(lab, ask, ours, theirs):
    def unbound(other):
        return theirs if other == ask else read_outcome(*ask_all(lab.client, UNBOUND, [other]))

    if ours == theirs:
        return "same"
    return next((rule.__name__ for rule in TOLERATED if rule(ask, ours, unbound)), "different")


def describe(resolver, hierarchy, phase, ask, ours, theirs):
    reasons = [option.to_text() for option in resolver.query(ask.name, ask.type).options]
    zones = ", ".join(map(str, hierarchy.zones_above(ask.name)))
    return f"{phase} {ask}\n  rootward: {ours} {reasons}\n  Unbound:  {theirs}\n  in {zones}"


@pytest.mark.slow
def test_agrees_with_unbound(lab, cleanup, rootward):
    hierarchy = Hierarchy(SEED)
    anchor = Publisher(lab.upstream, hierarchy).trust_anchor
    start_unbound(lab, cleanup, hierarchy.root, anchor)
    resolver = rootward({"root": {"hints": [hierarchy.root.server]}, "log": {"level": "warning"},
                         "dnssec": {"trust-anchors": [anchor]}})
    questions = hierarchy.questions(QUESTIONS)
    cold = [Ask(*question, *hierarchy.random.choice(SETTINGS)) for question in questions]
    cached = [Ask(*question, *setting) for question in questions
              for setting in hierarchy.random.sample(SETTINGS, len(SETTINGS))]
    asks = cold + cached
    replies = ask_all(lab.client, resolver.endpoint()[0], asks)
    all_ours = [read_outcome(wire) for wire in replies]
    all_theirs = [read_outcome(wire) for wire in ask_all(lab.client, UNBOUND, asks)]

    tally, differences = collections.Counter(), {}
    for index, (ask, ours, theirs) in enumerate(zip(asks, all_ours, all_theirs)):
        verdict = judge(lab, ask, ours, theirs)
        tally[verdict] += 1
        if verdict == "different":
            differences.setdefault(ask[:2], ("cold" if index < len(cold) else "cached",
                                             ask, ours, theirs))
    kinds = collections.Counter((ours.rcode, ours.ad, bool(ours.answer))
                                for ours in all_ours[:len(cold)])
    print(f"seed {SEED}: {dict(tally)}; cold, by rcode, AD and records: {dict(kinds)}")
    if differences:
        pytest.fail(f"seed {SEED}: {len(differences)} questions differ\n" + "\n".join(
            describe(resolver, hierarchy, *case) for case in list(differences.values())[:40]),
            pytrace=False)
    for wire, ours in zip(replies[:len(cold)], all_ours):
        if ours.rcode == "SERVFAIL":
            (reason,) = dns.message.from_wire(wire).options
            assert reason.text.startswith("zone ")
    # Agreement means little unless every kind of outcome is common.
    assert kinds["SERVFAIL", False, False] > 50
    assert all(kinds[rcode, ad, has_records] > 50 for ad in (False, True) for rcode, has_records
               in [("NOERROR", True), ("NOERROR", False), ("NXDOMAIN", False)])
