"""Seeded random DNS hierarchies, signed by ldns-signzone, with some zones broken on purpose."""
import base64
import hashlib
import random
import time
from dataclasses import dataclass, field

import dns.dnssec
import dns.name
import dns.rdata

from lab.nsd import Nsd
from lab.zones import DAY, beneath

ALGORITHMS = ["RSASHA1", "RSASHA1-NSEC3-SHA1", "RSASHA256", "RSASHA512", "ECDSAP256SHA256",
              "ECDSAP384SHA384", "ED25519", "ED448"]
DIGESTS = {1: hashlib.sha1, 2: hashlib.sha256, 4: hashlib.sha384}
DENIALS = ["nsec", "nsec3", "opt-out"]
FAULTS = ["expired", "not-yet-valid", "wrong-ds", "no-signatures", "some-stripped",
          "some-corrupt", "no-denials"]
KINDS = ["signed"] * 12 + ["unsigned"] * 3 + ["island"] * 2 + FAULTS
SERVERS = [f"192.0.2.{number}" for number in range(31, 35)]
ZONES_PER_LEVEL = [6, 2 * len(KINDS), len(KINDS)]

# So few that names meet: as empty non-terminals, beside wildcards, and beneath aliases.
LABELS = ["a", "b", "c", "m", "z", "_x", "0"]
DATA = {"A": "198.51.100.{}", "AAAA": "2001:db8:f::{}", "TXT": '"text {}"',
        "MX": "{} Mail.Example.", "SRV": "0 0 {} Host.Example.", "TYPE65280": "\\# 1 {:02d}"}
OTHER_TYPES = ["CNAME", "DNAME", "NS", "SOA", "DS", "DNSKEY", "NSEC", "NSEC3PARAM", "PTR"]


@dataclass
class RandomZone:
    name: str
    kind: str
    server: str
    host: str
    algorithm: str
    digest: int
    denial: str
    children: list["RandomZone"] = field(default_factory=list)
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)  # owner, type, data

    @property
    def has_ds(self):
        return self.kind not in ("unsigned", "island")

    @property
    def ns_records(self):
        """No question meets the address: Unbound shuns a server once it finds that bogus."""
        is_own = self.host == beneath("ns", self.name)
        return [f"{self.name} NS {self.host}"] + [f"{self.host} A {self.server}"] * is_own

    def opts_out(self, child):
        """NSD gives half a proof for the DS of an opted-out empty non-terminal, and Unbound asks
        for that where it sees no referral. So such a child stays in the NSEC3 chain."""
        is_deep = beneath(child.name.partition(".")[0], self.name) != child.name
        return (self.denial == "opt-out" and not child.has_ds
                and not (is_deep and child.server == self.server))

    def __str__(self):
        return f"{self.name} ({self.kind}, {self.algorithm}, {self.denial}, at {self.server})"


class Hierarchy:
    """The seed fixes the zones and the questions. The keys are new each time."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self._algorithms, self._digests = self._deck(ALGORITHMS), self._deck(DIGESTS)
        self._denials, self._kinds = self._deck(DENIALS), self._deck(KINDS)
        self.zones = []
        self.root = self._add_zone(".", "signed")
        self._add_levels()
        for zone in self.zones:
            self._add_data(zone)
        self._targets = [name.replace("*", "w") for zone in self.zones for name in zone.nodes]
        for zone in self.zones[1:]:
            self._add_aliases(zone)

    def _deck(self, choices):
        """Deals every choice once before any comes again."""
        while True:
            yield from self.random.sample(list(choices), len(choices))

    def _add_zone(self, name, kind):
        algorithm = next(self._algorithms)
        # Algorithm 5 is older than NSEC3 (RFC 5155 section 2).
        denial = "nsec" if algorithm == "RSASHA1" else next(self._denials)
        zone = RandomZone(name, kind, self.random.choice(SERVERS), beneath("ns", name), algorithm,
                          next(self._digests), denial)
        if self.zones and self.random.random() < 0.2:
            provider = self.random.choice(self.zones)
            zone.server, zone.host = provider.server, provider.host
        self.zones.append(zone)
        return zone

    def _add_levels(self):
        parents = [self.root]
        for depth, count in enumerate(ZONES_PER_LEVEL):
            level = []
            for parent in self.random.choices(parents, k=count):
                between = self.random.choice(["", "", "", ".e", ".e.f"])
                # Unbound wants a denial for each name between two zones, though the signed DS is
                # enough (RFC 4035 section 5.2).
                labels = f"d{len(self.zones)}" + between * (parent.kind != "no-denials")
                level.append(self._add_zone(beneath(labels, parent.name),
                                            next(self._kinds) if depth else "signed"))
                parent.children.append(level[-1])
            parents = level

    def _name_under(self, name):
        labels = self.random.choices(LABELS, k=self.random.choice([1, 1, 2, 3]))
        return beneath(".".join(labels), name)

    def _owner(self, zone):
        if self.random.random() < 0.2:
            return beneath("*", self.random.choice([zone.name] + 2 * [self._name_under(zone.name)]))
        return self._name_under(zone.name)

    def _add_data(self, zone):
        for owner in [zone.name] + [self._owner(zone) for _ in range(8)]:
            zone.nodes[owner] = {type: DATA[type].format(self.random.randrange(100))
                                 for type in self.random.sample(list(DATA), 3)}

    def _add_aliases(self, zone):
        """Aliases lead only to those made before them, or to none, so that they form no loop."""
        local = [name.replace("*", "w") for name in zone.nodes]
        other = self.random.choice(self.zones[1:]).name
        zone.nodes[beneath("moved", zone.name)] = {
            "DNAME": self.random.choice([other, other, beneath("a", zone.name)])}
        for labels in ("alias", "alias.e", "*.aliases", "far"):
            target = self.random.choice(self.random.choice([local, self._targets]))
            if self.random.random() < 0.2:
                target = beneath("gone", other)
            owner = beneath(labels, zone.name)
            zone.nodes[owner] = {"CNAME": target}
            local.append(owner.replace("*", "w"))
        self._targets += [local[-1], self._name_under(beneath("moved", zone.name))]

    def _question(self):
        zone = self.random.choice(self.zones)
        name = self.random.choice([*zone.nodes, zone.name, zone.name])
        types = self.random.choice([list(DATA), OTHER_TYPES, list(zone.nodes[name])])
        move = self.random.random()
        if move < 0.15 and name != ".":
            name = name.partition(".")[2] or "."
        elif move < 0.4 or ("DNAME" in zone.nodes[name] and move < 0.9):
            name = self._name_under(name)
        if self.random.random() < 0.9:
            name = name.replace("*", self.random.choice(["w", "v.w"]))
        return name, self.random.choice(types)

    def questions(self, count):
        """Different pairs of name and type."""
        chosen = {}
        while len(chosen) < count:
            chosen[self._question()] = None
        return list(chosen)

    def zones_above(self, name):
        return [zone for zone in self.zones
                if dns.name.from_text(name).is_subdomain(dns.name.from_text(zone.name))]


class Publisher:
    """Signs a hierarchy and serves it. All zones of one algorithm share a KSK and a ZSK."""

    def __init__(self, namespace, hierarchy):
        self._sandbox = namespace.sandbox
        self._folder = self._sandbox.new_folder("hierarchy")
        self._random = hierarchy.random
        self._keys = {algorithm: [self._new_key(algorithm, "-k"), self._new_key(algorithm)]
                      for algorithm in ALGORITHMS}
        self.trust_anchor = self._ds(hierarchy.root)
        servers = {address: Nsd(namespace, [address]) for address in SERVERS}
        for zone in hierarchy.zones:
            servers[zone.server].zones[zone.name] = self._write(zone)
        for server in servers.values():
            server.start()

    def _new_key(self, algorithm, *options):
        """Returns the DNSKEY's data and the private key's text."""
        size = ("-b", 1024) if algorithm.startswith("RSA") else ()
        stem = self._sandbox.run("ldns-keygen", "-a", algorithm, *size, *options, "key",
                                 cwd=self._folder).stdout.strip()
        public = (self._folder / f"{stem}.key").read_text().partition(";")[0]
        return public.partition("DNSKEY")[2].strip(), (self._folder / f"{stem}.private").read_text()

    def _ds(self, zone):
        key = dns.rdata.from_text("IN", "DNSKEY", self._keys[zone.algorithm][0][0])
        owner = dns.name.from_text("wrong" if zone.kind == "wrong-ds" else zone.name)
        digest = DIGESTS[zone.digest](owner.to_wire() + key.to_wire()).hexdigest()
        tag = dns.dnssec.key_id(key)
        return f"{zone.name} IN DS {tag} {key.algorithm:d} {zone.digest} {digest}"

    def _delegation(self, child):
        return child.ns_records + [self._ds(child)] * child.has_ds

    def _write(self, zone):
        lines = [f"{zone.name} SOA {zone.host} hostmaster. 1 1800 900 604800 3600",
                 *zone.ns_records]
        lines += [f"{owner} {type} {data}"
                  for owner, node in zone.nodes.items() for type, data in node.items()]
        # The signer would put these in the NSEC3 chain, so they are added after it has run.
        opted_out = []
        for child in zone.children:
            (opted_out if zone.opts_out(child) else lines).extend(self._delegation(child))
        path = self._folder / f"zone-{zone.name}"
        if zone.kind != "unsigned":
            path.write_text(_zone_text(lines))
            lines = list(self._damage(zone, self._sign(zone, path)))
        path.write_text(_zone_text(lines + opted_out))
        return path

    def _sign(self, zone, path):
        stems = []
        for index, (public, private) in enumerate(self._keys[zone.algorithm]):
            stems.append(f"key-{zone.name}{index}")
            (self._folder / f"{stems[-1]}.key").write_text(f"{zone.name} 3600 IN DNSKEY {public}\n")
            (self._folder / f"{stems[-1]}.private").write_text(private)
        days = {"expired": (-20, -10), "not-yet-valid": (10, 20)}.get(zone.kind, (-10, 10))
        inception, expiration = (int(time.time()) + day * DAY for day in days)
        options = ["-p"] if zone.denial == "opt-out" else []
        if zone.denial != "nsec":
            options += ["-n", "-t", self._random.choice([0, 0, 1, 10])]
            options += self._random.choice([[], ["-s", self._random.randbytes(4).hex()]])
        return self._sandbox.run(
            "ldns-signzone", "-o", zone.name, "-i", inception, "-e", expiration, *options,
            "-f", "-", path, *stems[:self._random.choice([1, 2])], cwd=self._folder,
        ).stdout.splitlines()

    def _damage(self, zone, lines):
        for words in (line.partition(";")[0].split() for line in lines):
            is_signature = words[3] == "RRSIG"
            type = words[4] if is_signature else words[3]
            if zone.kind == "no-denials" and type in ("NSEC", "NSEC3", "NSEC3PARAM"):
                continue
            if is_signature and zone.kind == "no-signatures":
                continue
            is_hit = (is_signature and zone.kind in ("some-stripped", "some-corrupt")
                      and type in (*DATA, "CNAME", "DNAME", "DS") and self._random.random() < 0.5)
            if is_hit and zone.kind == "some-stripped":
                continue
            if is_hit:
                signature = bytearray(base64.b64decode(words[-1]))
                signature[len(signature) // 3] ^= 1
                words[-1] = base64.b64encode(signature).decode()
            yield " ".join(words)


def _zone_text(lines):
    return "\n".join(["$TTL 3600", *lines, ""])
