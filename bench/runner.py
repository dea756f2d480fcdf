"""Sets mymalloc-run beside a plain run, Valgrind and the sanitizers' run-time libraries.

    python3 bench/runner.py [TABLE...] [TOOL...] [PATH...] [rounds=N] [only=TEXT]

The tables are jobs, threads, script and growth. The tools are mymalloc-run, thorough, asan, lsan
and valgrind. Name some to get only those. PATH is another build of mymalloc-run, to compare with.
only= keeps the rows whose names hold that text. A job or tool that is not installed is left out.

Time is the processor time of all of a job's processes, and memory is the peak resident size of the
largest. Each figure is the best of five runs, or of N, taken in turn; Valgrind and thorough=1 run
once.
"""

import os
import resource
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
INPUTS = ROOT / "bench" / "runner"
SETTINGS = {"rounds": "5", "only": ""}
SCALE = 10
TITLES = {
    "mymalloc-run": "mymalloc-run",
    "thorough": "thorough=1",
    "valgrind": "Valgrind",
    "asan": "ASan's library",
    "lsan": "LSan's library",
}

SLOW_TOOLS = ("thorough", "valgrind")

# A job of growth.c, what its size counts, the smaller of its two sizes, and mymalloc-run's options.
GROWTH: list[tuple[str, str, int, list[str]]] = [
    ("small_steps", "MiB by realloc, 4 KB a step", 8, []),
    ("large_steps", "MiB by realloc, 400 KB a step", 30, []),
    ("limited_steps", "MiB by realloc, with 300 MiB of addresses", 10, ["guard=0"]),
    ("sparse_callocs", "callocs of 3 MiB, hardly used", 300, []),
    ("large_churn", "blocks of 1 MB, filled and freed", 2000, []),
    ("idle_children", "blocks, and then 60 forks", 60000, ["guard=0"]),
    ("same_plugin", "loads of a plugin", 1000, []),
    ("moving_plugin", "loads, each at a new address", 1000, []),
    ("many_stacks", "different call stacks", 4000, ["stack=64", "guard=0"]),
]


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
        tools["thorough"] = [*tools["mymalloc-run"], "thorough=1"]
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
    for turn in range(int(SETTINGS["rounds"])):
        for tool, prefix in (plain | tools).items():
            if turn == 0 or tool not in SLOW_TOOLS:
                cost, output = measure([*prefix, *job], folder)
                runs.setdefault(tool, []).append(cost)
                outputs.add(output)
    if len(outputs) != 1:
        sys.exit(f"bench: the output of {shlex.join(job)} differs between runs")
    return {
        tool: Cost(min(cost.seconds for cost in costs), min(cost.mebibytes for cost in costs))
        for tool, costs in runs.items()
    }


def chosen(jobs: dict[str, list[str]]) -> list[tuple[str, list[str]]]:
    return [(name, job) for name, job in jobs.items() if SETTINGS["only"] in name]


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
    for name, job in chosen(find_jobs(folder)):
        costs = compare(job, tools, folder)
        plain = costs["plain"]
        rows.append([ours / base for tool in tools for ours, base in zip(costs[tool], plain)])
        ratios = [f"{ratio:.2f}" for ratio in rows[-1]]
        print_row([name, f"{plain.seconds:.2f}", f"{plain.mebibytes:.0f}", *ratios])
    means = [f"{geometric_mean(column):.2f}" for column in zip(*rows)]
    print_row(["geometric mean", "", "", *means])


def print_seconds(jobs: dict[str, list[str]], tools: dict[str, list[str]], folder: Path) -> None:
    tools = {tool: prefix for tool, prefix in tools.items() if tool not in ("asan", *SLOW_TOOLS)}
    print_head(["job", "plain: s", *(f"{title_of(tool)}: s" for tool in tools)])
    for name, job in chosen(jobs):
        print_row([name, *(f"{cost.seconds:.3f}" for cost in compare(job, tools, folder).values())])


def print_threads(tools: dict[str, list[str]], folder: Path) -> None:
    source, program = str(INPUTS / "busy_threads.c"), str(folder / "busy_threads")
    subprocess.run(["cc", "-O2", "-g", "-pthread", source, "-o", program], check=True)
    print_seconds({f"busy_threads {n}": [program, str(n)] for n in (1, 2, 8)}, tools, folder)


def print_script(tools: dict[str, list[str]], folder: Path) -> None:
    print_seconds({"300 short programs": ["sh", "short_programs.sh"]}, tools, folder)


def growth_jobs(folder: Path) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each row's name, mymalloc-run's options, and the command."""
    source, program = str(INPUTS / "growth.c"), str(folder / "growth")
    plugin = os.environ["PLUGIN"] = str(folder / "plugin.so")
    subprocess.run(["cc", "-g", source, "-ldl", "-o", program], check=True)
    subprocess.run(["cc", "-g", "-shared", "-fPIC", "-DPLUGIN", source, "-o", plugin], check=True)
    for job, what, smaller, options in GROWTH:
        for size in (smaller, 10 * smaller):
            yield f"{size:,} {what}", options, [program, job, str(size)]

    known = folder / "known.supp"
    known.write_text("leak:no_such_function\n")
    function = "int sum{0}(int *a, int n) {{ int s = {0}; while (n--) s += a[n]; return s; }}\n"
    for size in (100, 1000) if shutil.which("g++") else ():
        path = folder / f"{size}.cpp"
        path.write_text("".join(function.format(number) for number in range(size)))
        command = ["g++", "-O2", "-S", str(path), "-o", "-"]
        yield f"{size:,} functions for g++, with suppressions=", [f"suppressions={known}"], command


def print_growth(tools: dict[str, list[str]], folder: Path) -> None:
    runners = [tool for tool in tools if tool == "mymalloc-run" or tool not in TITLES]
    print_head(
        ["job", *(f"{tool}: {unit}" for tool in ["plain", *runners] for unit in ("s", "MiB"))]
    )
    for name, options, job in growth_jobs(folder):
        if SETTINGS["only"] in name:
            costs = compare(job, {tool: tools[tool] + options for tool in runners}, folder).values()
            print_row([name, *(f"{cost.seconds:.3f} | {cost.mebibytes:.0f}" for cost in costs)])


def main() -> None:
    tables = {
        "jobs": print_jobs,
        "threads": print_threads,
        "script": print_script,
        "growth": print_growth,
    }
    others = []
    for word in sys.argv[1:]:
        name, _, value = word.partition("=")
        if name in SETTINGS:
            SETTINGS[name] = value
        elif "/" in word and shutil.which(word):
            others.append(word)
        elif word not in TITLES and word not in tables:
            sys.exit(__doc__)
    if not SETTINGS["rounds"].isdecimal() or int(SETTINGS["rounds"]) == 0:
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
