"""The one runner of ngspice."""

import time

import psutil
import pytest

from ldeannotate import InputError
from ldeannotate.simulate.runner import Ngspice, Run

pytestmark = pytest.mark.usefixtures("ngspice")
FOREVER = "while 1\nlet a = 1\nend"


def divider(ohms, *commands):
    lines = ["divider", "v1 a 0 1", f"r1 a b {ohms}", "r2 b 0 1k", ".control", *commands]
    return "\n".join([*lines, "quit", ".endc", ".end", ""])


def running():
    return [child for child in psutil.Process().children() if child.name() == "ngspice"]


def test_replies_come_in_the_order_of_the_runs():
    ohms = [1000, 3000, 4000, 9000, 19000]
    replies = Ngspice(jobs=2).run_all([Run(divider(r, "op", "print v(b)")) for r in ohms])
    assert [each.numbers["v(b)"] for each in replies] == pytest.approx([0.5, 0.25, 0.2, 0.1, 0.05])


def test_measured_values_and_tables_are_read():
    commands = "dc v1 0 2 1", "meas dc top max v(b)", "set wr_singlescale", "wrdata t v(b)"
    reply = Ngspice().run(Run(divider(1000, *commands), ["t", "unwritten"]))
    assert reply.numbers == {"top": 1.0} and list(reply.tables) == ["t"]
    assert reply.tables["t"].tolist() == [[0, 1, 2], [0, 0.5, 1]]


def test_a_failure_has_ngspices_own_line():
    reply = Ngspice().run(Run("t\nx1 a b absent\n.op\n.end\n"))
    assert not reply.numbers and "unknown subckt" in reply.complaint


def test_a_run_is_stopped_at_its_time_limit():
    reply = Ngspice(seconds=0.3).run(Run(divider(1, FOREVER)))
    assert "time limit of 0.3 s" in reply.failure and not running()


def test_an_interruption_leaves_no_process():
    def interrupt(reply):
        time.sleep(0.1)
        assert running()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Ngspice(jobs=2).run_all([Run(divider(1, FOREVER)), Run(divider(1, "op"))], interrupt)
    assert not running()


def test_a_missing_program_is_named():
    with pytest.raises(InputError, match="cannot find 'no-such-spice'"):
        Ngspice("no-such-spice")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("x1 a two", 'Too few parameters for subcircuit type "two"'),
        ("x1 a b c two", 'Too many parameters for subcircuit type "two"'),
        ("m1 a a 0 0 absent", "m1 a a 0 0 absent: could not find a valid modelname"),
        ("r1 a 0 {absent}", "Undefined parameter [absent]"),
        ("v2 a 0 2", "singular matrix"),
    ],
)
def test_an_error_keeps_the_line_that_explains_it(line, reason):
    netlist = f"t\n.subckt two p q\nr1 p q 1\n.ends\nv1 a 0 1\n{line}\n"
    reply = Ngspice().run(Run(netlist + ".control\n.save all\nop\nprint v(a)\n.endc\n.end\n"))
    assert reason in reply.complaint
    assert ".save" not in reply.complaint


def test_each_version_gives_its_reason_first(each_ngspice):
    reply = Ngspice().run(Run("t\n.subckt two p q\nr1 p q 1\n.ends\nx1 a two\n.op\n.end\n"))
    assert reply.complaint.startswith("Too few parameters")


def test_a_reply_tells_how_much_memory_the_run_took():
    own = psutil.Process().memory_info().rss
    reply = Ngspice().run(Run(divider(1, f"let big = vector({own // 8 + 10_000_000})")))
    assert reply.peak_bytes > own + 80e6
