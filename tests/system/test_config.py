"""rootward check, on files as an operator leaves them. It opens no socket, so it needs no lab."""
import subprocess
from pathlib import Path

import pytest

from lab.rootward import BINARY

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
EXAMPLES = [CONFIGS / "rootward.yaml", *sorted(CONFIGS.glob("examples/*.yaml"))]


def check(path, cwd=None):
    return subprocess.run([BINARY, "check", "--config", path], cwd=cwd, capture_output=True,
                          text=True, timeout=60)


def refusal(path):
    result = check(path)
    assert (result.returncode, result.stdout) == (1, "")
    return result.stderr


@pytest.fixture
def config(tmp_path):
    return tmp_path / "rootward.yaml"


def test_examples_pass():
    assert len(EXAMPLES) > 1
    for example in EXAMPLES:
        result = check(example)
        assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("content", [b"", b"\xef\xbb\xbfcache:\r\n  size: 512 MB"])
def test_saved_files_pass(config, content):
    config.write_bytes(content)
    assert check(config).returncode == 0


def test_typo_gets_file_line_key_and_suggestion(config):
    config.write_text("# cache\ncache:\n  szie: 1G\n")
    assert f"{config}:3: cache: unknown key 'szie'; did you mean 'size'?" in refusal(config)


def test_utf16_is_named(config):
    config.write_text("log: {level: info}\n", encoding="utf-16")
    assert "UTF-16" in refusal(config)


def test_missing_file_and_folder_are_named(config):
    assert str(config) in refusal(config)
    assert str(config.parent) in refusal(config.parent)


def test_oversized_file_is_refused(config):
    with config.open("wb") as file:
        file.truncate(33 << 20)
    assert "larger than" in refusal(config)


def test_hints_are_found_beside_the_config(config):
    config.write_text("root: {hints: named.root}\n")
    config.with_name("named.root").write_text(". NS a.\na. A 192.0.2.1\n")
    assert check(config, cwd="/").returncode == 0
    assert check(config.name, cwd=config.parent).returncode == 0
    assert check(config.relative_to(config.parents[1]), cwd=config.parents[1]).returncode == 0


def test_fault_in_hints_names_both_files(config):
    config.write_text("root:\n  hints: named.root\n")
    hints = config.with_name("named.root")
    hints.write_text(". NS a.\na. A 192.0.2\n")
    assert f"{config}:2: root.hints: {hints}: line 2: A record: expected" in refusal(config)
