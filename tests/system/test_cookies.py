"""Server cookies (RFC 7873, RFC 9018)."""
import dns.edns
import dns.flags
import pytest

from cookies import CLIENT, cookie_of, option
from lab import BINARY, Rootward, Zone, make_query, rcode, records

ZONES = [Zone("many.org", "".join(f"www A 198.51.100.{n}\n" for n in range(40)), signed=False)]
NAME = "www.example.com"
OLD, NEW = "e5e973e5a6b2a43f48e7dc849e37bfcf", "445536BCD2513298075A5D379663C962"


@pytest.fixture(scope="module")
def resolver(lab):
    config = {"listen": ["203.0.113.53:5300", "[2001:db8:c::53]:5300"]}
    with Rootward(lab, config) as running:
        yield running


def ask_for_cookie(resolver, cookie, **how):
    query = make_query(NAME, options=option(cookie))
    query.question = []
    return resolver.exchange(query, **how)


def is_valid(resolver, cookie, **how):
    return {"NOERROR": True, "BADCOOKIE": False}[rcode(ask_for_cookie(resolver, cookie, **how))]


@pytest.mark.parametrize("tcp", [False, True])
@pytest.mark.parametrize("ipv6", [False, True])
def test_a_miss_and_a_hit_give_a_valid_cookie(resolver, tcp, ipv6):
    for _ in range(2):
        reply = resolver.query(f"{tcp}{ipv6}.wild.example.com", tcp=tcp, ipv6=ipv6,
                               options=option(CLIENT))
        cookie = cookie_of(reply)
        assert records(reply) == ["198.51.100.99"]
        assert len(cookie) == 24 and cookie.startswith(CLIENT + b"\1\0\0\0")
        assert is_valid(resolver, cookie, ipv6=ipv6)
        assert not is_valid(resolver, cookie, ipv6=not ipv6)


def test_dig_accepts_it_and_other_clients_get_none(resolver):
    assert "(good)" in resolver.dig(NAME).text
    assert resolver.dig("+header-only").status == "NOERROR"
    assert resolver.dig("+header-only", "+nocookie").status == "FORMERR"
    assert cookie_of(resolver.query(NAME)) is None


@pytest.mark.parametrize("size", [0, 7, 9, 15, 41])
def test_a_bad_length_is_a_format_error(resolver, size):
    reply = resolver.query(NAME, options=option(bytes(size)))
    assert (rcode(reply), cookie_of(reply)) == ("FORMERR", None)


@pytest.mark.parametrize("size", [8, 16, 32])
def test_a_foreign_cookie_is_answered_and_replaced(resolver, size):
    reply = resolver.query(NAME, options=option(CLIENT + bytes(size)))
    assert records(reply) and is_valid(resolver, cookie_of(reply))


def test_only_the_first_cookie_counts(resolver):
    options = [dns.edns.GenericOption(65001, b"x"), *option(CLIENT), *option(b"bad")]
    assert cookie_of(resolver.query(NAME, options=options)).startswith(CLIENT)


def test_an_error_has_both_cookie_and_reason(resolver):
    reply = resolver.query("cold.example.org", flags="", options=option(CLIENT))
    assert rcode(reply) == "REFUSED"
    assert [each.otype for each in reply.options] == [10, 15]


def test_the_cookie_counts_towards_the_size(resolver):
    full = 12 + 18 + 40 * 16 + 11 + 28
    for payload in (full, full - 1):
        reply = resolver.query("www.many.org", payload=payload, options=option(CLIENT))
        assert bool(reply.flags & dns.flags.TC) == (payload < full)
        assert cookie_of(reply).startswith(CLIENT)


def test_a_cookie_is_renewed_and_expires(rootward):
    resolver = rootward(faketime=True)
    cookie = cookie_of(ask_for_cookie(resolver, CLIENT))
    resolver.clock.advance(1000)
    assert cookie_of(ask_for_cookie(resolver, cookie)) == cookie
    resolver.clock.advance(1000)
    renewed = cookie_of(ask_for_cookie(resolver, cookie))
    resolver.clock.advance(2000)
    assert is_valid(resolver, renewed) and not is_valid(resolver, cookie)
    assert resolver.ctl("stats")["traffic"]["valid_cookies"] == 3


def test_a_random_secret_lasts_until_a_restart(rootward):
    resolver = rootward()
    cookie = cookie_of(ask_for_cookie(resolver, CLIENT))
    resolver.reload({"cookies": {"enabled": False}})
    reply = resolver.query(NAME, options=option(b"bad"))
    assert records(reply) and cookie_of(reply) is None
    resolver.reload({"cookies": None})
    assert is_valid(resolver, cookie)
    resolver.restart()
    assert not is_valid(resolver, cookie)


def test_a_secret_file_is_shared_and_rolled(rootward, tmp_path):
    path = tmp_path / "secrets"
    path.write_text(OLD)
    resolver = rootward({"cookies": {"secret-file": str(path)}})
    old = cookie_of(ask_for_cookie(resolver, CLIENT))
    path.write_text(f"# rolling\r\n{NEW}\r\n{OLD}\r\n")
    resolver.restart()
    assert is_valid(resolver, old)
    new = cookie_of(ask_for_cookie(resolver, old))
    path.write_text(NEW + "\n")
    resolver.reload()
    assert is_valid(resolver, new) and not is_valid(resolver, old)


@pytest.mark.parametrize("text, cause", [
    ("", "found none"), (OLD[1:], "32 hex digits"), (OLD + NEW, "32 hex digits"),
    (f"{OLD}\0", "32 hex digits"), (f"{OLD}\n" * 3, "found more")])
def test_a_bad_secret_file_is_refused_unquoted(lab, tmp_path, text, cause):
    (tmp_path / "secrets").write_text(text)
    (tmp_path / "config").write_text("cookies: {secret-file: secrets}")
    result = lab.resolver.run(BINARY, "check", "--config", tmp_path / "config", check=False)
    assert result.returncode == 1 and cause in result.stderr and OLD[1:] not in result.stderr
