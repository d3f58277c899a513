"""`ctl trace`: each step of a fresh resolution."""
from concurrent.futures import ThreadPoolExecutor

from lab import LOCAL_ROOT, Zone, wait_until

ZONES = [Zone("stale.com", "www A 198.51.100.7",
              sign_options=("-i", "20200101000000", "-e", "20200201000000"))]


def steps(tree, kind):
    for step in tree.get("steps", []):
        if step["step"] == kind:
            yield step
        yield from steps(step, kind)


def test_a_secure_answer_shows_its_servers_and_its_chain(lab, rootward):
    resolver = rootward()
    report = resolver.ctl("trace", "WWW.example.com", "aaaa")
    assert (report["name"], report["type"], report["rcode"], report["security"]) == (
        "www.example.com.", "AAAA", "NOERROR", "secure")
    assert report["answer"][0].endswith("AAAA\t2001:db8:f::80")
    own = [step for step in report["steps"] if step["step"] == "query"]
    assert [(step["zone"], step["outcome"]) for step in own[:2] + own[-1:]] == [
        (".", "referral"), ("com.", "referral"), ("example.com.", "answer")]
    assert any(address in own[-1]["server"] for address in lab.leaf.addresses)
    assert report["queries"] == len(list(steps(report, "query")))
    assert 0 < own[0]["ms"] < report["ms"]

    signers = {step["name"]: step["key"]["tag"] for step in steps(report, "signature")
               if step["type"] == "DNSKEY"}
    [anchor] = steps(report, "anchor")
    vouched = {step["zone"]: step["keys"][0]["tag"] for step in [anchor, *steps(report, "ds")]}
    assert signers == vouched and set(signers) == {".", "com.", "example.com."}
    needed = next(steps(report, "lookup"))
    assert (needed["name"], needed["type"]) == ("example.com.", "DS")
    assert list(steps(needed, "anchor")) == [anchor]

    text = resolver.ctl_text("trace", "www.example.com").stdout
    assert "→ referral to com." in text and "└─ NOERROR, secure" in text and "\033" not in text


def test_the_cache_is_neither_read_nor_written(rootward, mock):
    server = mock({"moving.org": "www A 198.51.100.1\nnew A 198.51.100.3"})
    resolver = rootward({"stub-zones": [{"zone": "moving.org", "addresses": [server.address]}]})
    resolver.query("www.moving.org")
    server.serve({"moving.org": "www A 198.51.100.2\nnew A 198.51.100.3"})
    report = resolver.ctl("trace", "www.moving.org")
    assert report["answer"][0].endswith("198.51.100.2")
    assert next(steps(report, "query"))["via"] == "stub"
    resolver.ctl("trace", "new.moving.org")
    text = resolver.ctl_text("dump", "moving.org").stdout
    assert "198.51.100.1" in text and "198.51.100.2" not in text and "new." not in text


def test_local_answers_are_named(rootward):
    resolver = rootward(LOCAL_ROOT)
    resolver.ctl("root", "refresh")
    report = resolver.ctl("trace", "nowhere")
    assert (report["rcode"], report["security"], report["queries"]) == ("NXDOMAIN", "secure", 0)
    assert {step["via"] for step in steps(report, "query")} == {"local-root"}
    report = resolver.ctl("trace", "localhost")
    assert report["special_use"] and report["answer"][0].endswith("127.0.0.1")


def test_failures_are_explained(lab, rootward, mock):
    resolver = rootward()
    report = resolver.ctl("trace", "www.stale.com")
    assert (report["rcode"], report["security"], report["ede"]) == ("SERVFAIL", "bogus", 7)
    assert "EDE 7: zone stale.com." in resolver.ctl_text("trace", "www.stale.com").stdout

    server = mock({"lame.org": ""}, lambda query, reply: reply.set_rcode(5) or reply)
    lab.delegate("lame.org", server.address)
    report = resolver.ctl("trace", "lame.org")
    assert list(steps(report, "query"))[-1]["outcome"] == "lame"
    assert "no server of lame.org. answered" in report["reason"]


def test_traces_are_limited_and_end_with_the_server(rootward, mock):
    server = mock({"mute.org": ""}, lambda query, reply: None)
    resolver = rootward({"forward-zones": [{"zone": "mute.org", "addresses": [server.address]}]})
    with ThreadPoolExecutor(4) as pool:
        waiting = [pool.submit(resolver.ctl_text, "trace", f"{n}.mute.org", check=False)
                   for n in range(4)]
        wait_until(lambda: len({query.name.lower() for query in server.queries}) == 4)
        assert "running already" in resolver.ctl_text("trace", "com", check=False).stderr
        resolver.reload({"forward-zones": [{"zone": "mute.org", "addresses": ["192.0.2.99"]}]})
        resolver.stop()
    assert [future.result().returncode for future in waiting] == [1] * 4
