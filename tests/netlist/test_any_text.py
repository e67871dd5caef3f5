"""Any text gives a result or a clean error."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ldeannotate
from ldeannotate.spice.expressions import ExpressionError, Scope
from tests.support.drawing import INVERTER, NFET, inverter

WORDS = [
    *(
        ".subckt .ends .param .include .lib .endl .global .option .if .else .endif .func .control"
    ).split(),
    *(
        "X1 M2 R3 V4 top a y vss / + * $ ; = ( ) { } ' \" , w=1 l=0.15 m=2 nf=3 m=0.5 w={k} k=2"
    ).split(),
    *(
        "scale=1u",
        "delvto=1m",
        "sa=",
        "$PINS",
        "$X=1 $Y=2",
        "1e999",
        "t.spice",
        NFET,
        "\n",
        "\n",
        "\n+",
        "\r",
        "\x85",
        "\x1c",
    ),
]
pieces = st.lists(st.sampled_from(WORDS) | st.text(max_size=3), max_size=8).map(" ".join)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("any")
    inverter().save(path / "t.gds")
    return path


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.integers(0, len(INVERTER)), st.integers(0, 9), pieces), max_size=3),
    st.booleans(),
)
def test_damaged_netlists(folder, damage, split):
    text = INVERTER
    for at, length, new in damage:
        text = text[:at] + new + text[at + length :]
    (folder / "t.spice").write_text(text)
    options = ldeannotate.Options(allow_unmatched=True, fingers="split" if split else "keep")
    with contextlib.suppress(ldeannotate.InputError):
        assert (
            b"Annotated by"
            in ldeannotate.annotate(
                folder / "t.gds", folder / "t.spice", "sky130", options=options
            ).netlist
        )


@given(st.binary(max_size=60))
def test_any_bytes(folder, data):
    (folder / "t.spice").write_bytes(data)
    with pytest.raises(ldeannotate.InputError):
        ldeannotate.annotate(folder / "t.gds", folder / "t.spice", "sky130")


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from(
            "a b 0 2 1e308 .5u + - * / ** ^ ( ) ? : , && < sqrt pow max f { } '".split()
        )
        | st.text(max_size=2)
    )
)
def test_any_expression(tokens):
    with contextlib.suppress(ExpressionError):
        assert math.isfinite(
            Scope({"a": "b", "b": "a"}, None, {"f": (["x"], "f(x)+f(x)")}).evaluate(
                " ".join(tokens)
            )
        )


arithmetic = st.recursive(
    st.integers(1, 9).map(str),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*/"), inner)
        | inner.map("({})".format)
        | inner.map("-{}".format)
    ),
)


@given(arithmetic)
def test_arithmetic_is_pythons(text):
    with contextlib.suppress(ZeroDivisionError):
        expected = eval(text)
        assert Scope({}).evaluate(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2**2", -4),
        ("2^3^2", 512),
        ("1meg/1k", 1000),
        ("1mil", 25.4e-6),
        ("0?1:0?2:3", 3),
        ("int(7/2)", 3),
    ],
)
def test_known_values(text, value):
    assert Scope({}).evaluate(text) == pytest.approx(value)


@pytest.mark.parametrize("text", ["__import__('os').getcwd()", "(" * 5000 + "1", "9**9**9", "1/0"])
def test_expressions_are_never_run(text):
    with pytest.raises(ExpressionError):
        Scope({}).evaluate(text)
