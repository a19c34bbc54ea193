"""Damages a file for a while, as editing and copying do."""

import re
from contextlib import contextmanager

PIECES = (
    *(
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\r",
        b"\t",
        b"\0",
        b"\xff",
        b"-",
        b"0",
        b"-1",
        b"1e999",
        b"1e300",
        b"nan",
        b"1e-300",
    ),
    *(b"[]", b"{}", b"null", b"true", b"=", b"24:00", b"9999", b"+01:00", b"Z", "²".encode(), b"99999999999999999999"),
)


@contextmanager
def damaged(path, chance):
    original = content = path.read_bytes()
    for _ in range(chance.randint(1, 3)):
        words = [word.span() for word in re.finditer(rb"[\w.]+", content)] or [(0, 0)]
        first, end = chance.choice(words)
        first, end = chance.choice([(first, end), (first, end), (end, end), (first, end + 20), (first, len(content))])
        content = content[:first] + chance.choice(PIECES) + content[end:]
    path.write_bytes(content)
    try:
        yield
    finally:
        path.write_bytes(original)
