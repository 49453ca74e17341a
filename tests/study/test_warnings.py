from ecohydro.study.warnings import merged_warnings


def test_warnings_that_differ_only_in_percentages_become_one_with_the_range():
    assert merged_warnings(
        {
            "a": [("Trout", "9% is too deep and 5 % too fast."), ("Reach", "Q is 3 m3/s.")],
            "b": [("Trout", "41% is too deep and 5 % too fast."), ("Reach", "Q is 4 m3/s.")],
        }
    ) == (
        "Trout: 9 to 41% is too deep and 5 % too fast.",
        "Reach (a): Q is 3 m3/s.",
        "Reach (b): Q is 4 m3/s.",
    )


def test_signed_percentages_are_never_merged():
    assert (
        len(merged_warnings({"a": [("Trout", "It moves by -5 %.")], "b": [("Trout", "It moves by -15 %.")]}))
        == 2
    )
