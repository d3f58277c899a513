"""Writes the binary seeds, named *.bin: python3 tests/fuzz/make_seeds.py."""
import base64
import ipaddress
import struct
from pathlib import Path

import dns.dnssec
import dns.edns
import dns.flags
import dns.message
import dns.name
import dns.rcode
import dns.rdata
import dns.rrset
import dns.zone

SEEDS = Path(__file__).parent / "seeds"
KEY = "257 3 15 " + base64.b64encode(b"the root key of the fuzzed world").decode()
SOA = "SOA a. b. {} 2 3 4 60"
CLIENT = {4: "192.0.2.7", 6: "2001:db8::7"}
SERVER = {4: "192.0.2.53", 6: "2001:db8::53"}


def write(name, *pieces):
    path = SEEDS / f"{name}.bin"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"".join(pieces))


def parts(*items):
    return b"".join(struct.pack("!H", len(item)) + item for item in items)


def rrset(line):
    owner, kind, data = line.split(None, 2)
    return dns.rrset.from_text(owner, 60, "IN", kind, data)


def signed(zone, *lines, key=KEY, size=64, labels=None):
    """Each line with a signature of zeros, which seams.c lets hold."""
    dnskey = dns.rdata.from_text("IN", "DNSKEY", key)
    for line in lines:
        owner, kind, _ = line.split(None, 2)
        count = labels or len(dns.name.from_text(owner.removeprefix("*."))) - 1
        yield line
        yield (f"{owner} RRSIG {kind} {dnskey.algorithm:d} {count} 60 20300101000000 "
               f"20200101000000 {dns.dnssec.key_id(dnskey)} {zone} "
               + base64.b64encode(bytes(size)).decode())


def query(question, **options):
    return dns.message.make_query(*question.split(), id=0, **options).to_wire()


def reply(question, answer=(), authority=(), additional=(), flags="AA", rcode="NOERROR", id=1):
    message = dns.message.make_query(*question.split(), id=id)
    message.flags = dns.flags.from_text("QR " + flags)
    message.set_rcode(dns.rcode.from_text(rcode))
    message.answer, message.authority, message.additional = (
        [rrset(line) for line in lines] for lines in (answer, authority, additional))
    return message.to_wire()


def write_queries():
    options = [dns.edns.GenericOption(10, b"a cookie"), dns.edns.GenericOption(12, bytes(4))]
    hits = [query("WWW.example A"), query("mid.example A", use_edns=0, options=options),
            query("big.example A", want_dnssec=True), query("bad.example A", flags=0x110)]
    write("queries/hits", b"\0", parts(*hits))
    write("queries/hits-over-tcp", b"\1", parts(*hits))
    write("queries/local", b"\0", parts(
        query("localhost AAAA"), query("1.0.0.127.in-addr.arpa PTR"), query("www.example ANY"),
        query("junk A", want_dnssec=True), query(". SOA"), query("example DS")))
    write("queries/misses", b"\0", parts(query("new.example AAAA"), query("a.stub A")))
    write("queries/bad-kinds", b"\0", parts(
        query("version.bind TXT CH"), query("example AXFR"), query("a.stub A", flags=0),
        query("stub SOA", flags=0x2000), query("example A", use_edns=1), b"short"))


def checksum(data):
    data += bytes(len(data) % 2)
    return struct.pack("!H", -sum(struct.unpack(f"!{len(data) // 2}H", data)) % 0xffff)


def ethernet(kind, payload, tags=b""):
    return b"\2\0\0\0\0\1\2\0\0\0\0\2" + tags + struct.pack("!H", kind) + payload


def address(text):
    return ipaddress.ip_address(text).packed


def packet(version, protocol, before_sum, after_sum, tags=b""):
    ends = address(CLIENT[version]) + address(SERVER[version])
    size = len(before_sum) + 2 + len(after_sum)
    covered = ends + struct.pack("!HH", protocol, size) + before_sum + after_sum
    payload = before_sum + checksum(covered) + after_sum
    if version == 6:
        head = struct.pack("!IHBB", 6 << 28, size, protocol, 255)
        return ethernet(0x86dd, head + ends + payload, tags)
    head = struct.pack("!BBHIBB", 0x45, 0, 20 + size, 0, 64, protocol)
    return ethernet(0x800, head + checksum(head + ends) + ends + payload, tags)


def udp(version, message, tags=b""):
    return packet(version, 17, struct.pack("!HHH", 4053, 53, 8 + len(message)), message, tags)


def write_frames():
    hit = query("www.example A", use_edns=0)
    write("frames/hits", b"\7", parts(udp(4, hit), udp(6, query("junk A", want_dnssec=True))))
    write("frames/tagged", b"\4", parts(udp(4, hit, b"\x88\xa8\0\1\x81\0\0\2")))
    arp = b"\0\1\x08\0\6\4\0\1\2\0\0\0\0\2" + address(CLIENT[4]) + bytes(6) + address(SERVER[4])
    solicitation = packet(6, 58, b"\x87\0", bytes(4) + address(SERVER[6]) + b"\1\1\2\0\0\0\0\2")
    write("frames/neighbours", b"\0", parts(ethernet(0x806, arp), solicitation))
    write("frames/bad-miss-and-tcp", b"\4", parts(
        udp(4, query("new.example A")), packet(4, 6, bytes(16), bytes(2))))


def hashed(name):
    return dns.dnssec.nsec3_hash(name, "ab", 1, 1)


def example_replies(**key):
    """Of the zone "example.", by name."""
    def sign(*lines, labels=None):
        return list(signed("example.", *lines, labels=labels, **key))

    soa = sign("example. " + SOA.format(1))
    nsec = sign("example. NSEC www.example. NS SOA RRSIG NSEC DNSKEY")
    nsec3 = sign(f"{hashed('example')}.example. NSEC3 1 0 1 ab {hashed('example')} NS SOA RRSIG")
    return {
        "address": reply("www.example A", sign("www.example. A 192.0.2.80")),
        "alias": reply("c.example A", sign("c.example. CNAME www.example.")),
        "dname": reply("www.d.example A", sign("d.example. DNAME example.")
                       + ["www.d.example. CNAME www.example."]),
        "wildcard": reply("a.w.example MX", sign("a.w.example. MX 1 www.example.", labels=2),
                          sign("*.w.example. NSEC www.example. MX RRSIG NSEC")),
        "nsec": reply("no.example A", (), soa + nsec, rcode="NXDOMAIN"),
        "nsec3": reply("no.example A", (), soa + nsec3, rcode="NXDOMAIN"),
        "no-data": reply("example TXT", (), soa + nsec),
        "keys": reply("example DNSKEY", sign("example. DNSKEY " + key.get("key", KEY))),
    }


def referral(key=KEY):
    ds = dns.dnssec.make_ds("example.", dns.rdata.from_text("IN", "DNSKEY", key), "SHA256")
    return reply("example A", (), ["example. NS ns.example.", *signed(".", f"example. DS {ds}")],
                 ["ns.example. A 192.0.2.2", "ns.example. AAAA 2001:db8::2"], flags="", id=0)


def write_replies():
    for name, message in example_replies(size=2).items():
        write(f"replies/{name}", message)
    write("replies/referral", referral())
    write("replies/priming", reply(". NS", [". NS a.root."], (), ["a.root. A 192.0.2.1"]))
    write("replies/names-in-data", reply("example ANY", [
        'example. NAPTR 1 1 "u" "s" "r" Example.', "example. SRV 1 1 53 www.example."]))
    refusal = dns.message.from_wire(reply("example A"))
    refusal.use_edns(options=[dns.edns.GenericOption(10, bytes(24))])
    refusal.set_rcode(dns.rcode.BADCOOKIE)
    write("replies/bad-cookie", refusal.to_wire())


def write_resolution():
    def scenario(name, options, questions, replies, **key):
        known = example_replies(**key)
        root_keys = reply(". DNSKEY", signed(".", ". DNSKEY " + KEY))
        write(f"resolution/{name}", bytes([options]), parts(
            *map(query, questions), referral(key.get("key", KEY)), root_keys, known["keys"],
            *(known[name] for name in replies)))

    rsa = "257 3 8 " + base64.b64encode(b"\1\3" + b"\xff" * 128).decode()
    scenario("aliases", 1, ["c.example A", "www.d.example A"], ["alias", "dname", "address"])
    scenario("spans", 1, ["no.example A", "nor.example A", "example TXT"], ["nsec", "no-data"])
    scenario("nsec3", 3, ["no.example A", "nor.example A"], ["nsec3"])
    scenario("wildcard", 1, ["a.w.example MX", "b.w.example MX"], ["wildcard"], key=rsa, size=128)
    address_reply = reply("www.example A", ["www.example. A 192.0.2.80"], flags="RA")
    write("resolution/stale-forwarded", b"\x44",
          parts(query("www.example A"), query("www.example A"), address_reply))
    write("resolution/bad-glueless", b"\0", parts(
        query("a.test A"), reply("a.test A", (), ["test. NS ns.example."], flags=""), referral()))


def root_zone():
    lines = [*signed(".", ". " + SOA.format(2), ". NS a.", ". DNSKEY " + KEY,
                     ". NSEC a. NS SOA RRSIG NSEC DNSKEY ZONEMD", "a. NSEC . NS RRSIG NSEC"),
             "a. NS a.", "a. A 192.0.2.1"]
    zone = dns.zone.from_text("$TTL 60\n" + "\n".join(lines), ".", relativize=False)
    return lines + list(signed(".", f". ZONEMD {zone.compute_digest(1)}"))


def write_transfers():
    old, new = (". " + SOA.format(serial) for serial in (1, 2))
    zone = root_zone()
    write("transfers/probe", b"\0", parts(reply(". SOA", [new], id=0)))
    write("transfers/whole", b"\1",
          parts(reply(". AXFR", zone[:3], id=0), reply(". AXFR", zone[3:] + [new], id=0)))
    write("transfers/changes", b"\2", parts(reply(
        ". IXFR", [new, old, "old. NS ns.old.", new, "new. NS ns.old.", new], id=0)))


def write_state():
    def packed(line):
        records = rrset(line)
        data = records[0].to_wire()
        return records.name.to_wire() + struct.pack("!HIH", records.rdtype, 60, len(data)) + data

    zone = root_zone()
    write("state/root-copy", b"rootward-root-copy 1\nrwzd", struct.pack("!HI", 1, len(zone)),
          *map(packed, zone))
    write("state/root-state", b"rootward-root-state 1\n", struct.pack("!7Q", *range(1, 8)))
    write("state/root-list", b"rootward-root-list 1\n", bytes(16), b"axfr:192.0.2.1/.\n")


def write_snapshot():
    def record(tag, body):
        return struct.pack("!I", tag << 24 | len(body)) + body

    def entry(tag, message, reason=b""):
        return record(tag, struct.pack("!IIHB", 90, 150, 0, len(reason)) + reason + message)

    head = record(1, struct.pack("!QQIIIB", 1800000000, 0, 100, 0, 86400, 0))
    known = example_replies(size=2)
    servers = reply("example NS", ["example. NS ns.example.", "ns.example. A 192.0.2.2"])
    write("snapshot/entries", head, record(3, bytes(8) + b"\4stub\0"),
          entry(16, known["alias"], b"a reason"), entry(16, known["nsec"]),
          entry(18, known["keys"]), entry(20, servers))
    write("snapshot/bad-checksum", b"rootward cache\n\1", struct.pack("!II", len(head), 0), head)


def write_doh():
    def frame(kind, flags, stream, payload=b""):
        return len(payload).to_bytes(3, "big") + struct.pack("!BBI", kind, flags, stream) + payload

    def head(method, path, more=b""):
        return method + b"\x87\x04" + bytes([len(path)]) + path + b"\x01\x01x" + more

    wire = dns.message.make_query("example", "A", id=0,
                                  options=[dns.edns.GenericOption(12, b"")]).to_wire()
    target = b"/dns-query?a=b&dns=" + base64.urlsafe_b64encode(wire).rstrip(b"=")
    post = head(b"\x83", b"/dns-query", b"\x0f\x10\x17application/dns-message")
    settings = frame(4, 0, 0)
    write("doh/get", parts(settings, frame(1, 5, 1, head(b"\x82", target))))
    write("doh/post", parts(settings + frame(1, 4, 1, post), frame(0, 0, 1, wire[:9]),
                            frame(0, 1, 1, wire[9:])))
    write("doh/bad-encoding", parts(settings, frame(1, 5, 1, head(b"\x82", target + b"="))))
    write("doh/bad-cancelled", parts(settings + frame(1, 5, 1, head(b"\x82", target))
                                     + frame(3, 0, 1, struct.pack("!I", 8))))


def write_shared_entry():
    def value(name):
        reply = dns.message.make_response(dns.message.make_query(name, "A", id=0))
        reply.answer.append(rrset(f"{name} A 192.0.2.1"))
        return struct.pack("!BIIHB", 1, 1799999990, 1800000050, 0, 0) + reply.to_wire()

    write("shared_entry/address", value("www.example."))
    write("shared_entry/bad-name", value("ftp.example."))


if __name__ == "__main__":
    write_queries()
    write_frames()
    write_replies()
    write_resolution()
    write_transfers()
    write_state()
    write_snapshot()
    write_doh()
    write_shared_entry()
    write("control/messages", parts(query("www.example A"), b"", query(". NS")))
