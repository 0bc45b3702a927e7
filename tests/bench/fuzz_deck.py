"""Fuzzes the deck and expression readers with libFuzzer under ASan and UBSan; the argument is the seconds."""

import subprocess
import sys
import tempfile
from pathlib import Path

import harness

WORDS = (
    ".param .func .subckt .ends .model .if .elseif .else .endif .global .options .temp .ic .nodeset .probe "
    ".include .lib .endl .control .endc source kit deck params: agauss( gauss( aunif( unif( limit( mc( table( "
    "pwl( ternary_fcn( temper time v( i( poly( value= lmin= lmax= wmin= wmax= ako: vswitch m= nf= scale= pulse("
)


def write_corpus(folder: Path) -> None:
    folder.mkdir()
    for deck in (harness.ROOT / "tests/e2e/decks").iterdir():
        for mode in (0, 5, 22):
            (folder / f"{deck.name}.{mode}").write_bytes(bytes([mode]) + deck.read_bytes())
    (folder / "expression").write_bytes(b"\x08a>1 ? -f(k)**2/max(a,2k) : v(n)*unif(1,0.1)")
    (folder / "includes").write_bytes(b"\x00\n.lib kit tt\n.include kit\nx1 a part\n.control\nsource kit\n.endc")


def main() -> int:
    seconds = sys.argv[1] if len(sys.argv) > 1 else "60"
    sources = [
        harness.ROOT / "tests/unit/netlist/fuzz_deck.c",
        *(harness.ROOT / "src/netlist").glob("*.c"),
        *(path for path in (harness.ROOT / "src/base").glob("*.c") if path.stem != "matrix"),
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flags = ["-g", "-O1", "-D_GNU_SOURCE", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]
        libraries = ["-lm", "-lxxhash", "-lyaml"]
        compile_it = ["clang", *flags, f"-I{harness.ROOT / 'src'}", *map(str, sources), *libraries, "-o", "fuzz"]
        subprocess.run(compile_it, cwd=folder, check=True)
        write_corpus(folder / "corpus")
        (folder / "words").write_text("".join(f'"{word}"\n' for word in WORDS.split()))
        limits = [f"-max_total_time={seconds}", "-timeout=20", "-max_len=3000", "-verbosity=0"]
        findings = [f"-artifact_prefix={Path.cwd()}/", "-print_final_stats=1"]
        return subprocess.run(["./fuzz", *limits, *findings, "-dict=words", "corpus"], cwd=folder).returncode


if __name__ == "__main__":
    sys.exit(main())
