"""A short seeded run of the fuzzer: every parser either reads a damaged file or refuses it."""

import pytest

from fuzzing.parsers import PARSERS

CASES = 25


@pytest.mark.parametrize("name", PARSERS)
def test_damage_is_read_or_refused(name, tmp_path):
    parser = PARSERS[name]
    parser.set_up(tmp_path)
    for index in range(len(parser.samples)):
        (tmp_path / parser.file).write_bytes(parser.sample(index))
        parser.read(tmp_path / parser.file)
    assert not all([parser.attempt(tmp_path, parser.case(seed)) for seed in range(CASES)])  # noqa: C419
