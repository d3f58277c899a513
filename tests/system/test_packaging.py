"""What an installation holds. It is `meson install` of the build under test, into a private
folder, unless $ROOTWARD_PREFIX names a real one, as tools/test-install does."""
import os
import pwd
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from lab import BINARY, LINK, Rootward, records
from lab.rootward import CHECKOUT
from test_ports import drivers, kernel_udp_count

pytestmark = pytest.mark.slow
LAB_OPTIONS = {"wired": True}
REAL_PREFIX = os.environ.get("ROOTWARD_PREFIX")

# As under the unit: all is read-only but one folder, and systemd's /sys/fs/bpf is root's alone.
CONFINE = """mount --bind "$0" "$0"
chmod 700 /sys/fs/bpf
for top in / /sys /sys/fs/bpf; do mount -o remount,bind,ro $top; done
exec "$@" """

# Each prints what its shell offers for the last of the words.
COMPLETERS = {
    "bash": ("bash-completion/completions/rootward", """. "$0"
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        _rootward "$1" "${!#}"
        echo "${COMPREPLY[@]}" """),
    "zsh": ("zsh/*/_rootward", """words=("$@") CURRENT=$# file=$0
        compset() { false }
        _files() { }
        _describe() { print -- ${${(P)2}%%:*} }
        () { . $file }"""),
}


def output(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, **options)
    assert (result.returncode, result.stderr) == (0, ""), result.stdout
    return result.stdout


@pytest.fixture(scope="module")
def prefix():
    if REAL_PREFIX:
        yield Path(REAL_PREFIX)
        return
    with tempfile.TemporaryDirectory(prefix="rootward-install-") as folder:
        os.chmod(folder, 0o755)
        output("meson", "install", "--no-rebuild", "-C", BINARY.parent, "--destdir", folder)
        yield next(Path(folder).glob("**/bin/rootward")).parents[1]


@pytest.fixture(scope="module")
def unit(prefix):
    return prefix / "lib/systemd/system/rootward.service"


def setting(unit, name):
    return re.search(f"^{name}=(.*)", unit.read_text(), re.M)[1]


def commands_in(text):
    """The rows of a help text's list of commands, or else the choices in its usage line."""
    rows = re.findall(r"^  ([a-z][a-z-]*(?: [a-z][a-z-]*)?) ", text.partition("Commands:")[2], re.M)
    return rows or re.findall(r"[]|] ([a-z]+)", text.splitlines()[0])


@pytest.fixture(scope="module")
def grammar():
    """Each command's own commands and options, as --help lists them."""
    helps = {name: output(BINARY, name, "--help") for name in commands_in(output(BINARY, "--help"))}
    found = {name: (commands_in(text), set(re.findall(r"--[a-z-]+", text)))
             for name, text in helps.items()}
    assert "root refresh" in found["ctl"][0] and "keygen" in found["stubs"][0]
    assert "--config" in found["run"][1]
    return found


@pytest.mark.parametrize("driver", ["af_xdp", "af_packet"])
def test_answers_on_a_port_with_the_units_privileges(prefix, unit, lab, cleanup, driver):
    user = pwd.getpwnam(setting(unit, "User") if REAL_PREFIX else "nobody")
    granted = "-all," + ",".join("+" + name.removeprefix("CAP_").lower()
                                 for name in setting(unit, "AmbientCapabilities").split())
    resolver = Rootward(lab, {"dataplane": {"ports": [{"interface": LINK, "driver": driver}]}})
    for folder in resolver.folder, resolver.state_dir:
        shutil.chown(folder, user.pw_uid, user.pw_gid)
    with open(resolver.folder / "log", "w") as log:
        resolver.process = lab.resolver.spawn(
            "unshare", "--mount", "sh", "-ec", CONFINE, resolver.folder,
            "env", *map("=".join, resolver.environment.items()),
            "setpriv", "--reuid", user.pw_uid, "--regid", user.pw_gid, "--clear-groups",
            "--no-new-privs", f"--bounding-set={granted}", f"--inh-caps={granted}",
            f"--ambient-caps={granted}",
            prefix / "bin/rootward", "run", "--config", resolver.config_path,
            stderr=log, cwd=Path("/"))
    cleanup.callback(resolver.stop)
    resolver.wait_for_log("is ready|(rootward|mount|setpriv): ")
    assert "is ready" in resolver.log, resolver.log

    status = Path(f"/proc/{resolver.ctl('status')['pid']}/status").read_text()
    assert re.search(r"Uid:(.*)", status)[1].split() == [str(user.pw_uid)] * 4
    assert int(re.search(r"CapPrm:(.*)", status)[1], 16) == 0
    assert drivers(resolver) == [driver]
    assert records(resolver.query("www.example.com", tcp=True)) == ["198.51.100.80"]
    before = kernel_udp_count(lab.resolver, "InDatagrams")
    for attempt in range(100):
        assert records(resolver.query("www.example.com", ipv6=attempt % 2)) == ["198.51.100.80"]
    # The kernel may have had a few replies from upstream meanwhile, but not the queries.
    assert kernel_udp_count(lab.resolver, "InDatagrams") - before < 50


def test_systemd_accepts_the_unit_and_its_drop_in(prefix, unit, tmp_path):
    program = setting(unit, "ExecStart").split()[0]
    assert str(prefix / "bin/rootward").endswith(program)
    copy = tmp_path / unit.name
    copy.write_text(unit.read_text().replace(program, str(prefix / "bin/rootward")))
    drop_ins = tmp_path / f"{unit.name}.d"
    drop_ins.mkdir()
    shutil.copy(prefix / "share/doc/rootward/examples/vfio.conf", drop_ins)
    assert output("systemd-analyze", "verify", "--man=no", copy) == ""
    output("systemd-analyze", "security", "--offline=true", "--threshold=30", copy)


def test_systemd_accepts_the_anycast_hook(prefix, unit, tmp_path):
    hook = unit.with_name("rootward-announce.service")
    copy = tmp_path / hook.name
    program = setting(hook, "ExecStart").split()[0]
    copy.write_text(hook.read_text().replace(program, str(prefix / "bin/rootward")))
    assert output("systemd-analyze", "verify", "--man=no", copy) == ""
    output("systemd-analyze", "security", "--offline=true", "--threshold=30", copy)


def manual(prefix, page):
    path = next(prefix.glob(f"share/man/man?/{page}*"))
    return output("man", "--warnings", "--local-file", path,
                  env={**os.environ, "LC_ALL": "C", "MANWIDTH": "200"})


def test_manual_has_every_command_and_option(prefix, grammar):
    sections = dict(re.findall(r"^   rootward (\S+).*\n((?:(?: {7}.*)?\n)*)",
                               manual(prefix, "rootward.8"), re.M))
    assert sections.keys() == grammar.keys()
    for name, (commands, options) in grammar.items():
        for command in commands:
            assert re.search(rf"^ {{7}}{command}\b", sections[name], re.M), f"{name} {command}"
        assert options - {"--help"} <= set(re.findall(r"--[a-z-]+", sections[name])), name


def test_config_manual_points_at_installed_files(prefix):
    text = manual(prefix, "rootward.yaml.5")
    documents = prefix / "share/doc/rootward"
    assert (documents / re.search(r"/doc/rootward/(\S+\.md)", text)[1]).is_file()
    examples = {path.name for path in documents.glob("examples/*.yaml")}
    assert examples == set(re.findall(r"^ {7}(\w+\.yaml)$", text, re.M)) != set()


@pytest.mark.parametrize("shell", COMPLETERS)
def test_completion_offers_every_command_and_option(prefix, grammar, shell):
    pattern, script = COMPLETERS[shell]
    file = next(prefix.glob("share/" + pattern))

    def offers(*words):
        return set(output(shell, "-c", script, file, prefix / "bin/rootward", *words).split())

    assert offers("") == set(grammar)
    for name, (commands, options) in grammar.items():
        assert offers(name, "") == {command.split()[0] for command in commands}
        assert offers(name, "--") == options
    assert offers("ctl", "--socket", "path", "--json", "root", "") == {"status", "refresh"}
    assert offers("ctl", "--socket", "") == offers("ctl", "root", "status", "") == set()


def test_debian_files_keep_up_with_the_build():
    libraries = re.compile(r"\b\S+-dev\b")
    needed = re.findall(r"^run .*", (CHECKOUT / "tools/packages").read_text(), re.M)
    declared = libraries.findall((CHECKOUT / "debian/control").read_text())
    assert set(declared) >= set(libraries.findall(" ".join(needed))) != set()
    version = output(BINARY, "--version").split()[1]
    assert (CHECKOUT / "debian/changelog").read_text().startswith(f"rootward ({version})")


def test_readme_lists_every_page():
    listed = re.findall(r"\(docs/([\w-]+\.md)", (CHECKOUT / "README.md").read_text())
    assert set(listed) == {page.name for page in CHECKOUT.glob("docs/*.md")}
