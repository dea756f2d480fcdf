"""Prints the tables of docs/figures.md. Name some to get only those:

    python3 bench/bench.py instructions growth time patterns density traces ram owned size runner

With BESIDE=FOLDER in the environment, the table `beside` times us against the checkout there.
Instructions are counted by Valgrind; the tables that need it are skipped without it.
"""

import ctypes.util
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from statistics import median

ROOT = Path(__file__).resolve().parent.parent
FOLDER = tempfile.TemporaryDirectory()
OURS = "-include mymalloc.h mymalloc.c"
SMALLEST = "-DMYMALLOC_ALIGN=4 -DMYMALLOC_INDEX=0 -DMYMALLOC_LEAN=1"
BUILDS = {
    "default": OURS,
    "user's lock": f"'-DMYMALLOC_LOCK()=(void)0' '-DMYMALLOC_UNLOCK()=(void)0' {OURS}",
    "after a thread": f"-pthread bench/threaded.c {OURS}",
    "-Os": f"-Os {OURS}",
    "-O0": f"-O0 {OURS}",
    "no index": f"-DMYMALLOC_INDEX=0 {OURS}",
    "quick": f"-DMYMALLOC_QUICK=1 {OURS}",
    "quick, lean": f"-DMYMALLOC_QUICK=1 -DMYMALLOC_LEAN=1 {OURS}",
    "align 4": f"-DMYMALLOC_ALIGN=4 {OURS}",
    "align 4, quick": f"-DMYMALLOC_ALIGN=4 -DMYMALLOC_QUICK=1 {OURS}",
    "align 1": f"-DMYMALLOC_ALIGN=1 {OURS}",
    "smallest": f"{SMALLEST} {OURS}",
    "smallest, best fit": f"{SMALLEST} -DMYMALLOC_BEST_FIT=1 {OURS}",
    "C library": "",
    "mimalloc": "-Wl,--no-as-needed -lmimalloc",
}
OTHERS = ["C library", *(["mimalloc"] if ctypes.util.find_library("mimalloc") else [])]
MAIN = ["default", "quick", "quick, lean"]
EVERY = [*list(BUILDS)[:8], "smallest", "smallest, best fit"]
WORKLOADS = "ABCDEF"
Table = Iterator[list[object]]


def run(*command: str, options: str = "leaks=0") -> subprocess.CompletedProcess[str]:
    settings = os.environ | {"MYMALLOC_OPTIONS": options}
    return subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, text=True)


def output(*command: str, options: str = "leaks=0") -> subprocess.CompletedProcess[str]:
    done = run(*command, options=options)
    if done.returncode != 0:
        sys.exit(f"bench: {shlex.join(command)} failed\n{done.stderr}")
    return done


@cache
def program(build: str, heap: int, source: str = "bench/yardstick.c") -> str:
    path = tempfile.mkdtemp(dir=FOLDER.name) + "/program"
    flags = f"{os.environ.get('CC', 'cc')} -O2 -DMYMALLOC_HEAP_SIZE={heap} {source} {BUILDS[build]}"
    output(*shlex.split(flags), "-o", path)
    return path


def counted(*command: str) -> tuple[int, int]:
    """The instructions that a command runs, and the calls that it says it made."""
    done = output(
        "valgrind", "--tool=callgrind", f"--callgrind-out-file={FOLDER.name}/out", *command
    )
    return int(re.findall(r"Collected : (\d+)", done.stderr)[0]), int(done.stdout.split()[0])


def per_call(path: str, workload: str, *rest: str) -> int:
    """Two rounds less one round, which cancels start-up and exit."""
    one, two = (counted(path, workload, rounds, *rest) for rounds in "12")
    return round((two[0] - one[0]) / (two[1] - one[1]))


def mean(numbers: Sequence[float]) -> float:
    return float(math.prod(numbers) ** (1 / len(numbers)))


def instructions() -> Table:
    yield ["instructions a call", *WORKLOADS, "mean"]
    for build in EVERY + OTHERS:
        counts = [per_call(program(build, 1 << 16), workload) for workload in WORKLOADS]
        yield [build, *counts, round(mean(counts))]


def growth() -> Table:
    lives = [1000, 10000, 100000]
    yield ["live blocks", *lives]
    for build in MAIN + OTHERS:
        yield [build, *(per_call(program(build, 1 << 26), "G", str(live)) for live in lives)]


def nanoseconds(build: str, workload: str, rounds: int) -> float:
    calls, elapsed = output(program(build, 1 << 16), workload, str(rounds)).stdout.split()
    return int(elapsed) / int(calls)


def beside() -> Table:
    """The median of many short runs in pairs, which a busy spell on the machine hardly moves."""
    folder = Path(os.environ["BESIDE"]).resolve()
    if not (folder / "mymalloc.c").is_file():
        sys.exit(f"bench: BESIDE is {folder}, which has no mymalloc.c")
    theirs = shlex.join(["-include", str(folder / "mymalloc.h"), str(folder / "mymalloc.c")])

    def ratio(build: str, workload: str) -> float:
        return nanoseconds(build, workload, 10) / nanoseconds(f"their {build}", workload, 10)

    yield ["times the other checkout's time", *WORKLOADS, "mean"]
    for build in MAIN:
        BUILDS[f"their {build}"] = BUILDS[build].replace(OURS, theirs)
        ratios = [median(ratio(build, workload) for _ in range(61)) for workload in WORKLOADS]
        yield [build, *(f"{r:.2f}" for r in [*ratios, mean(ratios)])]


def time() -> Table:
    """The builds take turns, so that a busy spell on the machine falls on all alike."""
    builds = EVERY + OTHERS
    best = {(build, workload): math.inf for build in builds for workload in WORKLOADS}
    for build, workload in list(best) * 15:
        best[build, workload] = min(best[build, workload], nanoseconds(build, workload, 50))

    yield ["times the C library's time", *WORKLOADS, "mean", "mean ns a call"]
    for build in builds:
        times = [best[build, workload] for workload in WORKLOADS]
        ratios = [best[build, workload] / best["C library", workload] for workload in WORKLOADS]
        yield [build, *(f"{r:.1f}" for r in ratios), f"{mean(ratios):.2f}", f"{mean(times):.1f}"]


def patterns() -> Table:
    def cost(name: str, blocks: int) -> int:
        path = program("default", 1 << 28, "bench/patterns.c")
        before, after = (counted(path, name, str(blocks), phase) for phase in "01")
        return round((after[0] - before[0]) / after[1])

    yield ["blocks", 10000, 100000]
    names = "just-too-small wrongly-aligned few-KiB oldest-first growing-buffer pool-churn"
    for name in names.split():
        yield [name, cost(name, 10000), cost(name, 100000)]


def density() -> Table:
    sizes = "1 4 8 12 16 24 32 56 64 100".split()
    yield ["bytes a block", *sizes, "largest"]
    for build in ["default", "quick", "align 4", "align 1"]:
        path = program(build, 4096)
        counts = [int(output(path, "fill", size).stdout) for size in sizes]
        yield [build, *counts, int(output(path, "largest").stdout)]


def traces() -> Table:
    def smallest(build: str, trace: Path) -> int:
        fails, fits = 1 << 10, 1 << 19
        while fits - fails > 8:
            heap = (fails + fits) // 16 * 8
            done = run(program(build, 1 << 20), "replay", str(trace), options=f"heap={heap}")
            if done.returncode not in (0, 1):
                sys.exit(f"bench: {trace.name} ended with status {done.returncode}")
            fails, fits = (fails, heap) if done.returncode == 0 else (heap, fits)
        return fits

    files = sorted(ROOT.glob("bench/traces/*.trace"))
    yield ["smallest heap", *(trace.stem for trace in files)]
    for build in ["default", "quick", "align 4", "align 4, quick", "smallest, best fit"]:
        yield [build, *(smallest(build, trace) for trace in files)]


def owned() -> Table:
    sizes, files = ["1", "16", "64"], sorted(ROOT.glob("bench/traces/*.trace"))
    asked = [("fill", size) for size in sizes] + [("replay", str(trace)) for trace in files]
    yield [
        "owned heap",
        *(f"{size}-byte blocks" for size in sizes),
        *(trace.stem for trace in files),
    ]
    for build in [
        "default",
        "quick",
        "quick, lean",
        "no index",
        "align 4",
        "smallest",
        "smallest, best fit",
    ]:
        path = program(build, 4096, "bench/owned.c")
        yield [build, *(int(output(path, *question).stdout) for question in asked)]


def ram() -> Table:
    def beside(build: str, heap: int) -> int:
        path = program(build, heap, "-ffreestanding -fno-pie -c")
        columns = output("size", path).stdout.splitlines()[1].split()
        return int(columns[1]) + int(columns[2]) - heap

    heaps = [4096, 65536, 1 << 20]
    yield ["bytes beside a heap of", *heaps]
    for build in [*MAIN, "no index", "align 1", "smallest"]:
        yield [build, *(beside(build, heap) for heap in heaps)]


def size() -> None:
    if shutil.which("arm-none-eabi-gcc"):
        subprocess.run(["sh", "bench/size.sh"], cwd=ROOT, check=True)
    else:
        print("bench: skipping size, which needs arm-none-eabi-gcc", file=sys.stderr)


def runner() -> None:
    if sys.platform == "linux":
        output("make", "all")
        subprocess.run([sys.executable, "bench/runner.py"], cwd=ROOT, check=True)


def main() -> None:
    makers: list[Callable[[], Table]] = [
        instructions,
        growth,
        time,
        *([beside] if os.environ.get("BESIDE") else []),
        patterns,
        density,
        traces,
        ram,
        owned,
    ]
    tables = {maker.__name__: maker for maker in makers}
    scripts = {"size": size, "runner": runner}
    if not set(sys.argv[1:]) <= {*tables, *scripts}:
        sys.exit(__doc__)
    for name in sys.argv[1:] or [*tables, *scripts]:
        if name in scripts:
            scripts[name]()
            continue
        if name in ("instructions", "growth", "patterns") and not shutil.which("valgrind"):
            print(f"bench: skipping {name}, which needs Valgrind", file=sys.stderr)
            continue
        print(f"bench: measuring {name}", file=sys.stderr, flush=True)
        for number, row in enumerate(tables[name]()):
            print("|", " | ".join(map(str, row)), "|", flush=True)
            if number == 0:
                print("|---" + "|--:" * (len(row) - 1) + "|")
        print(flush=True)


if __name__ == "__main__":
    main()
