"""Answers from zone text as a plain authoritative server does, without DNSSEC."""
from collections.abc import Mapping

import dns.flags
import dns.message
import dns.name
import dns.rcode
import dns.rrset
import dns.zone
from dns.rdatatype import RdataType

DEFAULT_SOA = "@ SOA ns hostmaster 1 1800 900 604800 300\n"


class Authority:
    """Knows referrals, glue, wildcards and denials. It leaves a CNAME for the client to follow."""

    def __init__(self, zones: Mapping[str, str]) -> None:
        self.zones = [_parse(name, text) for name, text in zones.items()]

    def answer(self, query: dns.message.Message) -> dns.message.Message:
        reply = dns.message.make_response(query, our_payload=1232)
        name, rdtype = query.question[0].name, query.question[0].rdtype
        zones = [zone for zone in self.zones if name.is_subdomain(_origin(zone))]
        if not zones:
            reply.set_rcode(dns.rcode.REFUSED)
            return reply
        zone = max(zones, key=lambda zone: len(_origin(zone)))
        if cut := _find_cut(zone, name, rdtype):
            reply.authority.append(cut)
        else:
            reply.flags |= dns.flags.AA
            _fill_answer(zone, name, rdtype, reply)
        for rrset in reply.answer + reply.authority:
            if rrset.rdtype == RdataType.NS:
                reply.additional += [glue for server in rrset
                                     for kind in (RdataType.A, RdataType.AAAA)
                                     if (glue := zone.get_rrset(server.target, kind))]
        return reply


def _parse(name: str, text: str) -> dns.zone.Zone:
    lines = "".join(line.strip() + "\n" for line in text.splitlines())
    soa = "" if "SOA" in text.split() else DEFAULT_SOA
    return dns.zone.from_text("$TTL 3600\n" + soa + lines, name, relativize=False,
                              check_origin=False)


def _origin(zone: dns.zone.Zone) -> dns.name.Name:
    assert zone.origin is not None
    return zone.origin


def _find_cut(zone: dns.zone.Zone, name: dns.name.Name,
              rdtype: RdataType) -> dns.rrset.RRset | None:
    deepest = len(name) - 1 if rdtype == RdataType.DS else len(name)
    for depth in range(len(_origin(zone)) + 1, deepest + 1):
        if cut := zone.get_rrset(name.split(depth)[1], RdataType.NS):
            return cut
    return None


def _exists(zone: dns.zone.Zone, name: dns.name.Name) -> bool:
    return any(owner.is_subdomain(name) for owner in zone.nodes)


def _fill_answer(zone: dns.zone.Zone, name: dns.name.Name, rdtype: RdataType,
                 reply: dns.message.Message) -> None:
    encloser = name
    while not _exists(zone, encloser):
        encloser = encloser.parent()
    owner = name if encloser == name else dns.name.from_text("*", encloser)
    if found := zone.get_rrset(owner, rdtype) or zone.get_rrset(owner, RdataType.CNAME):
        reply.answer.append(dns.rrset.from_rdata_list(name, found.ttl, list(found)))
        return
    if not _exists(zone, owner):
        reply.set_rcode(dns.rcode.NXDOMAIN)
    reply.authority.append(zone.find_rrset(_origin(zone), RdataType.SOA))
