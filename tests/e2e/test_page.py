"""report.html, from every command, and as headless Chromium lays it out."""

import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

DIVIDER = """* divider
.param top=agauss(1k,10,1) bottom=agauss(1k,10,1)
v1 in 0 10
r1 in out {top}
r2 out 0 {bottom}
.control
op
let vout = v(out)
print vout
.endc
.end
"""
FORMULA = """uncertain:
  x: {uniform: [0, 1]}
  t: {interval: [0, 1]}
dependence: unknown
formulas: {vout: x + t}
specs: [vout<=1.9]
"""
HOSTILE = "<img src=x onerror=\"document.title='run'\">&amp;"

# Appended to a copy of the page, whose own policy lets no script run.
PROBE = """<script>
const plots = [...document.querySelectorAll('.plot')];
const outside = [...document.querySelectorAll('.plot text')].filter(text => {
  const box = text.getBoundingClientRect(), plot = text.closest('svg').getBoundingClientRect();
  return box.width > 0 && (box.left < plot.left - 8 || box.right > plot.right + 8);
});
document.body.textContent = JSON.stringify({
  plots: plots.filter(plot => plot.getBoundingClientRect().width > 300).length,
  outside: outside.map(text => text.textContent),
  scrolls: document.documentElement.scrollWidth > window.innerWidth,
  foreign: document.querySelectorAll('img').length,
});
</script>"""


def page_of(result):
    """The page as a tree. It is well-formed XML, so no text in it has opened or closed an element."""
    assert result.status in (0, 1), result.stderr
    page = ElementTree.parse(result.folder / "report.html").getroot()
    assert len(page.findall(".//script")) == 1
    for element in page.iter():
        assert element.tag not in ("img", "link", "iframe")
        assert not any(name == "src" or name.startswith("on") for name in element.attrib)
        assert element.get("href", "#").startswith(("#", "./"))
        assert not re.search("nan|inf", element.get("d", ""))
    return page


def words(element):
    return "".join(element.itertext()).replace("\xa0", " ")


def datasheet(page):
    table = page.find(".//table")
    assert table.get("class") == "datasheet"
    headers, *rows = ([words(cell) for cell in row] for row in table.iter("tr"))
    return [dict(zip(headers, row)) for row in rows]


@pytest.fixture
def chromium(tmp_path):
    """chromium(page, *options) is what the browser prints for a local file."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}"] + (["--no-sandbox"] if os.geteuid() == 0 else [])

    def run(page, *options):
        command = [program, *flags, *options, page.as_uri()]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout

    return run


def test_page_opens_with_the_datasheet(ngcorner, write):
    write("divider.cir", DIVIDER)
    study = "deck: divider.cir\nspecs: [vout>=4.85, vout<=5.05]\nunits: {vout: V}\nseed: 7\n"
    result = ngcorner(write("study.yaml", study), "--first-order")
    page = page_of(result)
    low, high = datasheet(page)[:2]
    assert low == {
        "Measure": "vout",
        "Spec": "≥ 4.85 V",
        "Nominal": "5 V",
        "Worst": "4.894 V",
        "Margin": "+43.9 mV",
        "Distance": "4.24 σ",
        "Yield": "99.9989 %",
        "Result": "✓ pass",
    }
    assert (high["Distance"], high["Result"]) == ("1.41 σ", "✗ fail")
    assert "A spec is missed" in words(page.find(".//header"))
    facts = [words(fact) for fact in page.iter("dd")]
    assert result.report["run"]["command"] in facts and "7" in facts
    links = [link.get("href") for link in page.iter("a") if link.get("href").startswith("./")]
    assert "./corners/vout.min.cir" in links and all((result.folder / link).exists() for link in links)


@pytest.mark.parametrize(
    ("arguments", "column"),
    [
        (["inspect", "divider.cir"], "Nominal"),
        (["mc", "divider.cir", "-n", 200, "--spec", "vout>=4.95"], "Deviation"),
        (["yield", "divider.cir", "--spec", "vout>=4.85", "--accuracy", 0.3], "Yield"),
        (["fit", "divider.cir", "-n", 40], "Model error"),
        (["bounds", "formula.yaml"], "Median"),
    ],
)
def test_every_command_writes_a_page(ngcorner, write, arguments, column):
    write("divider.cir", DIVIDER)
    write("formula.yaml", FORMULA)
    page = page_of(ngcorner(*arguments))
    assert datasheet(page)[0][column]
    assert arguments[0] == "inspect" or page.find(".//figure/svg") is not None


def test_comparison_has_a_page(ngcorner, write):
    deck = write("divider.cir", DIVIDER)
    folders = [ngcorner(deck, "--sigma", sigma, output=f"at{sigma}").folder for sigma in (3, 4)]
    page = page_of(ngcorner("compare", *folders))
    assert "vout" in words(page.find(".//table")) and page.find(".//figure/svg") is not None


def test_page_does_not_grow_with_the_samples(ngcorner, write):
    deck = write("divider.cir", DIVIDER)
    few, many = (ngcorner("mc", deck, "-n", n, output=f"n{n}").folder / "report.html" for n in (1000, 10000))
    assert many.stat().st_size < min(1.5 * few.stat().st_size, 60_000)


@pytest.mark.slow
def test_hostile_text_stays_text_and_the_page_fits_and_prints(ngcorner, write, chromium, tmp_path):
    write("divider.cir", DIVIDER)
    keys = {"deck": "divider.cir", "specs": ["vout>=4.9"], "units": {"vout": HOSTILE}}
    study = write(f"{HOSTILE}.yaml", json.dumps(keys))
    result = ngcorner("mc", study, "-n", 200)
    page = page_of(result)
    assert words(page.find(".//h1")) == study.name and datasheet(page)[0]["Nominal"] == f"5 {HOSTILE}"

    html = re.sub("<meta http-equiv[^>]*>", "", (result.folder / "report.html").read_text())
    probed = write("probed.html", html.replace("</body>", f"{PROBE}</body>"))
    seen = re.search("<body>(.*)</body>", chromium(probed, "--dump-dom", "--window-size=1000,800"), re.DOTALL)
    plots = len(page.findall(".//figure/svg"))
    assert seen and json.loads(seen[1]) == {"plots": plots, "outside": [], "scrolls": False, "foreign": 0}

    chromium(result.folder / "report.html", f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 2


def test_campaign_leads_to_each_analysis(ngcorner, write):
    write("divider.cir", DIVIDER)
    study = "campaign:\n  a b: {deck: divider.cir, command: worst, specs: [vout>=4]}\n"
    result = ngcorner(write("night.yaml", study))
    section = page_of(result).find(".//section")
    assert (result.folder / unquote(section.find(".//a").get("href"))).read_text().startswith("<!DOCTYPE html>")
    assert datasheet(section)[0]["Distance"] == "> 10 σ"
