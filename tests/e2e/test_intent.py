"""Units of limits, the opening lines, and the check that what was asked to vary moves a measure."""

import csv
import re

import pytest
import yaml

AMPLIFIER = """* one pole, with a unity-gain frequency of 10 MHz and an offset
.param vcc=5 rl=2meg
vcc vcc 0 {vcc}
rl vcc 0 {rl}
vin in 0 dc {agauss(13u, 2.6m, 1)} ac 1
g1 0 out in 0 1m
r1 out 0 1meg
c1 out 0 15.9155p
.control
op
let bias = v(vcc)
let vos = v(in)
let idd = -i(vcc)
let power = v(vcc) * idd
let share = v(in) / v(vcc)
let percent = 80 * v(vcc) / 5
print vos idd
ac dec 20 1 1g
meas ac ugf when vdb(out)=0
.endc
.end
"""


def words(text):
    return " ".join(text.split())


@pytest.fixture
def amplifier(write):
    return write("amplifier.cir", AMPLIFIER)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--spec", "ugf>=30M"], "write 30Meg for mega, or 30m for milli"),
        (["--spec", "bias>=3.3A"], "'bias' is in V, and its limit 3.3A is not"),
        (["--spec", "percent>=70%"], "write 70 if the value is already in %"),
        (["--range", "rl=1M:4M"], "write 1Meg for mega"),
        (["--set", "rl=1M"], "write 1Meg for mega"),
        (["--min-yield", "99.9"], "write a % after it"),
    ],
)
def test_a_slip_of_units_is_refused(ngcorner, amplifier, options, message):
    result = ngcorner("mc", amplifier, "-n", 4, "-j", 1, *options)
    assert result.status == 2
    assert message in words(result.stderr)
    assert not (result.folder / "report.yaml").exists()


def test_limits_take_their_measures_units(ngcorner, amplifier, write):
    study = write("s.yaml", "deck: amplifier.cir\nspecs: [-20M <= vos <= 20 mV, power <= -10dBm]\nunits: {percent: '%'}")
    options = ["--spec", "ugf>=5MHz", "--spec", "share<=1%", "--spec", "percent>=70%", "--min-yield", "50%"]
    result = ngcorner("mc", study, "-n", 20, "-j", 1, "--range", "vcc=10%", *options)
    assert (result.status, result.stderr) == (0, "")
    report = result.report
    limits = {(name, side): m[side]["limit"] for name, m in report["measures"].items() for side in ("min", "max") if "limit" in m.get(side, {})}
    assert limits == pytest.approx(
        {("vos", "min"): -0.02, ("vos", "max"): 0.02, ("power", "max"): 1e-4, ("ugf", "min"): 5e6, ("share", "max"): 0.01, ("percent", "min"): 70}
    )
    assert report["min_yield"] == 0.5
    assert "vcc 4.5 to 5.5" in result.stdout


@pytest.mark.parametrize(("spec", "warned"), [("ugf>=30", True), ("idd<=3", True), ("vos<=10", True), ("idd<=3m", True), ("share<=1", False), ("vos<=10m", False)])
def test_an_absurd_limit_gets_a_warning(ngcorner, amplifier, spec, warned):
    result = ngcorner("mc", amplifier, "-n", 10, "-j", 1, "--spec", spec)
    assert result.status == 0
    assert ("check the limit's suffix" in words(result.stderr)) == warned


BOARD = """* c1 and vaux reach the circuit but no measure; the gain matters only with the offset
.param gain=10 sw_mismatch=1
v1 in 0 {agauss(0, 1m, 1) * sw_mismatch}
e1 amp 0 in 0 {gain}
r1 amp out 1k
r2 out 0 1k
c1 out 0 1n
vaux aux 0 1
raux aux 0 1k
.control
op
print v(out)
.endc
.end
"""
ASKED = ["--range", "gain=5:20", "--range", "vaux=1:2", "--range", "temp=0,27,85", "--vary", "r?=1%", "--vary", "c*=5%"]


@pytest.mark.parametrize("command", [["worst"], ["inspect"], ["yield", "--spec", "v(out)<=25m"]])
def test_what_moves_no_measure_is_named(ngcorner, write, command):
    result = ngcorner(command[0], write("board.cir", BOARD), *command[1:], *ASKED, "-j", 1)
    idle = re.findall(r"the \w+ of '(\S+)' moves no measure", " ".join(result.report["warnings"]))
    assert sorted(idle) == ["c*", "temp", "vaux"]


def test_the_check_adds_no_sample_and_little_cost(ngcorner, write):
    deck = write("board.cir", BOARD)
    plain = ngcorner("mc", deck, "-n", 30, "-j", 1, output="plain")
    result = ngcorner("mc", deck, "-n", 30, "-j", 1, "--vary", "c*=5%")
    assert "the tolerance of 'c*' moves no measure" in words(result.stderr)
    assert result.report["simulations"]["total"] <= plain.report["simulations"]["total"] + 5
    with (plain.folder / "samples.csv").open() as first, (result.folder / "samples.csv").open() as second:
        assert len(list(csv.reader(first))) == len(list(csv.reader(second)))


def test_a_run_opens_with_what_varies(ngcorner, write):
    result = ngcorner("inspect", write("board.cir", BOARD), *ASKED)
    opening = [
        "Statistics: 0 process and 1 mismatch variable.",
        "Ranges: gain 5 to 20; vaux 1 to 2; temp 0, 27, 85.",
        "Tolerance r?=1%: r1, r2.",
        "Tolerance c*=5%: c1.",
    ]
    assert result.stdout.splitlines()[:4] == result.report["opening"] == opening
    assert re.search(r"^\S+ +normal +1 mV ", result.stdout, re.MULTILINE)
    assert max(map(len, result.stdout.splitlines())) <= 80


def test_init_proposes_limits_from_the_spread(ngcorner, amplifier, tmp_path):
    assert ngcorner("init", amplifier, "--range", "vcc=4:6", "-j", 1, output="a.yaml").status == 0
    text = (tmp_path / "a.yaml").read_text()
    low, high = re.search(r"# - '?(-[\d.]+)m<=vos<=([\d.]+)m", text).groups()
    assert -6 * 2.6 < float(low) < -3 * 2.6
    assert 3 * 2.6 < float(high) < 6 * 2.6
    study = yaml.safe_load(re.sub(r"^  # - ", "  - ", text, flags=re.MULTILINE))
    (tmp_path / "b.yaml").write_text(yaml.safe_dump(study))
    result = ngcorner(tmp_path / "b.yaml", "--first-order", "-j", 1)
    assert (result.status, result.report["warnings"]) == (0, [])
