"""The manual's commands run, its links resolve, and what it lists is what there is."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

from ldeannotate import Limits
from ldeannotate.annotation.design import COLUMNS, SHARES
from ldeannotate.deck.load import load_deck
from ldeannotate.signoff.constraints import ConstraintsFile
from manual import commands_page
from manual.pages import PAGES, ROOT, anchors, blocks, links
from manual.session import NEEDS_OTHER_PROGRAMS, Session, fits, followed_blocks, steps

TEXTS = {str(path.relative_to(ROOT)): path.read_text() for path in PAGES}
COMMANDS = dict(commands_page.commands())
STEPS = {
    name: [step for block in followed_blocks(text) for step in steps(block)]
    for name, text in TEXTS.items()
}


def texts(language):
    """Return the blocks of one language that stand alone, and are no file of a page's session."""
    found = (block for text in TEXTS.values() for block in blocks(text))
    return [block.text for block in found if block.language == language and not block.file_name]


@pytest.mark.parametrize("name", [n for n in TEXTS if any(step.is_run for step in STEPS[n])])
def test_a_reader_can_follow_the_page(request, tmp_path, name):
    commands = "\n".join(step.command for step in STEPS[name] if step.is_run)

    def fixture_if(pattern, fixture):
        return request.getfixturevalue(fixture) if re.search(pattern, commands) else None

    fixture_if(r"impact|wafer|probe|--models|ngspice|make", "ngspice")
    corpus = fixture_if(r"PDK_ROOT|CORPUS|\bmake\b", "corpus")
    session = Session(tmp_path, corpus)
    for _, step, printed in session.follow(TEXTS[name]):
        if step.shown is not None and not fits(step.shown, printed):
            assert step.shown == printed, f"run 'python -m manual' to refresh: {step.command}"
    assert session.overwritten() == []


@pytest.mark.parametrize("name", TEXTS)
def test_no_command_escapes_the_tests(name):
    for block in blocks(TEXTS[name]):
        if block.language not in ("sh", "console") and not block.file_name:
            assert not re.search(r"(?m)^(\$ )?(\./dev )?ldeannotate [a-z]+ ", block.text)
    for step in STEPS[name]:
        assert step.is_run or step.shown is None, f"this output is not checked: {step.command}"
        if not step.is_run:
            scripts = re.findall(r"[\w/]+\.py\b|(?<!\S)(?:tests|\.ci)/[\w/-]+(?!\S)", step.command)
            modules = re.findall(r"-m ((?:studies|benchmarks|tests)\.\S+)", step.command)
            paths = [*scripts, *(each.replace(".", "/") + ".py" for each in modules)]
            assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("name", [n for n in TEXTS if NEEDS_OTHER_PROGRAMS in TEXTS[n]])
def test_commands_on_the_files_of_other_programs_have_valid_flags(name):
    rest = TEXTS[name].partition(NEEDS_OTHER_PROGRAMS)[2]
    lines = [step.command for block in blocks(rest) for step in steps(block)]
    own = [line.replace("\\\n", " ") for line in lines if line.startswith("ldeannotate ")]
    assert own
    for line in own:
        key = next(key for key in COMMANDS if line.startswith(f"ldeannotate {key} "))
        words = shlex.split(line.removeprefix(f"ldeannotate {key} "), comments=True)
        ctx = COMMANDS[key]
        ctx.command.make_parser(ctx).parse_args(words)


def test_the_readme_shows_an_instance_line_that_is_written(tmp_path):
    session = Session(tmp_path, corpus=None)
    session.run(STEPS["README.md"][0])
    [shown] = [block.text for block in blocks(TEXTS["README.md"]) if block.language == "spice"]
    assert shown.replace("\n+", "") in (session.folder / "build" / "amp.spice").read_text()


@pytest.mark.parametrize("text", texts("yaml"), ids=range(len(texts("yaml"))))
def test_a_yaml_block_is_a_valid_deck_or_constraints_file(run, example, request, text):
    Path("x.yaml").write_text(text)
    design = [example / "amp.gds", example / "amp.spice", "--rules", "demo45"]
    if "figures:" in text:
        request.getfixturevalue("ngspice")
        bench = ["--bench", example / "offset.spice", "--runs", "2"]
        said = run("impact", *design, *bench, "--constraints", "x.yaml", code=1).stderr
        assert "violation: offset_mv" in said
    elif "waivers:" in text:
        said = run("annotate", *design, "--constraints", "x.yaml").stderr
        assert "0 violations, 1 waived" in said
    elif re.search(r"(?m)^(limits|groups|mirrors|pairs):", text):
        deck = load_deck("demo45").deck
        assert list(ConstraintsFile("x.yaml", Limits(), deck).rules.named_quantities())
    else:
        assert run("rules", "check", "x.yaml").stdout.splitlines()[0].endswith(": ok")


@pytest.mark.parametrize("text", texts("python"), ids=range(len(texts("python"))))
def test_python(example, tmp_path, text):
    assert "Xload/MREF move the" in subprocess.check_output(
        [sys.executable, "-c", text], cwd=tmp_path, text=True
    )


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_table_lists_its_flags_and_no_others(name):
    section = TEXTS["docs/commands.md"].partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    assert f"`ldeannotate {name} " in section
    cells = re.findall(r"(?m)^\| `(-[^`]*)` \|", section)
    listed = [flag for cell in cells for flag in re.findall(r"(?<!\S)--?[\w-]+", cell)]
    options = [each for each in COMMANDS[name].command.params if isinstance(each, click.Option)]
    offered = [flag for option in options if not option.hidden for flag in option.opts]
    assert sorted(listed) == sorted(offered)


def test_the_tables_of_flags_are_current():
    page = TEXTS["docs/commands.md"]
    assert commands_page.refreshed(page) == page, "run 'python -m manual commands'"


def test_every_column_and_limit_is_described():
    assert [n for n in set(COLUMNS) - set(SHARES) if f"`{n}`" not in TEXTS["docs/signoff.md"]] == []
    for name, value in Limits()._asdict().items():
        assert f"`--{name.replace('_', '-')}` | {value:,} |" in TEXTS["docs/limits.md"]


@pytest.mark.parametrize("page", PAGES, ids=TEXTS)
def test_every_link_resolves(page):
    broken = []
    for link in links(page.read_text()):
        if not link.startswith(("https://", "http://", "mailto:")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target.read_text())):
                broken.append(link)
    assert broken == []


def test_every_page_and_picture_is_linked():
    linked = {Path(link.partition("#")[0]).name for text in TEXTS.values() for link in links(text)}
    files = [path.name for path in (ROOT / "docs").iterdir() if path.is_file()]
    assert [name for name in files if name not in linked and name != "README.md"] == []
