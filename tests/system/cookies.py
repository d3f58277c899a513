"""COOKIE options, as bytes."""
import dns.edns

COOKIE = 10
CLIENT = bytes.fromhex("2464c4abcf10c957")


def option(cookie):
    return [dns.edns.GenericOption(COOKIE, cookie)]


def cookie_of(reply):
    found = [each.to_wire() for each in reply.options if each.otype == COOKIE]
    assert len(found) <= 1
    return found[0] if found else None
