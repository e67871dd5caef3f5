"""A bench's runs leave the user's files alone, and end cleanly whatever stops them."""

import errno
import os
import re
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from ldeannotate import InputError
from ldeannotate.simulate import runner
from ldeannotate.simulate.confinement import landlock_version
from ldeannotate.simulate.runner import Ngspice, Run
from tests.support.benches import impact, plain
from tests.support.libraries import batch, printed, small_pdk
from tests.support.lone import annotator

pytestmark = pytest.mark.usefixtures("ngspice")
needs_landlock = pytest.mark.skipif(landlock_version() < 3, reason="Linux 6.2 has this Landlock")
CIRCUIT = "Vdd vdd 0 1.1\nVin in 0 0.65\nIbias vdd bias 20u\nXamp vdd 0 in out bias out amp\n"


def write_bench(folder, *commands, models=".include ../demo45.lib"):
    lines = ["bench", models, ".include amp.spice", CIRCUIT, ".control", "op", "print v(out)"]
    (folder / "b.cir").write_text("\n".join([*lines, *commands, "quit", ".endc", ".end", ""]))
    return folder / "b.cir"


def study(folder, bench, **arguments):
    return impact(folder / "amp.gds", folder / "amp.spice", "demo45", bench, runs=2, **arguments)


def command_line(folder, bench):
    files = folder / "amp.gds", folder / "amp.spice"
    flags = "--rules", "demo45", "--bench", bench, "--runs", "2", "-j", "2"
    return [sys.executable, "-m", "ldeannotate", "impact", *files, *flags]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def project(example, monkeypatch):
    """The example, with a result that a variable, home and a start-up file all lead to."""
    (example / "res").mkdir()
    (example / "res/out.txt").write_text("mine")
    (example / "init").mkdir()
    (example / "init/.spiceinit").write_text(f"setcs simdir={example}/res\n")
    for name, folder in {"PROJ": "", "HOME": "", "SPICE_USERINIT_DIR": "init"}.items():
        monkeypatch.setenv(name, str(example / folder))
    return example


@pytest.mark.parametrize(
    "command",
    [
        "wrdata {$PROJ}/res/out.txt v(out)",
        "wrdata $PROJ/res/out.txt v(out)",
        "cd\nwrdata res/out.txt v(out)",
        "cd $PROJ/res\necho x > out.txt",
        "wrdata $simdir/out.txt v(out)",
        "print v(out) >> ~/res/out.txt",
        "write " + "../" * 40 + "FOLDER/res/out.txt",
        "shell cp b.cir $PROJ/res/out.txt",
    ],
)
def test_the_known_ways_out_are_closed_without_landlock(project, monkeypatch, command):
    bench = write_bench(project, command.replace("FOLDER", str(project)[1:]))
    result = project / "res/out.txt"
    plain(bench, "v(out)")
    assert result.read_bytes() != b"mine"  # So the bench does write there.
    result.write_text("mine")
    monkeypatch.setattr(runner, "landlock_version", lambda: 0)
    before = contents(project)
    assert study(project, bench)["figures"]["v(out)"]["after"]
    assert contents(project) == before


@needs_landlock
def test_the_system_stops_a_script_that_has_a_path_of_its_own(project):
    result = project / "res/out.txt"
    steps = f"echo x > {result}", f"rm {result}", f"mv {result} {project}/x", f"mkdir {project}/new"
    (project / "post.sh").write_text("\n".join([*steps, "echo n = 7 > own.txt; cat own.txt"]))
    bench = write_bench(project, "shell sh post.sh")
    before = contents(project)
    assert study(project, bench)["figures"]["n"]["after"] == 7
    assert contents(project) == before
    result.write_text("This process is as free as before.")


def test_a_script_that_starts_ngspice_may_write_its_own_files(example):
    script = example / "logging-ngspice"
    script.write_text(f'#!/bin/sh\necho >> {example}/log\nexec ngspice "$@"\n')
    script.chmod(0o755)
    found = study(example, write_bench(example), options={"ngspice": str(script)})
    assert len((example / "log").read_text()) == found["runs"]


@pytest.mark.parametrize("name", ["a space", "it's"])
def test_an_odd_path_gives_the_same_result(example, tmp_path, monkeypatch, name):
    library = small_pdk(example / "pdk").relative_to(example)
    commands = "wrdata ~/own.txt v(out)", "write x.raw"
    bench = write_bench(example, *commands, models=f".lib {library} tt")
    wrapped = "\n".join(
        f"X{line}" if line.startswith("M") else line
        for line in (example / "amp.spice").read_text().splitlines()
    )
    (example / "amp.spice").write_text(wrapped)
    mirror = example / "mirror.spice"
    mirror.write_text(mirror.read_text().replace("\nM", "\nXM"))
    expected = study(example, bench)["figures"]["v(out)"]
    assert abs(expected["after"] - expected["before"]) > 1e-3

    odd = example.rename(example.with_name(name))
    (temporary := tmp_path / name).mkdir()
    environment = os.environ | {"TMPDIR": str(temporary), "HOME": str(odd)}
    done = subprocess.run(
        command_line(odd, odd / bench.name), capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    assert "ngspice says" not in done.stderr
    assert f"{expected['after'] * 1e3:.5g} mV" in done.stdout
    assert not (odd / "own.txt").exists()


def test_the_advised_library_line_works_in_a_folder_with_an_apostrophe(run, tmp_path, monkeypatch):
    (tmp_path / "it's").mkdir()
    monkeypatch.chdir(tmp_path / "it's")
    said = annotator(run)("--models", "pdk/top.lib", "-o", "out.spice").stderr
    line = re.search(r"line with: (.*)", said)[1]
    Path("bench.spice").write_text(f"bench\n{line}\n.include out.spice\n")
    assert printed(batch("bench.spice"))


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGQUIT])
def test_a_hang_up_leaves_no_process_and_no_folder(example, tmp_path, number):
    (temporary := tmp_path / "temporary").mkdir()
    process = psutil.Popen(
        command_line(example, write_bench(example, "shell sleep 60")),
        env=os.environ | {"TMPDIR": str(temporary)},
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    deadline = time.monotonic() + 60
    while not any(name_of(each) == "sleep" for each in process.children(recursive=True)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    children = process.children(recursive=True)
    process.send_signal(number)
    assert process.wait(30) == 128 + number
    assert not list(temporary.iterdir())
    while any(map(name_of, children)):
        assert time.monotonic() < deadline - 10
        time.sleep(0.05)


def name_of(process):
    """Its name, or None once it has ended."""
    try:
        return None if process.status() == psutil.STATUS_ZOMBIE else process.name()
    except psutil.NoSuchProcess:
        return None


def error_lines(done):
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr
    return [line for line in done.stderr.splitlines() if line.startswith("error")]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_an_output_that_cannot_be_written_is_one_line(example):
    with open("/dev/full", "w") as full:
        arguments = command_line(example, write_bench(example))
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, text=True)
    assert error_lines(done) == ["error: cannot write the output: No space left on device"]


@pytest.mark.parametrize("size", [0, 30_000])
def test_no_room_for_temporary_files_is_one_line(example, size):
    done = subprocess.run(
        command_line(example, write_bench(example)),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
    )
    [line] = error_lines(done)
    assert "space" in line


def test_what_ngspice_printed_onto_a_full_disk_is_not_believed(monkeypatch):
    def full(path, data):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError, match="No space left on device; free some space"):
        Ngspice().run(Run("t\nv1 a 0 1\n.op\n.end\n"))
