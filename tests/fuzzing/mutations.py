"""Seeded damage to a file: to its bytes, its words and its lines."""

import re

_WORDS = [
    *(
        b"",
        b"0",
        b"-1",
        b"1",
        b"2",
        b"3",
        b"-0",
        b"0.5",
        b"1,5",
        b"2147483648",
        b"99999999999",
        b"9" * 25,
        b"9" * 5000,
    ),
    *(
        b"1e308",
        b"-1e308",
        b"1e-320",
        b"1e999",
        b"1D2",
        b"nan",
        b"inf",
        b"-9999",
        b"0x10",
        b"1_0",
        b"true",
        b"null",
    ),
    *(
        b"[]",
        b"{}",
        b'""',
        b"[[1]]",
        b"[" * 3000,
        b"=1+1",
        b"../x",
        b"%s{0}",
        b"0001-01-01",
        b"9999-12-31",
        b"x" * 9000,
    ),
    *(word.encode() for word in ("²", "٣", "ß", "\u2028", "\U0001f41f")),
]
_BYTES = [bytes([byte]) for byte in b"\0\xff\x7f\x80\n\r\t \"',;.:=-+#$&/\\()[]{}<>"]
_BYTES += [
    b"\xff\xff\xff\x7f",
    b"\x7f\xff\xff\xff",
    b"\xff\xff\xff\xff",
    b"\0\0\0\0",
    b"\xff\xfe",
    b"\x7f\xf0\0\1",
]
_WORD = re.compile(rb'"[^"\n]{0,40}"|[-+.\w]+')


def mutated(content, random):
    for _ in range(random.choice((1, 1, 1, 2, 2, 3, 6))):
        content = random.choice((_change_word, _change_word, _change_word, _change_bytes, _change_lines))(
            content, random
        )
    return content[: random.randrange(len(content) + 1)] if random.random() < 0.08 else content


def _change_word(content, random):
    words = list(_WORD.finditer(content))
    if not words:
        return content
    word = random.choice(words)
    new = random.choice(words)[0] if random.random() < 0.4 else random.choice(_WORDS)
    return content[: word.start()] + new + content[word.end() :]


def _change_bytes(content, random):
    at = random.randrange(len(content) + 1)
    new = random.choice(_BYTES) if random.random() < 0.7 else random.randbytes(random.randrange(5))
    return (
        content[:at] + new + content[at + random.choice((0, 1, len(new), len(new), random.randrange(20))) :]
    )


def _change_lines(content, random):
    lines = content.split(b"\n")
    line = lines.pop(random.randrange(len(lines)))
    for _ in range(random.choice((0, 1, 2))):
        lines.insert(random.randrange(len(lines) + 1), line)
    return b"\n".join(lines)
