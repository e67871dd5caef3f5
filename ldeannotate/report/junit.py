"""The JUnit report: a test case for each cell's match, each rule and each figure of a bench."""

from xml.etree.ElementTree import Element

from ..base.errors import counted
from . import figures
from .outcome import Outcome
from .xmltree import add, serialise


def render(outcome: Outcome) -> bytes:
    root = Element("testsuites", name="ldeannotate")
    suite = add(root, "testsuite", name=f"ldeannotate with deck {outcome.deck.title}")
    for cell in (design.layout.cell for design in outcome.matched):
        case = add(suite, "testcase", classname="matching", name=cell)
        if lost := [f"{u.instance}: {u.reason}" for u in outcome.unmatched if u.cell == cell]:
            tag = "skipped" if outcome.unmatched_allowed else "failure"
            add(
                case,
                tag,
                "\n".join(lost),
                message=f"{counted(len(lost), 'transistor')} found no gate",
            )
    for rule in dict.fromkeys(outcome.rules):
        case = add(suite, "testcase", classname="constraints", name=rule)
        own = [each for each in outcome.violations if each.rule == rule]
        if failed := [each for each in own if each.waiver is None]:
            add(
                case,
                "failure",
                "\n".join(each.describe(verbose=True) for each in failed),
                message=failed[0].message,
            )
        if waived := [f"waived ({each.waiver}): {each.message}" for each in own if each.waiver]:
            add(case, "system-out", "\n".join(waived))
    for figure in outcome.impact.figures if outcome.impact else ():
        case = add(suite, "testcase", classname="impact", name=figure.name)
        if figure.after is None:
            add(case, "error", message=figures.headline(figure))
        add(case, "system-out", "\n".join(figures.lines(figure, False, set())))
    for element in (root, suite):
        element.set("tests", str(len(suite)))
        element.set("failures", str(len(suite.findall("*/failure"))))
        element.set("errors", str(len(suite.findall("*/error"))))
    suite.set("skipped", str(len(suite.findall("*/skipped"))))
    if outcome.log.warnings:
        add(suite, "system-err", "\n".join(outcome.log.warnings))
    return serialise(root)
