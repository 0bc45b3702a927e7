"""Other designers' testbenches, unedited, under inspect, mc and worst, against plain ngspice."""

from __future__ import annotations

import argparse
import math
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import harness


@dataclass
class Case:
    deck: str
    measure: str
    one_pass: str  # of the author's loop, for plain ngspice
    options: list[str] = field(default_factory=list)
    ranges: list[str] = field(default_factory=list)  # for `worst`
    samples: int = 10
    reference: tuple[float, float, int] | None = None  # mean, deviation and number of ngspice's own draws


def transient(deck: str, name: str, analysis: str, measure: str, ranges: list[str] | None = None) -> Case:
    one_pass = f"{analysis}\nmeas tran {name} {measure}"
    return Case(deck, name, one_pass, ["--measure", f"{name}=tran {measure}"], ranges or [])


FLIP = ("flip", "tran 10n 0.01m", "when v(out)=1.65 rise=1")
CASES = {
    "sky130_ota_offset": Case(
        "field/sky130_ota_offset/montecarlo_mismatch_sim.spice",
        "vdiff",
        "op\nlet vdiff = v(vm,vcm)\nprint vdiff",
        samples=3000,
        reference=(-5.1e-3, 5.06e-3, 3000),
    ),
    "sky130_comparator": transient(
        "field/sky130_comparator/test_comparator.spice",
        "idd",
        "tran 0.1n 250n uic",
        "avg i(vvcc)",
        ["vccgauss=1.7:1.9", "vdlgauss=0.6:1.2", "tempgauss=0:85"],
    ),
    "sky130_bandgap": transient(
        "field/sky130_bandgap/bandgap_1v_v01_transient_gauss.spice",
        "vref",
        "set temp=27\ntran 0.05u 150u",
        "find v(vbg) at=140u",
    ),
    "gf180_comparator": transient("field/gf180_comparator/bench_mc_mm.spice", *FLIP),
    "gf180_comparator_pex": transient("field/gf180_comparator_pex/bench_mm.spice", *FLIP),
}
NO_DRAWS = ".func agauss(n, v, s) {n}\n.func gauss(n, v, s) {n}\n"


def plain_nominal(case: Case, folder: Path) -> float:
    """The original deck and PDK in plain ngspice, with each draw at its mean and one pass of the loop."""
    deck = harness.SHARED / case.deck
    title, _, text = deck.read_text().partition("\n")
    text = re.sub(r"(?m)^(\.include|\.lib) +(\S+)", lambda card: f"{card[1]} {deck.parent / card[2]}", text)
    text = re.sub(r"(?ms)^\.control.*?^\.endc", f".control\nset num_threads=1\nsave all\n{case.one_pass}\n.endc", text)
    if (deck.parent / ".spiceinit").exists():
        shutil.copy(deck.parent / ".spiceinit", folder)
    (folder / "plain.cir").write_text(f"{title}\n{NO_DRAWS}{text}")
    return harness.replay(folder / "plain.cir", case.measure)


def check(name: str, case: Case, options: argparse.Namespace) -> bool:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)

        def run(command: str, *more: object) -> harness.Result:
            arguments = [command, harness.SHARED / case.deck, *case.options, *more, "-j", options.jobs]
            result = harness.run(*arguments, cwd=folder, output=command)
            if result.status != 0:
                print(f"  {command} ends with status {result.status}: {result.stderr.strip().splitlines()[-1:]}")
            return result

        report = run("inspect").report
        ours, plain = report["measures"][case.measure]["nominal"], plain_nominal(case, folder)
        print(f"{name}: {report['variables']['statistical']} variables; nominal {ours:.6g}, plain ngspice {plain:.6g}")
        good = math.isclose(ours, plain, rel_tol=1e-4)

        sampled = run("mc", "-n", case.samples).report["measures"][case.measure]
        print(f"  mc -n {case.samples}: mean {sampled['mean']:.4g}, deviation {sampled['std']:.4g}")
        if case.reference:
            mean, deviation, count = case.reference
            error = deviation * math.sqrt(1 / count + 1 / case.samples)
            print(f"  ngspice's own {count} draws: mean {mean:.4g}, deviation {deviation:.4g}")
            good &= abs(sampled["mean"] - mean) < 3 * error
            good &= abs(sampled["std"] - deviation) < 3 * error / math.sqrt(2)

        if not options.no_worst:
            result = run("worst", *(word for span in case.ranges for word in ("--range", span)))
            good &= result.status == 0
            for side in ("min", "max"):
                found = result.report["measures"][case.measure][side]
                value = found["worst"]["value"]
                replayed = harness.replay(result.folder / found["worst"]["corner"], case.measure)
                print(f"  worst {side}: {value:.6g} ({found['status']}), its corner deck {replayed:.6g}")
                good &= abs(replayed - value) <= 0.005 * abs(value - ours) + 1e-6 * abs(value)
            print(f"  in {result.report['simulations']['total']} simulations", flush=True)
        return good


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("decks", nargs="*", metavar="DECK", help=f"any of {', '.join(CASES)} (default: all)")
    parser.add_argument("--no-worst", action="store_true", help="leave out the searches, which take minutes")
    parser.add_argument("-j", "--jobs", type=int, default=1)
    options = parser.parse_args()
    if not (harness.SHARED / "field").is_dir():
        print("the reference decks are absent; NGCORNER_SHARED names their folder")
        return
    missed = [name for name in options.decks or CASES if not check(name, CASES[name], options)]
    if missed:
        sys.exit(f"not confirmed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
