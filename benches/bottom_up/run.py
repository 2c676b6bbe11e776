#!/usr/bin/env python3
"""Run the bottom-up workloads beside their peers, check the results, and print times and peak memory.

Needs cargo, GNU time and `pip install duckdb-cli`. Souffle is run too if it is on PATH.
Every figure is for the whole process, loading included; a time is the least of its runs.
The status is 1 if results differ, and 0 otherwise, whether or not a target is met.
"""

import argparse
import importlib.util
import random
import re
import shutil
import subprocess
import sys
import time
import zlib
from dataclasses import dataclass
from pathlib import Path

import generate

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
WORK = ROOT / "target" / "bench"

# For each workload: its goal, the peer that it is held against, and how many times as fast it should be.
TARGETS = {
    "tc": ("result(X, Y)", "ascent", 6.0),
    "sg": ("result(X, Y)", "ascent", 4.0),
    "flow": ("result(X, Y)", "ascent", 2.5),
    "andersen": ("result(X, Y)", "ascent", 2.5),
    "reach": ("result(X)", "duckdb", 2.5),
    "triangles": ("result(A, B, C)", "duckdb", 10.0),
    "report": ("result(R, C, T)", "duckdb", 1.0),
}
VARIANTS = ["plain", "shuffled", "sparse", "large", "text"]


@dataclass
class Contender:
    name: str
    count: list[str]
    rows: list[str] | None  # prints the result as tab-separated lines
    has_header: bool = False


@dataclass
class Figure:
    seconds: float
    megabytes: float
    count: int


def rename(cell: object, variant: str) -> object:
    """Replace a node number by a sparse one below 2^30, by one above it, or by text."""
    if not isinstance(cell, int) or variant not in ("sparse", "large", "text"):
        return cell
    scattered = cell * 506_952_113 % 2**30
    return {"sparse": scattered, "large": 2**40 + scattered * 1021, "text": f"node{cell}"}[variant]


def shuffle_bodies(program: str, seed: int) -> str:
    """Put the literals of each rule in another order."""
    rng = random.Random(seed)

    def shuffle(rule: re.Match[str]) -> str:
        written = re.findall(r"(?:[^,()]|\((?:[^()]|\([^()]*\))*\))+", rule[1])
        literals = list(written)
        while len(written) > 1 and literals == written:
            rng.shuffle(literals)
        return f") :- {','.join(literals)}."

    return re.sub(r"\) :-([^.]*)\.", shuffle, program)


def prepare(name: str, variant: str, seed: int, scale: float) -> Path:
    """Write the facts and the program, unless they are there already."""
    folder = WORK / f"{name}-{variant}-{seed}-{scale:g}"
    if not (folder / "program.pl").exists():
        folder.mkdir(parents=True, exist_ok=True)
        for relation, rows in generate.WORKLOADS[name](random.Random(seed), scale).items():
            # In the report, only the first column holds identifiers; the other numbers are amounts.
            width = 1 if name == "report" else 2
            lines = ([*(rename(cell, variant) for cell in row[:width]), *row[width:]] for row in rows)
            with open(folder / f"{relation}.facts", "w") as file:
                file.writelines("\t".join(map(str, line)) + "\n" for line in lines)
        program = (HERE / "workloads" / f"{name}.pl").read_text()
        (folder / "program.pl").write_text(shuffle_bodies(program, seed) if variant == "shuffled" else program)
    return folder


def duckdb_binary() -> str:
    """The native program, since the launcher that pip installs would add Python's start to its time."""
    spec = importlib.util.find_spec("duckdb_cli")
    packaged = Path(spec.origin).with_name("duckdb") if spec and spec.origin else None
    found = str(packaged) if packaged and packaged.exists() else shutil.which("duckdb")
    return found or sys.exit("DuckDB is missing: pip install duckdb-cli")


def herbrand(name: str, folder: Path, threads: int) -> Contender:
    facts = sorted(path.name for path in folder.glob("*.facts"))
    query = [str(ROOT / "target/release/herbrand"), "query", "program.pl", *facts, "-g", TARGETS[name][0]]
    query += ["-j", str(threads)]
    return Contender(f"herbrand -j{threads}", [*query, "--count"], [*query, "--format", "tsv"], has_header=True)


def peers(name: str, variant: str, threads: int) -> list[Contender]:
    found = []
    if TARGETS[name][1] == "ascent":
        for count in sorted({1, threads}):
            ascent = [str(WORK / "ascent/release/examples/ascent-peer"), name, str(count)]
            found.append(Contender(f"ascent -j{count}", [*ascent, "count"], [*ascent, "rows"]))
    else:
        script = f"set threads = {threads};" + (HERE / "workloads" / f"{name}.sql").read_text()
        duckdb = [duckdb_binary(), "-list", "-noheader", "-separator", "\t", "-c"]
        count_rows, list_rows = script + "select count(*) from result;", script + "from result;"
        found.append(Contender(f"duckdb -j{threads}", [*duckdb, count_rows], [*duckdb, list_rows]))
    # The Souffle programs declare 32-bit numbers, and print only the size of the result.
    if shutil.which("souffle") and variant not in ("large", "text"):
        compiled = WORK / f"souffle-{name}"
        if not compiled.exists():
            subprocess.run(["souffle", "-j2", "-o", compiled, HERE / "workloads" / f"{name}.dl"], check=True)
        found.append(Contender(f"souffle -j{threads}", [str(compiled), "-j", str(threads)], None))
    return found


def run_once(contender: Contender, folder: Path) -> Figure:
    started, command = time.perf_counter(), ["/usr/bin/time", "-f", "%M", *contender.count]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return Figure(time.perf_counter() - started, int(done.stderr.split()[-1]) / 1024, int(done.stdout.split()[-1]))


def measure(contenders: list[Contender], folder: Path, runs: int) -> list[Figure]:
    """They take turns, so that a slow spell of the machine falls on all alike."""
    turns = [[run_once(contender, folder) for contender in contenders] for _ in range(runs)]
    return [
        Figure(min(run.seconds for run in own), max(run.megabytes for run in own), own[0].count)
        for own in zip(*turns, strict=True)
    ]


def checksum(command: list[str], has_header: bool, folder: Path) -> int:
    """A sum over the lines of the result, so that their order does not matter."""
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        if has_header:
            process.stdout.readline()
        return sum(map(zlib.crc32, process.stdout))


def compare(name: str, args: argparse.Namespace) -> bool:
    """Print one workload's lines, and say whether all results were equal."""
    folder = prepare(name, args.variant, args.seed, args.scale)
    contenders = [herbrand(name, folder, count) for count in sorted({1, args.threads}, reverse=True)]
    contenders += [] if args.alone else peers(name, args.variant, args.threads)
    figures = dict(zip((it.name for it in contenders), measure(contenders, folder, args.runs), strict=True))
    sums = {checksum(c.rows, c.has_header, folder) for c in contenders if c.rows and not args.counts_only}
    equal = len(sums) <= 1 and len({figure.count for figure in figures.values()}) == 1
    own, (_, peer, target) = figures[contenders[0].name], TARGETS[name]
    best = min((figure.seconds for label, figure in figures.items() if label.startswith(peer)), default=None)
    for label, figure in figures.items():
        ratio = figure.seconds / own.seconds
        verdict = f"  target {target:g}: {'met' if ratio >= target else 'MISSED'}" if figure.seconds == best else ""
        print(f"{name:10} {label:13} {figure.seconds:8.3f} {ratio:7.2f} {figure.megabytes:8.0f}", end="")
        print(f" {figure.count:10}{verdict}", flush=True)
    if not equal:
        print(f"{name:10} THE RESULTS DIFFER")
    return equal


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the workloads (default: all)")
    parser.add_argument("--variant", choices=VARIANTS, default="plain")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--alone", action="store_true", help="leave out the peers")
    parser.add_argument("--counts-only", action="store_true", help="compare the sizes of results, not their rows")
    parser.add_argument("--no-build", action="store_true", help="use the binaries as they are")
    args = parser.parse_args()
    if unknown := set(args.names) - set(TARGETS):
        parser.error(f"no workload {', '.join(sorted(unknown))}; there are {', '.join(TARGETS)}")
    if not args.no_build:
        build = ["cargo", "build", "--release", "--quiet"]
        subprocess.run(build, cwd=ROOT, check=True)
        subprocess.run([*build, "--examples", "--target-dir", str(WORK / "ascent")], cwd=HERE / "ascent", check=True)
    print(f"{'workload':10} {'engine':13} {'seconds':>8} {'ratio':>7} {'peak MB':>8} {'rows':>10}")
    outcomes = [compare(name, args) for name in args.names or TARGETS]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
