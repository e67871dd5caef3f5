"""Every help page can be read on a terminal of 80 columns, and offers only what works."""

import click
import pytest
from click.testing import CliRunner

from ldeannotate.cli.headings import HeadedCommand, HeadedGroup, summary
from ldeannotate.cli.main import command


def all_commands(group=command, path=()):
    yield path, group
    for name in group.list_commands(None) if isinstance(group, click.Group) else ():
        yield from all_commands(group.get_command(None, name), (*path, name))


COMMANDS = dict(all_commands())


def help_page(*path):
    """Click wraps two columns short of the terminal's width."""
    return CliRunner().invoke(command, [*path, "--help"], terminal_width=78).stdout


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_a_page_fits_the_terminal(path):
    page, each = help_page(*path), COMMANDS[path]
    assert isinstance(each, HeadedCommand | HeadedGroup)
    assert [line for line in page.splitlines() if len(line) > 80] == []
    assert summary(each).endswith(".")
    if path:
        assert summary(each) in help_page(*path[:-1]), "the summary does not fit on one line"
    options = [option for option in each.params if isinstance(option, click.Option)]
    for option in options:
        assert option.hidden or option.help
        assert option.hidden or page.count(f"\n  {', '.join(option.opts)}") >= 1


def test_commands_are_in_the_order_of_use():
    page = help_page()
    names = ["annotate", "impact", "rules", "structures", "wafer", "fit", "completion"]
    places = [page.index(f"\n  {name} ") for name in names]
    assert places == sorted(places)


@pytest.mark.parametrize("name", ["annotate", "impact", "sample", "estimate", "measure"])
def test_the_common_options_come_first(name):
    main = help_page(name).partition("Main options:")[2].partition("\n\n")[0]
    assert "--pdk" in main
    assert "--max-" not in main
    assert main.count("\n  -") <= 9


def test_impact_offers_no_flag_that_it_refuses_but_still_accepts_them():
    page = help_page("impact")
    assert [flag for flag in ("--each-cell", "--simulator") if flag in page] == []
    words = ["a.gds", "a.spice", "--rules", "demo45", "--simulator", "ngspice", "--patched-models"]
    assert COMMANDS[("impact",)].make_context("impact", words).params["patched_models"]
