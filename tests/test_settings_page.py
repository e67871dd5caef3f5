"""docs/settings.md is current, and lists what the files accept."""

import json
import re

import pytest

from manual import settings_page


def test_the_page_is_current():
    assert settings_page.PATH.read_text() == settings_page.page(), "run python -m manual settings"


def keys_of(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        schema = list(schema.values())
    for part in schema if isinstance(schema, list) else ():
        yield from keys_of(part)


@pytest.mark.parametrize(("part", "flags"), [(1, ()), (2, ("--constraints",))])
def test_it_has_a_row_for_each_key_of_the_schema(run, part, flags):
    text = settings_page.page().split("\n## ")[part]
    schema = json.loads(run("rules", "schema", *flags).stdout)
    assert set(re.findall(r"(?m)^\| `(\w+)` \|", text)) == set(keys_of(schema))


def test_a_row_gives_the_unit_the_limit_and_the_default():
    assert "| `scref` | number in metres, above 0 | `1u` |" in settings_page.page()
