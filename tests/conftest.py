import gc
import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from ldeannotate.cli.main import command
from tests.support.magic import Magic, Netgen

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# On small circuits, ngspice's threads take longer to meet than to work.
os.environ.setdefault("OMP_THREAD_LIMIT", "1")


def pytest_collection_finish():
    """Spare the garbage collector from visiting every test and imported module again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


def need(present, reason):
    """Skip on a machine that lacks something, but never in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def corpus():
    path = os.environ.get("LDEANNOTATE_CORPUS", "")
    need(os.path.isdir(path), "LDEANNOTATE_CORPUS does not name the corpus")
    return Path(path).resolve()


@pytest.fixture(scope="session")
def ngspice():
    need(shutil.which("ngspice"), "ngspice is not installed")


@pytest.fixture(params=["installed", "newer"])
def each_ngspice(request, tmp_path_factory, monkeypatch):
    """Runs a test twice: with the installed ngspice, and with a newer one as `ngspice` on PATH.

    Its value is "installed" or "newer". The newer one runs in node. It sees no environment
    variables, has no `shell` command, and keeps only the new files of its working folder.
    """
    if request.param == "installed":
        request.getfixturevalue("ngspice")
    else:
        program = os.environ.get("LDEANNOTATE_NEWER_NGSPICE", "")
        need(os.path.isfile(program), "LDEANNOTATE_NEWER_NGSPICE does not name a newer ngspice")
        folder = tmp_path_factory.mktemp("newer")
        (folder / "ngspice").symlink_to(os.path.abspath(program))
        monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    return request.param


@pytest.fixture(scope="session")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    need(path, "Chromium is not installed")
    return path


@pytest.fixture
def magic(corpus, tmp_path_factory):
    need(shutil.which("magic"), "Magic is not installed")
    return Magic(corpus / "sky130/magic/sky130A.tech", tmp_path_factory.mktemp("magic"))


@pytest.fixture
def netgen(tmp_path_factory):
    need(shutil.which("netgen-lvs"), "netgen is not installed")
    return Netgen(tmp_path_factory.mktemp("netgen"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command in the test's own folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, code=0):
        result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.stderr
        return result

    return invoke


@pytest.fixture
def example(tmp_path):
    """A copy of testdata; this is its amplifier's folder."""
    source = Path(__file__).parent.parent / "testdata"
    shutil.copytree(source, tmp_path / "testdata", ignore=shutil.ignore_patterns("build"))
    return tmp_path / "testdata" / "amplifier"
