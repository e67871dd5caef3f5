"""A run ends by naming the files that it wrote."""

from pathlib import Path


def last_line(result):
    return result.stderr.splitlines()[-1]


def test_the_last_line_names_every_file(run, example):
    design = [example / "amp.gds", example / "amp.spice", "--rules", "demo45"]
    result = run("annotate", *design, "-o", "a.spice", "--report", "a.html", "--report", "a.csv")
    assert last_line(result) == "Wrote a.spice, a.csv and a.html (open it in a browser)."
    limits = ["--constraints", example / "limits.yaml"]
    assert last_line(run("annotate", *design, *limits, "-o", "b", code=1)) == "Wrote b."
    result = run("sample", *design, "--count", "9", "--seed", "1", "-o", "runs")
    assert last_line(result) == "Wrote 9 files in runs."
    result = run("rules", "import", example.parent / "demo45.lib", *design[2:], "-o", "my.yaml")
    assert last_line(result) == "Wrote my.yaml."


def test_what_was_not_written_is_not_named(run, example):
    design = [example / "amp.gds", example / "amp.spice", "--rules", "demo45"]
    assert "Wrote" not in run("annotate", *design).stderr
    assert run("annotate", *design, "-q", "-o", "a.spice").stderr == ""
    assert "Wrote" not in run("annotate", *design, "-o", "a.spice", "--top", "x", code=2).stderr

    netlist = Path(design[1])
    netlist.write_text(
        netlist.read_text().replace(".ends", "MX a b c d demo45_nmos w=1u l=1u\n.ends")
    )
    result = run("annotate", *design, "-o", "a.spice", "--report", "a.json", code=3)
    assert last_line(result) == "Wrote a.json."


def test_temporary_files_are_not_named(run, example, ngspice):
    design = [example / "amp.gds", example / "amp.spice", "--rules", "demo45"]
    bench = ["--bench", example / "offset.spice", "--runs", "2"]
    assert last_line(run("impact", *design, *bench, "--report", "a.json")) == "Wrote a.json."
