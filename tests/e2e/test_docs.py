"""Runs the commands that the manual shows, and checks its links and its list of keys."""

import json
import os
import re
import subprocess

import harness
import pytest

PAGES = [harness.ROOT / "README.md", *sorted((harness.ROOT / "docs").rglob("*.md"))]
# A fenced block; one whose first line is "# FILE.yaml" or "* FILE.cir" is that file.
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"[#*] (\S+\.(?:yaml|cir|csv))\b")


def name_of(page):
    return str(page.relative_to(harness.ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if "```sh\n" in page.read_text()], ids=name_of)
def test_commands_run(page, tmp_path):
    for folder in ["circuits", "testbenches", "configs", "docs", "tests"]:
        (tmp_path / folder).symlink_to(harness.ROOT / folder)
    (tmp_path / "build").symlink_to(harness.BUILD)
    environment = {**os.environ, "PATH": f"{harness.BUILD}:{os.environ['PATH']}", "HOME": str(tmp_path)}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "sh":
            done = subprocess.run(["bash", "-ec", text], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, text + done.stdout + done.stderr
        elif named := FILE_NAME.match(text):
            if "/" not in named[1]:
                (tmp_path / named[1]).write_text(text)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text()))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_key_is_in_the_reference():
    keys = json.loads((harness.BUILD / "study.schema.json").read_text())["properties"]
    reference = (harness.ROOT / "docs" / "reference.md").read_text()
    assert [key for key in keys if f"`{key}`" not in reference] == []
