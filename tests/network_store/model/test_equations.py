import pytest

from network_store import InputError
from network_store.model.equations import parse_equation


@pytest.mark.parametrize("arrow", ["=", "<=>", "->", "-->", "<->", "⇌", "→", "⇄"])
@pytest.mark.parametrize("gap", [" ", ""])
def test_arrows(arrow, gap):
    assert parse_equation(f"A + A{gap}{arrow}{gap}B") == ((("A", 2),), (("B", 1),))


def test_known_names_settle_equations_without_spaces():
    known = {"H+", "OH-", "H2O", "A", "1a", "2 ring", "ring", "C=C"}
    assert parse_equation("H++OH- = H2O", known)[0] == (("H+", 1), ("OH-", 1))
    assert parse_equation("2A+1a = 2 ring", known) == ((("A", 2), ("1a", 1)), (("2 ring", 1),))
    assert parse_equation("C=C -> ", known) == ((("C=C", 1),), ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A = B = C", "exactly one"),
        ("0.5 A = B", "whole number"),
        ("=", "no species"),
        ("A+B+C = A", "two ways"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_equation(text, {"A", "B", "C", "A+B"})
