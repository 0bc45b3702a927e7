"""A caller's own batches on an open deck."""

import subprocess

import harness
import pytest
from test_sim import control

DECK = "* divider\n.param vin=10 load=1k\nv1 in 0 {vin}\nr1 in out {agauss(1k, 10, 1)}\nr2 out 0 {load}\n" + control(
    "op", "let vout = v(out)", "let current = -i(v1)", "print vout current"
)


@pytest.fixture
def client(write, tmp_path):
    """Builds a client of the library, and runs it beside deck.cir."""

    def run(source, *arguments):
        write("deck.cir", DECK)
        sanitized = b"__asan_init" in harness.PROGRAM.read_bytes()
        flags = [f"-I{harness.ROOT}/src", f"-L{harness.BUILD}", f"-Wl,-rpath,{harness.BUILD}", "-lngcorner", "-lm"]
        flags += ["-fsanitize=address,undefined"] if sanitized else []
        subprocess.run(["cc", harness.ROOT / source, *flags, "-o", tmp_path / "client"], check=True)
        return subprocess.run([tmp_path / "client", "deck.cir", *arguments], cwd=tmp_path, capture_output=True, text=True)

    return run


def test_named_points_follow_the_closed_form_and_nothing_is_written(client, tmp_path):
    done = client("tests/e2e/simulation_client.c")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert {path.name for path in tmp_path.iterdir()} == {"deck.cir", "client"}


def test_the_manuals_optimiser_finds_its_root(client):
    done = client("docs/optimiser.c", "load=100:10k", "vout", "7.5")
    assert harness.printed(done.stdout, "load") == pytest.approx([3000], rel=1e-5)
