"""Fixtures of the end-to-end tests."""

import functools

import harness
import pytest


@pytest.fixture
def ngcorner(tmp_path):
    """ngcorner(*arguments) runs the program in tmp_path and gives a harness.Result."""
    return functools.partial(harness.run, cwd=tmp_path)


@pytest.fixture
def write(tmp_path):
    """write(name, text) makes a file in tmp_path and gives its path."""

    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    return write_file


@pytest.fixture
def shared():
    """The folder of reference decks and PDKs, which is not part of the project."""
    if not (harness.SHARED / "cases").is_dir():
        pytest.skip("the reference decks and PDKs are absent; NGCORNER_SHARED names their folder")
    return harness.SHARED
