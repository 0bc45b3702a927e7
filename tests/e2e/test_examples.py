"""The studies in configs, and the circuits under them."""

import bisect
import itertools
import re
import shutil

import harness
import pytest
import yaml

CONFIGS = harness.ROOT / "configs"
NOMINAL = ".param process=0 mismatch=0"
# Statistical and operating variables.
COUNTS = {
    "miller_ota": (26, 3),
    "folded_cascode": (42, 3),
    "opamp": (50, 0),
    "sram_margins": (46, 0),
    "sram_cell": (22, 0),
    "sram_read_modes": (264, 3),
    "adder_modes": (458, 3),
    "adder_corner": (34, 0),
    "sram_read_modes_local": (3400, 3),
    "adder_leakage": (0, 5),
}
AMPLIFIERS = ["miller_ota", "folded_cascode"]


def study_of(name):
    return yaml.safe_load((CONFIGS / f"{name}.yaml").read_text())


@pytest.fixture
def simulate(tmp_path):
    """simulate(deck, cards, edits) is what plain ngspice prints for a changed copy of a testbench."""
    numbers = itertools.count()

    def run(deck, cards=NOMINAL, edits=()):
        root = tmp_path / f"copy{next(numbers)}"
        for folder in ("circuits", "testbenches"):
            shutil.copytree(harness.ROOT / folder, root / folder)
        for old, new in edits:
            holders = [path for path in (root / "testbenches").glob("*/*") if old in path.read_text()]
            assert holders, old
            for path in holders:
                path.write_text(path.read_text().replace(old, new))
        path = root / "testbenches" / deck
        path.write_text(path.read_text().removesuffix(".end\n") + f"{cards}\n.options num_threads=1\n.end\n")
        return harness.ngspice(path)

    return run


@pytest.mark.parametrize("name", COUNTS)
def test_study_has_its_variables_and_the_nominal_values_of_plain_ngspice(ngcorner, simulate, name):
    result = ngcorner("inspect", CONFIGS / f"{name}.yaml", "-j", 1)
    assert result.status == 0, result.stderr
    report, study = result.report, study_of(name)
    assert (report["variables"]["statistical"], report["variables"]["operating"]) == COUNTS[name]
    assert set(report["measures"]) == set(study["units"])
    output = "".join(map(simulate, study.get("testbenches") or [study["deck"]]))
    for measure, entry in report["measures"].items():
        assert entry["nominal"] == pytest.approx(harness.printed(output, measure)[0], rel=1e-3, abs=0), measure


@pytest.mark.parametrize("name", [name for name in COUNTS if name not in AMPLIFIERS and "local" not in name and "leakage" not in name])
def test_study_simulates_at_three_times_its_variation(ngcorner, name):
    scales = ["--set", "process=3"] + ([] if name == "adder_corner" else ["--set", "mismatch=3"])
    result = ngcorner("mc", CONFIGS / f"{name}.yaml", "-n", 6, "-j", 1, *scales)
    assert result.status == 0, result.stderr
    assert result.report["simulations"]["failed"] == 0
    assert all(measure["std"] > 0 for measure in result.report["measures"].values())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), [("miller_ota", []), ("folded_cascode", ["--values-only"])])
def test_amplifier_meets_its_specs(ngcorner, name, options):
    result = ngcorner(CONFIGS / f"{name}.yaml", "-j", 1, *options)
    assert result.status == 0, result.stdout + result.stderr
    assert result.report["simulations"]["failed"] == 0
    measures = result.report["measures"].values()
    sides = [measure[side] for measure in measures for side in ("min", "max") if side in measure]
    assert len(sides) == {"miller_ota": 11, "folded_cascode": 17}[name]
    assert all(side["met"] and (options or 3.9 < side["distance"] < 6) for side in sides)


@pytest.mark.parametrize("name", AMPLIFIERS)
@pytest.mark.parametrize("corner", ["tt", "ss", "ff", "sf", "fs"])
def test_amplifier_stays_saturated_over_its_ranges(simulate, name, corner):
    devices = re.findall(r"^x\w+", (harness.ROOT / "circuits" / f"{name}.cir").read_text(), re.MULTILINE)
    ranges = study_of(name)["ranges"]
    script = [NOMINAL, ".control"]
    for vdd, temp, ibias in itertools.product(ranges["vdd"], ranges["temp"], ranges["ibias"]):
        script += [f"alter vdd {vdd}", f"alter vmid {vdd / 2}", f"alter ibias {ibias}"]
        script += [f"option temp={temp}", "op"]
        for device in devices:
            script += [f"let room = @m.xdut.{device}.m1[vds] - @m.xdut.{device}.m1[vdsat]", "print room"]
    edits = [("generic.lib statistical", f"generic.lib {corner}"), (".include ../ota/ac.inc", "")]
    rooms = harness.printed(simulate(f"{name}/ac.cir", "\n".join([*script, ".endc"]), edits), "room")
    assert len(rooms) == 8 * {"miller_ota": 8, "folded_cascode": 16}[name]
    assert min(rooms) > 0.03


@pytest.mark.parametrize(
    ("deck", "coarse", "fine", "measures"),
    [
        ("miller_ota/ac.cir", "ac dec 25 ", "ac dec 200 ", "ugbw pm"),
        ("miller_ota/swing.cir", "", "", "swing"),
        ("miller_ota/step.cir", "tran 2n ", "tran 0.2n ", "settle_rise settle_fall slew_rise slew_fall"),
        ("sram/read_path.cir", ".tran 15p 3n", ".tran 2p 3n\n.options bypass=0", "delay"),
        ("adder/a0_to_s7.cir", ".tran 20p 4n", ".tran 4p 4n\n.options bypass=0", "delay"),
    ],
)
def test_coarse_steps_cost_under_one_percent(simulate, deck, coarse, fine, measures):
    edits = [(coarse, fine)] if coarse else [("0.9 0.02", "0.9 0.002"), ("slope[45]", "slope[450]")]
    quick, careful = simulate(deck), simulate(deck, edits=edits)
    for measure in measures.split():
        expected = harness.printed(careful, measure)[0]
        assert harness.printed(quick, measure)[0] == pytest.approx(expected, rel=0.01, abs=0), measure


@pytest.mark.parametrize(("deck", "measure"), [("sram/hold.cir", "snm"), ("sram/read.cir", "read_margin")])
def test_margin_is_the_noise_that_flips_the_cell(simulate, deck, measure):
    """Iterates the half cell's transfer curve with series noise at both gates."""
    margin = harness.printed(simulate(deck), measure)[0]
    edits = [
        ("eleft  q    qb_in u 0 {vdd}", "eleft qb_in 0 u 0 1"),
        ("dc vu -0.7 0.7 0.025", "dc vu -0.6 1.8 0.002\nprint v(q)"),
    ]
    rows = re.findall(r"^\d+\t(\S+)\t(\S+)", simulate(deck, edits=edits), re.MULTILINE)
    inputs, outputs = ([float(row[k]) for row in rows] for k in (0, 1))

    def holds(noise):
        low = 0.0
        for _ in range(200):
            high = outputs[bisect.bisect(inputs, low + noise)]
            low = outputs[bisect.bisect(inputs, high - noise)]
        return low < high

    assert holds(margin - 0.004) and not holds(margin + 0.004)
