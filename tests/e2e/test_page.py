"""report.html, from every command, and as headless Chromium lays it out."""

import json
import math
import os
import re
import shutil
import subprocess
from html import unescape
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

RC = """* low pass
.param r=1k
v1 in 0 dc 0 ac 1 pulse(0 1 0 1n 1n 1 2)
r1 in mid {r*agauss(1,0.02,1)}
c1 mid 0 1n
e1 copy 0 mid 0 100
r2 copy out 1k
c2 out 0 10n
.control
ac dec 20 100 100meg
meas ac gain find vdb(out) at=1k
meas ac ugf when vdb(out)=0
meas ac phase find vp(out) when vdb(out)=0
let pm = 180 + phase*180/pi
print pm
.endc
.end
"""

# Appended to a copy of the page. Its policy, which admits only the page's own script, is widened by a nonce.
PROBE = """<script nonce="probe">{
const header = [...document.querySelectorAll('thead th')].find(cell => cell.textContent === 'Spec');
const specs = () => [...header.closest('table').tBodies[0].rows].map(row => row.cells[1].textContent[0] ?? '');
header.click();
const rising = specs();
header.click();
const falling = specs();

const series = document.querySelector('.points[data-points]'), start = series.getPointAtLength(0);
const at = new DOMPoint(start.x, start.y).matrixTransform(series.getScreenCTM());
series.ownerSVGElement.dispatchEvent(new PointerEvent('pointermove', {clientX: at.x, clientY: at.y}));
const tip = document.querySelector('.tip')?.textContent, pointed = series.dataset.points.split(' ')[0];

const plots = [...document.querySelectorAll('.plot')];
const outside = [...document.querySelectorAll('.plot text')].filter(text => {
  const box = text.getBoundingClientRect(), plot = text.closest('svg').getBoundingClientRect();
  return box.width > 0 && (box.left < plot.left - 8 || box.right > plot.right + 8);
});
document.body.textContent = JSON.stringify({
  plots: plots.filter(plot => plot.getBoundingClientRect().width > 300).length,
  outside: outside.map(text => text.textContent),
  scrolls: document.documentElement.scrollWidth > window.innerWidth,
  rising, falling, tip, pointed,
  foreign: document.querySelectorAll('img').length,
});
}</script>"""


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


def figures(page):
    return {(words(section.find("h2")), words(figure.find("figcaption"))): figure
            for section in page.iter("section") for figure in section.iter("figure")}  # fmt: skip


def points(figure):
    """The values of a figure's first series."""
    pairs = figure.find(".//path[@data-points]").get("data-points").split()
    return [tuple(map(float, pair.split(","))) for pair in pairs]


def spot(figure):
    """The values at which a figure's first measured point is marked."""
    place = re.match(r"M([\d.]+) ([\d.]+)", figure.find(".//path[@class='spot s0']").get("d")).groups()
    values = []
    for axis, pixel in zip(json.loads(figure.find("svg").get("data-axes")), map(float, place)):
        value = axis["low"] + (axis["high"] - axis["low"]) * (pixel - axis["start"]) / (axis["end"] - axis["start"])
        values.append(10**value if axis["log"] else value)
    return values


def test_an_ac_measure_is_marked_on_a_bode_plot(ngcorner, write):
    specs = ["--spec", "pm>=10", "--spec", "ugf>=400k", "--spec", "gain>=39"]
    result = ngcorner(write("rc.cir", RC), "--range", "r=800:1200", *specs, "--values-only", "-j", 1)
    plots, nominal = figures(page_of(result)), {name: m["nominal"] for name, m in result.report["measures"].items()}
    for frequency, decibels in points(plots["pm", "Magnitude of v(out)"]):
        poles = math.hypot(1, 2e-6 * math.pi * frequency) * math.hypot(1, 2e-5 * math.pi * frequency)
        assert decibels == pytest.approx(20 * math.log10(100 / poles), abs=0.02)
    phase = plots["pm", "Phase of v(out)"]
    assert spot(phase) == pytest.approx([nominal["ugf"], nominal["pm"] - 180], rel=0.01)
    assert "limit −170°" in words(phase) and "limit 400 kHz" in words(plots["ugf", "Magnitude of v(out)"])
    assert spot(plots["gain", "Magnitude of v(out)"]) == pytest.approx([1e3, nominal["gain"]], rel=0.01)
    assert [x for x, _ in points(plots["ugf", "Against r"])] == [800, 1000, 1200]


def test_monte_carlo_shows_its_misses_once_and_in_red(ngcorner, write):
    twice = ["--measure", "twice=2*v(out)"]
    result = ngcorner("mc", write("divider.cir", DIVIDER), "-n", 100, "--spec", "vout>=4.95", *twice, "-j", 1)
    page, count = page_of(result), result.report["yield"]["failure"]["count"]
    assert result.status == 0 and datasheet(page)[0]["Result"] == f"✗ {count} fail"
    assert page.find(".//tbody/tr").get("class") == "missed" and f"{count} of 100 samples fail" in result.stdout
    assert sum("Cpk" in words(table) for table in page.iter("table")) == 1
    plots = figures(page)
    pair = plots["Measures against each other", "twice against vout (correlation 1.00)"]
    assert all(y == pytest.approx(2 * x, rel=1e-3) for x, y in points(pair))
    against = [plot for (measure, title), plot in plots.items() if measure == "vout" and title.startswith("Against")]
    assert [len(points(plot)) for plot in against] == pytest.approx([100 - count] * 2, abs=3)


def test_the_table_of_corners_marks_its_misses(ngcorner, write):
    result = ngcorner("corners", write("divider.cir", DIVIDER), "--range", "v1=9:11", "--spec", "vout>=4.9", "-j", 1)
    page = page_of(result)
    assert datasheet(page)[0]["Result"] == "✗ fails at 1 corner"
    table = page.find(".//section//table")
    assert [[words(cell) for cell in row] for row in table.iter("tr")] == [
        ["Corner", "v1", "vout"],
        ["c1", "9", "✗ 4.5 V"],
        ["c2", "10", "5 V"],
        ["c3", "11", "5.5 V"],
    ]
    assert all((result.folder / link.get("href")).exists() for link in table.iter("a"))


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
    keys = {"deck": "divider.cir", "specs": ["vout>=900m", "vout<=5.1"], "units": {"vout": HOSTILE}}
    study = write(f"{HOSTILE}.yaml", json.dumps(keys))
    result = ngcorner("mc", study, "-n", 200)
    page = page_of(result)
    assert words(page.find(".//h1")) == study.name and datasheet(page)[0]["Nominal"] == f"5 {HOSTILE}"

    html = (result.folder / "report.html").read_text().replace("script-src", "script-src 'nonce-probe'")
    probed = write("probed.html", html.replace("</body>", f"{PROBE}</body>"))
    dumped = re.search("<body>(.*)</body>", chromium(probed, "--dump-dom", "--window-size=500,800"), re.DOTALL)
    seen = json.loads(unescape(dumped[1]))
    assert (seen.pop("rising"), seen.pop("falling")) == (["≥", "≤", ""], ["≤", "≥", ""])
    x, y = seen.pop("pointed").split(",")
    assert seen.pop("tip").splitlines()[1:] == [f"vout: {x} {HOSTILE}", f"sigma: {y}"]
    assert seen == {"plots": len(page.findall(".//figure/svg")), "outside": [], "scrolls": False, "foreign": 0}

    chromium(result.folder / "report.html", f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 2


def test_campaign_leads_to_each_analysis(ngcorner, write):
    write("divider.cir", DIVIDER)
    study = "campaign:\n  a b: {deck: divider.cir, command: worst, specs: [vout>=4]}\n"
    result = ngcorner(write("night.yaml", study))
    section = page_of(result).find(".//section")
    assert (result.folder / unquote(section.find(".//a").get("href"))).read_text().startswith("<!DOCTYPE html>")
    assert datasheet(section)[0]["Distance"] == "> 10 σ"
