"""Sets mymalloc-run beside a plain run, Valgrind and the sanitizers' run-time libraries.

    python3 bench/runner.py [mymalloc-run] [asan] [lsan] [valgrind] [jobs] [threads] [script] [PATH]

Name some tools or tables to get only those. PATH is another build of mymalloc-run, to compare with.
A job or tool that is not installed is left out. Time is the processor time of all of a job's
processes, and memory is the peak resident size of the largest. Each figure is the best of five
runs, taken in turn; Valgrind runs once.
"""

import os
import resource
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
TITLES = {
    "mymalloc-run": "mymalloc-run",
    "asan": "ASan's library",
    "lsan": "LSan's library",
    "valgrind": "Valgrind",
}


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
    for name in ("asan", "lsan") if shutil.which("gcc") else ():
        path = subprocess.check_output(["gcc", f"-print-file-name=lib{name}.so"], text=True).strip()
        if os.path.isabs(path):
            tools[name] = ["env", f"LD_PRELOAD={path}", f"{name.upper()}_OPTIONS=exitcode=0"]
    if shutil.which("valgrind"):
        tools["valgrind"] = ["valgrind", "-q", "--leak-check=full", "--trace-children=yes"]
    return tools


def measure(command: list[str], folder: Path) -> tuple[Cost, bytes]:
    """A child's peak starts at its parent's size, so the small GNU time stands between us."""
    peak = folder / "peak"
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        ["time", "-f", "%M", "-o", str(peak), *command], cwd=INPUTS, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode != 0:
        sys.exit(f"bench: {shlex.join(command)} failed\n{done.stderr.decode(errors='replace')}")
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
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


def print_head(titles: list[str]) -> None:
    print_row(titles)
    print("|---|" + "--:|" * (len(titles) - 1))


def title_of(tool: str) -> str:
    return TITLES.get(tool, tool)


def print_jobs(tools: dict[str, list[str]], folder: Path) -> None:
    tools = {tool: prefix for tool, prefix in tools.items() if tool != "lsan"}
    titles = [f"{title_of(tool)}: {what}" for tool in tools for what in ("time", "memory")]
    print_head(["job", "plain: s", "plain: MiB", *titles])
    rows = []
    for name, job in find_jobs(folder).items():
        costs = compare(job, tools, folder)
        plain = costs["plain"]
        rows.append([ours / base for tool in tools for ours, base in zip(costs[tool], plain)])
        ratios = [f"{ratio:.2f}" for ratio in rows[-1]]
        print_row([name, f"{plain.seconds:.2f}", f"{plain.mebibytes:.0f}", *ratios])
    means = [f"{geometric_mean(column):.2f}" for column in zip(*rows)]
    print_row(["geometric mean", "", "", *means])


def print_seconds(jobs: dict[str, list[str]], tools: dict[str, list[str]], folder: Path) -> None:
    tools = {tool: prefix for tool, prefix in tools.items() if tool not in ("asan", "valgrind")}
    print_head(["job", "plain: s", *(f"{title_of(tool)}: s" for tool in tools)])
    for name, job in jobs.items():
        print_row([name, *(f"{cost.seconds:.3f}" for cost in compare(job, tools, folder).values())])


def print_threads(tools: dict[str, list[str]], folder: Path) -> None:
    source, program = str(INPUTS / "busy_threads.c"), str(folder / "busy_threads")
    subprocess.run(["cc", "-O2", "-g", "-pthread", source, "-o", program], check=True)
    print_seconds({f"busy_threads {n}": [program, str(n)] for n in (1, 2, 8)}, tools, folder)


def print_script(tools: dict[str, list[str]], folder: Path) -> None:
    print_seconds({"300 short programs": ["sh", "short_programs.sh"]}, tools, folder)


def main() -> None:
    tables = {"jobs": print_jobs, "threads": print_threads, "script": print_script}
    others = [word for word in sys.argv[1:] if word not in TITLES and word not in tables]
    if not all("/" in path and shutil.which(path) for path in others):
        sys.exit(__doc__)
    os.environ.pop("MYMALLOC_OPTIONS", None)
    found = find_tools()
    if "mymalloc-run" not in found or not shutil.which("time"):
        print("Skipped: these tables need build/mymalloc-run, which make builds, and GNU time.")
        return
    wanted = [tool for tool in TITLES if tool in sys.argv] or list(TITLES)
    tools = {tool: found[tool] for tool in wanted if tool in found}
    tools |= {path: [os.path.abspath(path)] for path in others}
    with tempfile.TemporaryDirectory() as folder:
        for table in [table for table in tables if table in sys.argv] or list(tables):
            tables[table](tools, Path(folder))
            print()


if __name__ == "__main__":
    main()
