"""Fuzzing. With OBSLEARN_FUZZ_SECONDS, each such test goes on with new seeds for that long."""

import os
import random
import time

import pytest

PIECES = [
    *(bytes([code]) for code in b"\0\"'\n\r,;\t #:-.=/<>[]()%t0\xff"),
    *b"1e308 -1e308 1e-320 inf nan 2024-01-01 0000 9999 24:00 PM Z kW min True MDV time".split(),
    *(word.encode() for word in ("²", "٣", "µs", "°C", "9" * 19, "9" * 400, " " * 3000)),
]


@pytest.fixture
def seeds():
    def seeds(count):
        end = time.monotonic() + float(os.environ.get("OBSLEARN_FUZZ_SECONDS", 0))
        seed = 0
        while seed < count or time.monotonic() < end:
            yield seed
            seed += 1
        print(f"{seed:,} inputs")

    return seeds


@pytest.fixture
def damaged():
    def damaged(content, seed):
        """With stretches cut, copied or replaced, or with one byte replaced throughout."""
        draw, content = random.Random(seed), bytearray(content)
        for _ in range(draw.choice([1, 1, 2, 5, 30])):
            at, source = (draw.randrange(len(content) + 1) for _ in range(2))
            new = draw.choice([b"", *draw.sample(PIECES, 2), content[source : source + 60]])
            if draw.random() < 0.1 and len(new) < 20 and len(content) < 10**5:
                content = content.replace(content[at : at + 1], new)
            else:
                content[at : at + draw.choice([0, 0, 1, 1, 3, 40, 1000])] = new
        return bytes(content)

    return damaged
