"""What users stored with commit 9847c49 opens whole. See testdata/released_9847c49/README.md."""

import json
import re
import shutil
from pathlib import Path

import pytest
import yaml

from ldeannotate.deck.load import load_deck
from tests.support import libraries, spice
from tests.test_released import assert_holds, assert_same_shape

RELEASED = Path(__file__).parent.parent / "testdata" / "released_9847c49"
DECKS = sorted(path.stem for path in RELEASED.glob("*.yaml") if path.stem != "constraints")
MODELS = "--models", "pdk/wrappers.lib"
FITS = {
    "fitted_wells": ("wells", "wells.csv"),
    "fitted_lde": ("lde", "lde.csv", *MODELS),
    "fitted_sige": ("sige", "sige.csv"),
    "fitted_rounding": ("rounding", "rounding.csv", "--overlap", "18n"),
    "fitted_variability": ("variability", "variability.csv"),
    "simulated_rounding": ("rounding", *MODELS, "--device", "pmos", "--width", "0.8"),
    "simulated_variability": ("variability", *MODELS, "--device", "pmos", "--avt", "1.8"),
}
"""The command that made each fitted deck."""


@pytest.fixture(autouse=True)
def stored(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    copy = tmp_path / "patched" / "wrappers.lib"
    copy.write_text(copy.read_text().replace("/project", str(tmp_path.resolve())))


def stored_report():
    return json.loads((RELEASED / "report.json").read_text())


def stored_offset():
    """The amplifier's offset with its layout, in mV, as the release simulated it."""
    return pytest.approx(stored_report()["impact"]["figures"][0]["after"], abs=0.005)


def offset_with(netlist):
    Path("own.spice").write_text(Path("bench.spice").read_text().replace("amp.spice", netlist))
    (offset,) = libraries.printed(libraries.batch("own.spice"))
    return offset


def assert_stored_table(text):
    then = (RELEASED / "fitted.csv").read_text()
    assert text.startswith(then.split("\n")[0]), "new columns go last"
    for row, old in zip(spice.table(text), spice.table(then), strict=True):
        for name, value in old.items():
            wanted = value if isinstance(value, str) else pytest.approx(value, rel=1e-3, abs=1e-6)
            assert row[name] == wanted, name


@pytest.mark.parametrize("name", DECKS)
def test_a_deck_keeps_every_value(name):
    path = RELEASED / f"{name}.yaml"
    assert_holds(load_deck(path).deck, yaml.safe_load(path.read_text()), name)


def test_fitted_coefficients_give_the_same_table(run):
    assert_stored_table(run("measure", "amp.gds", "--rules", "simulated_variability.yaml").stdout)


def test_the_same_commands_fit_decks_that_give_the_same_table(run, ngspice):
    for name, arguments in FITS.items():
        deck = Path(f"{name}.yaml")
        base = yaml.safe_load(deck.read_text())["extends"]
        deck.unlink()
        run("fit", *arguments, "--rules", base, "-o", deck)
    assert_stored_table(run("measure", "amp.gds", "--rules", deck).stdout)


def test_constraints_give_the_same_violations_in_a_report_of_the_same_shape(run, ngspice):
    flags = "--bench", "bench.spice", "--constraints", "constraints.yaml", "--report", "now.json"
    run("impact", "amp.gds", "amp.spice", "--rules", "whole.yaml", *MODELS, *flags, code=1)
    now, then = json.loads(Path("now.json").read_text()), stored_report()
    assert_same_shape(now, then, "report")
    assert (now["version"], now["rules"]) == (1, then["rules"])
    for found, old in zip(now["violations"], then["violations"], strict=True):
        same = ("rule", "quantity", "instances", "limit", "waiver")
        assert [found[key] for key in same] == [old[key] for key in same]
        assert found["value"] == pytest.approx(old["value"], rel=1e-3)
    (figure,), (old,) = now["impact"]["figures"], then["impact"]["figures"]
    assert figure["after"] == stored_offset()
    assert figure["causes"][0]["instances"] == old["causes"][0]["instances"]


@pytest.mark.parametrize("name", ["annotated.spice", "split.spice"])
def test_an_annotated_netlist_is_annotated_again_like_its_original(run, ngspice, name):
    """The user's own `delvto` on MINP counts once, and the output runs on the stored folder."""
    flags = "--rules", "whole.yaml", *MODELS, "--patched-dir", "patched"
    for netlist, output in ((name, "again.spice"), ("amp.spice", "fresh.spice")):
        run("annotate", "amp.gds", netlist, *flags, "-o", output)
    again, fresh = (Path(f"{each}.spice").read_text() for each in ("again", "fresh"))
    assert spice.values(again, "amp") == spice.values(fresh, "amp")
    assert len(re.findall(r"(?m)^\.(param ldeannotate_|lib )", again)) == 2
    assert offset_with("again.spice") == stored_offset()


def test_a_stored_netlist_still_runs_after_another_run_used_its_patched_folder(run, ngspice):
    flags = "--rules", "whole.yaml", *MODELS, "--patched-dir", "patched"
    run("annotate", "amp.gds", "amp.spice", *flags, "-o", "other.spice")
    assert offset_with("annotated.spice") == stored_offset()


def test_a_stored_netlist_runs_on_a_library_that_is_patched_today(run, ngspice):
    shutil.rmtree("patched")
    run("models", "patch", "pdk/wrappers.lib", "-o", "patched")
    assert offset_with("annotated.spice") == stored_offset()


@pytest.mark.parametrize("has_original", [True, False])
def test_the_stored_patched_library_takes_todays_values(run, ngspice, has_original):
    if not has_original:
        shutil.rmtree("pdk")
    Path("amp.spice").write_text(Path("amp.spice").read_text().replace("pdk/", "patched/"))
    flags = "--rules", "whole.yaml", "--models", "patched/wrappers.lib", "--patched-models"
    run("annotate", "amp.gds", "amp.spice", *flags, "-o", "now.spice")
    assert offset_with("now.spice") == stored_offset()


def test_impact_on_a_stored_netlist_gives_the_stored_figures(run, ngspice):
    Path("own.spice").write_text(Path("bench.spice").read_text().replace("amp.", "annotated."))
    flags = "--rules", "whole.yaml", *MODELS, "--bench", "own.spice", "--report", "now.json"
    run("impact", "amp.gds", "annotated.spice", *flags)
    (figure,) = json.loads(Path("now.json").read_text())["impact"]["figures"]
    assert figure["after"] == stored_offset()
    before = stored_report()["impact"]["figures"][0]["before"]
    assert figure["before"] == pytest.approx(before, abs=0.005)
