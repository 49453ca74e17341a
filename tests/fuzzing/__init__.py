"""A seeded mutation fuzzer for the parsers. From `tests/`: python -m fuzzing --minutes 10"""
