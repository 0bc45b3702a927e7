"""Points of the first release are reused, unless they hold a false solution."""

import ctypes
import re
import sqlite3
import struct
from contextlib import closing

import pytest
from test_overnight import query
from test_sim import MOS, column, control

DECK = "* diode-connected\n" + MOS + "i1 0 out {agauss(100u, 5u, 1)}\nm1 out out 0 0 n w=5u l=1u\n"


def checksum(text, key=bytes(16)):
    function = ctypes.CDLL("libxxhash.so.0").XXH3_64bits_withSeed
    function.argtypes, function.restype = [ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64], ctypes.c_int64
    low, high = struct.unpack("QQ", key)
    return function(text.encode(), len(text), low ^ high)


def make_old(folder, planted):
    """Takes from the nominal record the key that the first release lacks, and gives one point these results."""
    with closing(sqlite3.connect(folder / "samples.sqlite")) as store, store:
        (record,) = store.execute("SELECT document FROM checks WHERE name = 'nominal'").fetchone()
        record = re.sub(r"(?m)^planned:.*\n", "", record)
        store.execute("UPDATE checks SET document = ?, checksum = ? WHERE name = 'nominal'", (record, checksum(record)))
        (key,) = store.execute("SELECT key FROM points WHERE id = 9").fetchone()
        if planted:
            store.execute("UPDATE points SET results = ?, checksum = ? WHERE id = 9", (planted, checksum(planted, key)))


@pytest.mark.parametrize("planted", [None, "[-402.3]", '["no_convergence"]'])
def test_old_points_are_reused_unless_one_does_not_repeat(ngcorner, write, planted):
    command = ["mc", write("deck.cir", DECK + control("op", "let vout = v(out)")).name, "-n", 30, "-j", 1]
    first = ngcorner(*command)
    right = column(first, "vout")
    make_old(first.folder, planted)
    rows = query(first.folder, "SELECT results FROM points ORDER BY id")

    second = ngcorner(*command)
    assert second.status == 0 and column(second, "vout") == right
    assert ("do not repeat" in " ".join(second.stderr.split())) == bool(planted)
    assert (second.report["simulations"]["reused"] >= 30) == (not planted)
    assert query(first.folder, "SELECT results FROM points ORDER BY id")[: len(rows)] == rows

    third = ngcorner(*command)
    assert third.report["simulations"]["total"] == 0 and third.stderr == ""
