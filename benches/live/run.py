#!/usr/bin/env python3
"""Measure maintained evaluation: the cost of a commit, of the first result, and memory over many commits.

Needs cargo, GNU time and Linux. The workloads are those of ../bottom_up.
The status is 1 if results differ, and 0 otherwise, whether or not a target is met.
"""

import argparse
import importlib
import json
import random
import re
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "bottom_up"))
# That runner has the same name as this one, which a type checker cannot follow through `import`.
one_shot = importlib.import_module("run")

COMMIT_TARGET = 100.0
FIRST_TARGET = 1.2
PARTS = ["andersen", "reach", "report", "first", "memory"]


def watch(name: str, folder: Path, threads: int, changes: str) -> list[str]:
    """The command that prints the number of answers at the start and after each commit."""
    program, _, *rest = one_shot.herbrand(name, folder, threads).count
    return [program, "watch", *rest, "--changes", changes]


def sample_facts(folder: Path, count: int, seed: int) -> list[str]:
    """Facts drawn evenly from all the rows of the workload."""
    rows = [(path.stem, line) for path in sorted(folder.glob("*.facts")) for line in path.read_text().splitlines()]

    def value(cell: str) -> str:
        return cell if cell.isdigit() else json.dumps(cell)

    chosen = random.Random(seed).sample(rows, count)
    return [f"{name}({', '.join(map(value, line.split(chr(9))))})" for name, line in chosen]


def commits(facts: list[str]) -> Iterator[str]:
    """Delete each fact in a commit of its own, and then insert each again."""
    for sign in "-+":
        yield from (f"{sign}{fact}.\ncommit.\n" for fact in facts)


def verdict(target: float, met: bool) -> str:
    return f"target {target:g}: {'met' if met else 'MISSED'}"


def commit_cost(name: str, args: argparse.Namespace) -> bool:
    folder = one_shot.prepare(name, "plain", args.seed, args.scale)
    [fresh] = one_shot.measure([one_shot.herbrand(name, folder, args.threads)], folder, args.runs)
    command = ["/usr/bin/time", "-f", "%M", *watch(name, folder, args.threads, "-"), "--stats"]
    changes = "".join(commits(sample_facts(folder, args.commits // 2, args.seed)))
    done = subprocess.run(command, cwd=folder, input=changes, capture_output=True, text=True, check=True)
    first, *times = map(float, re.findall(r"maintained in ([\d.]+) s", done.stderr))
    half = len(times) // 2
    delete, insert = statistics.median(times[:half]), statistics.median(times[half:])
    ratio, slow = fresh.seconds / max(delete, insert), statistics.quantiles(times, n=100)[98]
    print(
        f"{name:9} one-shot {fresh.seconds:.3f} s; first maintained {first:.2f} s, "
        f"{int(done.stderr.split()[-1]) / 1024:.0f} MB; median delete {delete * 1e3:.3f} ms, "
        f"insert {insert * 1e3:.3f} ms, 99th percentile {slow * 1e3:.2f} ms; "
        f"ratio {ratio:.0f}, {verdict(COMMIT_TARGET, ratio >= COMMIT_TARGET)}",
        flush=True,
    )
    counts = done.stdout.split()
    return int(counts[0]) == int(counts[-1]) == int(fresh.count)


def first_result(args: argparse.Namespace) -> bool:
    folder = one_shot.prepare("tc", "plain", args.seed, args.scale)
    own = one_shot.Contender("herbrand", watch("tc", folder, args.threads, "/dev/null"), None)
    peer = one_shot.Contender(
        "differential",
        [str(one_shot.WORK / "differential/release/examples/differential-peer"), str(args.threads)],
        None,
    )
    ours, theirs = one_shot.measure([own, peer], folder, args.runs)
    ratio = ours.seconds / theirs.seconds
    print(
        f"{'tc':9} first maintained {ours.seconds:.2f} s, {ours.megabytes:.0f} MB; "
        f"differential dataflow {theirs.seconds:.2f} s, {theirs.megabytes:.0f} MB; "
        f"ratio {ratio:.2f}, {verdict(FIRST_TARGET, ratio <= FIRST_TARGET)}",
        flush=True,
    )
    return bool(ours.count == theirs.count)


def memory(args: argparse.Namespace) -> bool:
    """Resident memory after each tenth of the commits, which delete and insert the same 50 facts."""
    folder = one_shot.prepare("andersen", "plain", args.seed, args.scale / 10)
    cycle, sizes = list(commits(sample_facts(folder, 50, args.seed))), []
    command = watch("andersen", folder, args.threads, "-")
    with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdin is not None and process.stdout is not None
        counts = {process.stdout.readline()}
        for _ in range(10):
            for _ in range(args.memory_commits // 10 // len(cycle)):
                process.stdin.write("".join(cycle))
                process.stdin.flush()
                counts.add([process.stdout.readline() for _ in cycle][-1])
            status = Path(f"/proc/{process.pid}/status").read_text()
            sizes.append(int(status.split("VmRSS:")[1].split()[0]) / 1024)
    print(f"{'memory':9} MB after each tenth of {args.memory_commits} commits:", *(f"{size:.1f}" for size in sizes))
    return len(counts) == 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"workloads or parts (default: {' '.join(PARTS)})")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--commits", type=int, default=1000)
    parser.add_argument("--memory-commits", type=int, default=100_000)
    parser.add_argument("--no-build", action="store_true", help="use the binaries as they are")
    args = parser.parse_args()
    if unknown := set(args.names) - {*one_shot.TARGETS, *PARTS}:
        parser.error(f"no workload or part {', '.join(sorted(unknown))}")
    if not args.no_build:
        build = ["cargo", "build", "--release", "--quiet"]
        subprocess.run(build, cwd=one_shot.ROOT, check=True)
        subprocess.run(
            [*build, "--examples", "--target-dir", str(one_shot.WORK / "differential")],
            cwd=HERE / "differential",
            check=True,
        )
    special = {"first": first_result, "memory": memory}
    equal = [special[name](args) if name in special else commit_cost(name, args) for name in args.names or PARTS]
    if not all(equal):
        print("THE RESULTS DIFFER")
    return 0 if all(equal) else 1


if __name__ == "__main__":
    sys.exit(main())
