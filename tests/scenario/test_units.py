import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfisac import InputError
from nfisac.scenario.units import format_quantity, parse_quantity, with_unit

KINDS = ("length", "frequency", "power", "ratio", "area", "angle", "rate", "number", "count")


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("30 dBm", "power", 1),
        ("−70DBM", "power", 1e-10),
        ("-100 dBW", "power", 1e-10),
        ("5 mW", "power", 5e-3),
        ("5 MW", "power", 5e6),
        ("2 µW", "power", 2e-6),
        ("1 w", "power", 1),
        ("0.5λ", "length", 0.005),
        ("0.5 Lambda", "length", 0.005),
        ("λ/4", "length", 0.0025),
        ("20cm", "length", 0.2),
        ("20\u00a0CM ", "length", 0.2),
        ("0,5 m", "length", 0.5),
        ("0,125 m", "length", 0.125),
        ("30 ghz", "frequency", 3e10),
        ("-20 dB", "ratio", 0.01),
        ("10 dBsm", "area", 10),
        ("2 m²", "area", 2),
        ("1e-3", "number", 1e-3),
        (2.0, "count", 2),
        ("lambda/2", "length", 0.005),
        ("-3λ/4", "length", -0.0075),
        ("3/4 × λ", "length", 0.0075),
        ("½λ", "length", 0.005),
        ("1/3", "number", 1 / 3),
        ("1/4 cm", "length", 0.0025),
        ("1_024", "count", 1024),
        ("pi/6", "angle", math.pi / 6),
        ("−2*π/3 rad", "angle", -2 * math.pi / 3),
        ("30°", "angle", math.pi / 6),
        ("3/2 bit/s/Hz", "rate", 1.5 * math.log(2)),
    ],
)
def test_reads_what_people_type(text, kind, value):
    assert parse_quantity(text, kind, wavelength=0.01) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "kind", "advice"),
    [
        ("5 mw", "power", "mW or MW"),
        ("-100 dB", "power", "dBm or dBW"),
        ("1,000 m", "length", "1000 or 1.000"),
        ("1 000 m", "length", "one plain number"),
        ("10⁻³", "number", "one plain number"),
        ("3 Mm", "length", '"mm"'),
        ("3 W", "length", "not a unit of length"),
        ("λ/0", "length", "λ/2"),
        ("1/2/3", "number", "not a fraction"),
        ("6 dB/2", "ratio", "not a fraction"),
        ("1½", "number", "one plain number"),
        ("pi m", "length", "angles"),
        ("pi deg", "angle", "radians"),
        ("5/2", "count", "whole"),
        (2.5, "count", "whole"),
        (math.nan, "number", "finite"),
        ("9999 dB", "ratio", "too large"),
        (True, "number", "must be a number"),
    ],
)
def test_refuses_with_advice(text, kind, advice):
    with pytest.raises(InputError, match=advice):
        parse_quantity(text, kind, wavelength=0.01)


@given(
    st.text("0123456789.,-−+eE dBmWλπ°_/²µkGHz\n", max_size=14) | st.text(), st.sampled_from(KINDS)
)
def test_any_text_gives_a_finite_number_or_an_input_error(text, kind):
    try:
        assert math.isfinite(parse_quantity(text, kind, wavelength=0.01))
    except InputError as error:
        assert str(error)


@given(st.floats(1e-12, 1e12), st.sampled_from(KINDS[:-1]))
def test_formatted_values_read_back(value, kind):
    assert parse_quantity(format_quantity(value, kind, 15), kind) == pytest.approx(value, rel=1e-11)


def test_only_a_bare_number_takes_an_implied_unit():
    typed = ("20", "1/3", "20 mm", "λ/2", "pi/6", "", "x")
    assert [with_unit(text, "cm") for text in typed] == ["20 cm", "1/3 cm", *typed[2:]]


def test_a_large_count_keeps_every_digit():
    assert parse_quantity(str(2**62 + 1), "count") == 2**62 + 1
