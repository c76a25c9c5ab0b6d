from artifact import latex


def test_text_stays_text():
    assert latex.text(r"5% a_b \input{x}") == r"5\% a\_b \textbackslash{}input\{x\}"


def test_numbers():
    written = [latex.number(value, 1) for value in (1234.56, -2, -0.01, float("nan"))]
    assert written == ["1{,}234.6", r"\ensuremath{-}2.0", "0.0", "--"]


def test_listings():
    assert [latex.listing("abc"[:n]) for n in range(4)] == ["none", "a", "a and b", "a, b and c"]
