"""`ctl top`: one sample, and the live view."""
import os
import pty
import select
import signal
import subprocess
import termios
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab import CLIENT_V4, RESOLVER_V4, wait_until
from lab.rootward import BINARY


def test_a_sample_ranks_names_and_clients(rootward):
    resolver = rootward()
    questions = ["www.example.com A"] * 3 + ["\033[2J.wild.example.com A"]
    resolver.dnsperf(questions)
    with ThreadPoolExecutor() as pool:
        pool.submit(resolver.dnsperf, questions, "-l", 3, "-Q", 8000)
        wait_until(lambda: resolver.ctl("stats")["traffic"]["hits"] > 10)
        text = pool.submit(resolver.ctl_text, "top")
        report = resolver.ctl("top")
    first, second = report["names"]
    assert (first["name"], second["name"]) == ("www.example.com.", r"\027[2j.wild.example.com.")
    assert 0.6 < first["queries"] / report["counts"]["queries"] < 0.9
    assert report["clients"][0]["client"] in (CLIENT_V4, RESOLVER_V4)
    assert report["hit_ratio"] == 1
    assert report["latency_us"]["pass"]["p50"] > 0 and report["latency_us"]["miss"]["p50"] is None
    assert "www.example.com." in text.result().stdout and "\033" not in text.result().stdout


@pytest.mark.parametrize("ending, status", [("key", 0), ("signal", 0), ("server", 1)])
def test_the_terminal_is_left_as_it_was(rootward, ending, status):
    def has_shown(text):
        while select.select([master], [], [], 0)[0]:
            screen.extend(os.read(master, 4096))
        return text in screen

    resolver = rootward()
    master, terminal = pty.openpty()
    modes, screen = termios.tcgetattr(terminal), bytearray()
    with subprocess.Popen([BINARY, "ctl", "--socket", resolver.socket_path, "top"],
                          stdin=terminal, stdout=terminal, stderr=terminal) as top:
        try:
            wait_until(lambda: has_shown(b"hit ratio"))
            assert termios.tcgetattr(terminal) != modes
            {"key": lambda: os.write(master, b"q"), "server": resolver.stop,
             "signal": lambda: top.send_signal(signal.SIGINT)}[ending]()
            wait_until(lambda: has_shown(b"\033[?25h\033[?1049l"))
            assert top.wait(10) == status
        finally:
            top.kill()
    assert termios.tcgetattr(terminal) == modes
    os.close(master)
    os.close(terminal)
