#!/usr/bin/env python3
"""Measure the peak memory of one process, and of the largest of several, for each way in which a large table is held.

Needs Linux, and `cargo build --release` first. The status is 1 if results differ.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from run import ROOT, free_addresses

Process = subprocess.Popen[str]
RULES = "total(G, Sum) :- aggregate(sum(A), I^T^sale(I, T, G, A), Sum).\n"
CONSTRAINT = "false :- sale(_, _, _, A), A < 0.\n"
GOAL = ["-g", "total(G, Sum), Sum > 100", "--count", "-j1"]


def write_tables(folder: Path, rows: int, binary: str) -> None:
    """Each row has a text of its own."""
    with (folder / "sale.csv").open("w") as csv, (folder / "sale.jsonl").open("w") as jsonl:
        csv.write("id,tag,grp,amount\n")
        for at in range(rows):
            tag, group, amount = f"t{at * 7919 % rows}", at % 1000, at % 97
            csv.write(f"{at},{tag},{group},{amount}\n")
            jsonl.write(f'{{"id": {at}, "tag": "{tag}", "grp": {group}, "amount": {amount}}}\n')
    (folder / "p.pl").write_text(RULES)
    (folder / "c.pl").write_text(CONSTRAINT)
    subprocess.run([binary, "load", "--db", "sale.db", "sale.csv"], cwd=folder, check=True, capture_output=True)


def commit(_: Path, leader: Process) -> None:
    assert leader.stdin is not None
    leader.stdin.write("-sale(5, _, _, _). +sale(-1, new, 1000, 500). commit.\n")
    leader.stdin.flush()


def rewrite(folder: Path, _: Process) -> None:
    shutil.copy(folder / "sale.csv", folder / "new")
    with (folder / "new").open("a") as table:
        table.writelines(f"{-at},new,1000,500\n" for at in range(1, 101))
    (folder / "new").rename(folder / "sale.csv")


Change = Callable[[Path, Process], None]
CASES: dict[str, tuple[list[str], Change | None]] = {
    "query, CSV": (["query", "sale.csv"], None),
    "query, JSON Lines": (["query", "sale.jsonl"], None),
    "query, --db": (["query", "--db", "sale.db"], None),
    "watch, a constraint": (["watch", "sale.csv", "c.pl", "--changes", "-"], commit),
    "watch, --db": (["watch", "--db", "sale.db", "--changes", "-"], commit),
    "watch, rewritten file": (["watch", "sale.csv"], rewrite),
}


def measure(command: list[str], change: Change | None, tables: Path, processes: int) -> tuple[str, float, float]:
    """The answers, the seconds that the query or the change takes, and the peak megabytes of the largest process."""
    with tempfile.TemporaryDirectory(dir=tables.parent) as name:
        folder, pipe = shutil.copytree(tables, Path(name) / "copy"), subprocess.PIPE
        (folder / "hosts").write_text("\n".join(free_addresses(processes)))
        places = [["--hosts", "hosts", "--process", str(at)] for at in range(processes)] if processes > 1 else [[]]
        started = time.perf_counter()
        running = [subprocess.Popen(command + it, cwd=folder, stdin=pipe, stdout=pipe, text=True) for it in places]
        leader = running[0]
        assert leader.stdout is not None
        answers = leader.stdout.readline()
        if change is not None:
            change(folder, leader)
            started = time.perf_counter()
            answers += leader.stdout.readline()
        seconds = time.perf_counter() - started
        for process in running if change is not None else []:
            process.kill()
        return answers, seconds, max(os.wait4(process.pid, 0)[2].ru_maxrss for process in running) / 1024


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--processes", type=int, default=4)
    parser.add_argument("--bin", default=str(ROOT / "target" / "release" / "herbrand"))
    args = parser.parse_args()
    tables, agree = ROOT / "target" / "bench" / f"cluster-shares-{args.rows}", True
    if not tables.exists():
        tables.mkdir(parents=True)
        write_tables(tables, args.rows, args.bin)
    print("case                     one: MB  seconds   several: MB  seconds  share")
    for name, (arguments, change) in CASES.items():
        command = [args.bin, *arguments, "p.pl", *GOAL]
        one, several = (measure(command, change, tables, count) for count in (1, args.processes))
        print(f"{name:24} {one[2]:7.0f} {one[1]:8.3f} {several[2]:13.0f} {several[1]:8.3f}", end="")
        print(f" {several[2] / one[2]:6.0%}", flush=True)
        agree = agree and one[0] == several[0] != ""
    if not agree:
        print("THE RESULTS DIFFER")
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
