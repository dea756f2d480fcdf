"""Sets mymalloc-run beside a plain run, Valgrind and AddressSanitizer's run-time library.

    python3 bench/runner.py [mymalloc-run] [asan] [valgrind]

Name some tools to get only those. A job or tool that is not installed is left out. Time is the
processor time of all of a job's processes, and memory is the peak resident size of the largest.
Each figure is the best of five runs, taken in turn; Valgrind runs once.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
INPUTS = ROOT / "bench" / "runner"
ROUNDS = 5
SCALE = 10
TITLES = {"mymalloc-run": "mymalloc-run", "asan": "ASan's library", "valgrind": "Valgrind"}


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def find_jobs(folder: Path) -> dict[str, list[str]]:
    source, program = str(INPUTS / "containers.cpp"), str(folder / "containers")
    if shutil.which("g++"):
        subprocess.run(["g++", "-O2", source, "-o", program], check=True)
    jobs = {
        "lua5.4": ["lua5.4", "trees.lua", str(SCALE)],
        "sqlite3": ["sqlite3", ":memory:", f".parameter set @scale {SCALE}", ".read tables.sql"],
        "jq": ["jq", "-n", "--argjson", "scale", str(SCALE), "-f", "records.jq"],
        "perl": ["perl", "hashes.pl", str(SCALE)],
        "g++": ["g++", "-O2", "-S", source, "-o", "-"],
        "C++ map of strings": [program, str(SCALE)],
    }
    return {name: command for name, command in jobs.items() if shutil.which(command[0])}


def find_tools() -> dict[str, list[str]]:
    """What goes before a job's command. Each tool looks for leaks, and follows children."""
    tools = {}
    if (ROOT / "build" / "mymalloc-run").exists():
        tools["mymalloc-run"] = [str(ROOT / "build" / "mymalloc-run")]
    if shutil.which("gcc"):
        asan = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
        if os.path.isabs(asan):
            tools["asan"] = ["env", f"LD_PRELOAD={asan}", "ASAN_OPTIONS=exitcode=0"]
    if shutil.which("valgrind"):
        tools["valgrind"] = ["valgrind", "-q", "--leak-check=full", "--trace-children=yes"]
    return tools


def measure(command: list[str], folder: Path) -> tuple[Cost, bytes]:
    """A child's peak starts at its parent's size, so the small GNU time stands between us."""
    peak = folder / "peak"
    before = os.times()
    done = subprocess.run(
        ["time", "-f", "%M", "-o", str(peak), *command], cwd=INPUTS, capture_output=True
    )
    after = os.times()
    if done.returncode != 0:
        sys.exit(f"bench: {shlex.join(command)} failed\n{done.stderr.decode(errors='replace')}")
    seconds = sum(after[2:4]) - sum(before[2:4])
    return Cost(seconds, int(peak.read_text()) / 1024), done.stdout


def compare(job: list[str], tools: dict[str, list[str]], folder: Path) -> dict[str, Cost]:
    runs: dict[str, list[Cost]] = {}
    outputs = set()
    plain: dict[str, list[str]] = {"plain": []}
    for turn in range(ROUNDS):
        for tool, prefix in (plain | tools).items():
            if turn == 0 or tool != "valgrind":
                cost, output = measure([*prefix, *job], folder)
                runs.setdefault(tool, []).append(cost)
                outputs.add(output)
    if len(outputs) != 1:
        sys.exit(f"bench: the output of {shlex.join(job)} differs between runs")
    return {
        tool: Cost(min(cost.seconds for cost in costs), min(cost.mebibytes for cost in costs))
        for tool, costs in runs.items()
    }


def print_row(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_table(tools: dict[str, list[str]], folder: Path) -> None:
    titles = [f"{TITLES[tool]}: {what}" for tool in tools for what in ("time", "memory")]
    print_row(["job", "plain: s", "plain: MiB", *titles])
    print("|---|" + "--:|" * (2 + len(titles)))
    rows = []
    for name, job in find_jobs(folder).items():
        costs = compare(job, tools, folder)
        plain = costs["plain"]
        rows.append([ours / base for tool in tools for ours, base in zip(costs[tool], plain)])
        ratios = [f"{ratio:.2f}" for ratio in rows[-1]]
        print_row([name, f"{plain.seconds:.2f}", f"{plain.mebibytes:.0f}", *ratios])
    means = [f"{geometric_mean(column):.2f}" for column in zip(*rows)]
    print_row(["geometric mean", "", "", *means])


def main() -> None:
    wanted = sys.argv[1:] or list(TITLES)
    if not set(wanted) <= set(TITLES):
        sys.exit(__doc__)
    os.environ.pop("MYMALLOC_OPTIONS", None)
    tools = find_tools()
    if "mymalloc-run" not in tools or not shutil.which("time"):
        print("Skipped: this table needs build/mymalloc-run, which make builds, and GNU time.")
        return
    with tempfile.TemporaryDirectory() as folder:
        print_table({tool: tools[tool] for tool in wanted if tool in tools}, Path(folder))


if __name__ == "__main__":
    main()
