"""The job of docs/ci.md, on a repository that is laid out as Tiny Tapeout's template is."""

from xml.etree import ElementTree

import gdstk
import pytest
import yaml

from manual.pages import ROOT
from manual.session import Session, Step

OTA = ROOT / "examples" / "sky130"


@pytest.mark.parametrize(("layout", "code"), [("ota.gds", 1), ("corrected.gds", 0)])
def test_the_job_fails_on_a_mismatch_only(tmp_path, layout, code):
    session = Session(tmp_path, corpus=None)
    list(session.follow((ROOT / "docs" / "ci.md").read_text()))
    repository = session.folder
    (repository / "info.yaml").write_text('project:\n  top_module: "tt_um_ota"  # The tile\n')
    for folder in ("gds", "xschem/simulation"):
        (repository / folder).mkdir(parents=True)
    (repository / "xschem/simulation/ota.spice").write_bytes((OTA / "ota.spice").read_bytes())
    library = gdstk.read_gds(OTA / layout)
    block = gdstk.Reference(library["ota"], (40, 60))
    library.new_cell("tt_um_ota").add(block)
    library.write_gds(repository / "gds/tt_um_ota.gds")

    job = yaml.safe_load((repository / ".github/workflows/lde.yaml").read_text())["jobs"]["check"]
    [script] = [step["run"] for step in job["steps"] if "BLOCK" in step.get("env", {})]
    (repository / "step.sh").write_text(script)
    [name] = job["strategy"]["matrix"]["block"]
    session.run(Step(f"BLOCK={name} bash -e step.sh  # exit code {code}", None))
    assert len(ElementTree.parse(repository / "lde/ota.xml").findall(".//failure")) == code
