"""Trust anchors: their sources, reloads, alarms, and key rollovers by RFC 5011."""
import time
from pathlib import Path

import dns.flags
import pytest

from lab import rcode, wait_until

DAY = 86400
WRONG_ANCHOR = ". IN DS 1 13 2 " + "ab" * 32


def verdict(resolver, name="www.example.com"):
    reply = resolver.query(name, do=True)
    if rcode(reply) == "SERVFAIL":
        return "bogus"
    return "secure" if reply.flags & dns.flags.AD else "insecure"


def anchor(resolver):
    return resolver.ctl("status")["dnssec"]["anchors"][0]


def states(resolver):
    return {key["tag"]: key["state"] for key in anchor(resolver)["keys"]}


def checked(resolver, refreshes=0):
    wait_until(lambda: anchor(resolver)["refreshes"] > refreshes, "the keys to be fetched")
    return anchor(resolver)


class Key:
    def __init__(self, lab, *options):
        folder = lab.sandbox.new_folder("key")
        name = lab.sandbox.run("ldns-keygen", *options, "-a", "ECDSAP256SHA256", ".",
                               cwd=folder).stdout.strip()
        self.lab, self.base, self.tag = lab, folder / name, int(name.split("+")[-1])

    def record(self, kind="key"):
        return " ".join(Path(f"{self.base}.{kind}").read_text().split(";")[0].split())

    def revoke(self):
        self.lab.sandbox.run("ldns-revoke", f"{self.base}.key")


class Root:
    """Serves the lab's root under keys of the test's choice."""

    def __init__(self, lab):
        self.lab, self.zsk = lab, Key(lab)
        self.old, self.new = Key(lab, "-k"), Key(lab, "-k")
        self.config = {"dnssec": {"trust-anchors": [self.old.record("ds")]}}
        self.serve([self.old])

    def serve(self, signers, published=()):
        target = self.lab.internet.zone_file(".")
        source = Path(f"{target}.rolled")
        source.write_text(Path(f"{target}.unsigned").read_text() +
                          "".join(key.record() + "\n" for key in published))
        now = int(time.time())
        self.lab.root.stop()
        self.lab.sandbox.run("ldns-signzone", "-o", ".", "-i", now - DAY, "-e", now + 400 * DAY,
                             "-f", target, source, *(key.base for key in [self.zsk, *signers]))
        self.lab.root.start()


@pytest.fixture
def root(new_lab):
    return Root(new_lab())


def pass_days(resolver, days):
    """Every cached record expires meanwhile, so the next answer is validated from the root."""
    before = anchor(resolver)["refreshes"]
    resolver.clock.advance(days * DAY)
    checked(resolver, before)


def test_root_rollover_with_a_restart(root, rootward):
    old, new = root.old, root.new
    resolver = rootward(root.config, lab=root.lab, faketime=True)

    def after(days, expected):
        pass_days(resolver, days)
        assert states(resolver) == expected
        assert verdict(resolver) == "secure"

    assert verdict(resolver) == "secure"
    root.serve([old], published=[new])
    checked(resolver)
    after(2, {old.tag: "valid", new.tag: "pending"})
    after(20, {old.tag: "valid", new.tag: "pending"})
    resolver.kill()
    resolver.start()
    assert verdict(resolver) == "secure"
    assert 7 * DAY < checked(resolver)["keys"][1]["hold_down_s"] <= 10 * DAY
    after(11, {old.tag: "valid", new.tag: "valid"})
    root.serve([new], published=[old])
    after(2, {old.tag: "valid", new.tag: "valid"})
    old.revoke()
    root.serve([new, old])
    after(2, {old.tag: "revoked", new.tag: "valid"})
    root.serve([new])
    after(2, {old.tag: "revoked", new.tag: "valid"})
    after(31, {old.tag: "removed", new.tag: "valid"})
    assert "error" not in resolver.log

    resolver.restart()
    assert states(resolver) == {old.tag: "removed", new.tag: "valid"}
    assert verdict(resolver) == "secure"
    resolver.reload({"dnssec": {"trust-anchors": [old.record("ds"), new.record("ds")]}})
    assert states(resolver) == {old.tag: "removed", new.tag: "valid"}


def test_keys_that_are_not_to_be_trusted(root, rootward):
    old, new = root.old, root.new
    root.serve([old], published=[new])
    resolver = rootward(root.config, lab=root.lab, faketime=True)
    checked(resolver)

    root.serve([new], published=[old])  # a pending key vouches for nothing, not even itself
    pass_days(resolver, 31)
    assert states(resolver) == {old.tag: "valid", new.tag: "pending"}
    assert verdict(resolver) == "bogus"
    root.serve([old])
    pass_days(resolver, 2)
    assert states(resolver) == {old.tag: "valid"}
    root.serve([old], published=[new])
    pass_days(resolver, 2)
    assert anchor(resolver)["keys"][1]["hold_down_s"] > 29 * DAY
    pass_days(resolver, 31)

    old.revoke()
    root.serve([new], published=[old])  # without its own signature
    pass_days(resolver, 2)
    assert states(resolver) == {old.tag: "missing", new.tag: "valid"}
    new.revoke()
    root.serve([old, new])
    pass_days(resolver, 2)
    assert anchor(resolver)["state"] == "deleted"
    assert "every trusted key is revoked" in resolver.log
    assert verdict(resolver) == "insecure"


def test_built_in_anchors_match_no_other_root(rootward):
    resolver = rootward({"dnssec": None})
    assert states(resolver) == {20326: "valid", 38696: "valid"}
    assert verdict(resolver) == "bogus"
    resolver.wait_for_log("error.*root trust anchor: no anchor matches")
    assert "dnssec.trust-anchors" in anchor(resolver)["problem"]


@pytest.mark.parametrize("days, words", [(-30, "are not yet valid"), (500, "have expired")])
def test_wrong_clock(rootward, days, words):
    resolver = rootward(faketime=time.time() + days * DAY)
    resolver.wait_for_log(f"error.*{words}.*the clock says")
    assert anchor(resolver)["state"] == "failing"


def test_reload_forgets_what_other_anchors_judged(lab, rootward):
    resolver = rootward()
    assert verdict(resolver) == verdict(resolver, "www.example.net") == "secure"
    resolver.reload({"dnssec": {"negative-anchors": ["example.com"]}})
    with lab.leaf.capture() as capture:
        assert verdict(resolver, "www.example.net") == "secure"
    assert not capture.queries
    assert verdict(resolver) == "insecure"
    resolver.reload({"dnssec": {"negative-anchors": None, "trust-anchors": [WRONG_ANCHOR]}})
    assert verdict(resolver) == "bogus"
    resolver.reload({"dnssec": {"validate": False}})
    assert verdict(resolver) == "insecure"
    (resolver.folder / "root.key").write_text(resolver.dig(".", "DNSKEY").answers[0].join(
        [". IN DNSKEY ", "\n"]))
    resolver.reload({"dnssec": {"validate": True, "trust-anchors": "root.key"}})
    assert verdict(resolver) == "secure"


def test_unknown_algorithm_and_torn_state(rootward):
    resolver = rootward({"dnssec": {"trust-anchors": [". DS 1 200 2 " + "ab" * 32]}})
    assert verdict(resolver) == "insecure"
    assert anchor(resolver)["state"] == "unsupported"
    (resolver.state_dir / "trust-anchors").write_text("rootward-anchors 1\nzone 0")
    resolver.restart()
    assert "saved trust anchors are unusable" in resolver.log
    assert (resolver.state_dir / "trust-anchors.bad").exists()
