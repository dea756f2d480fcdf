"""Prints how much of each source file the tests ran, from what coverage.sh left in a folder.

The library's figures are gcov's. The runner's count the lines on which a basic block starts.
"""

import json
import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

MUST_BE_WHOLE = (
    "mymalloc.c",
    "src/heap/block.h",
    "src/heap/index.c",
    "src/heap/max_tree.c",
    "src/heap/walk.c",
)
RUNNER_LEAST_SHARE = 0.9
Runs = dict[str, dict[tuple[int, ...], bool]]


def gather_library(folder: Path, lines: Runs, branches: Runs) -> None:
    """A line or branch counts as run if any build ran it."""
    for report in folder.glob("*.json"):
        for source in json.loads(report.read_text())["files"]:
            name = os.path.normpath(source["file"])
            if not name.startswith(("mymalloc.c", "src/", "jalloc/")):
                continue
            for line in source["lines"]:
                number = line["line_number"]
                lines[name][number,] |= line["count"] > 0
                for place, branch in enumerate(line["branches"]):
                    branches[name][number, place] |= branch["count"] > 0


def gather_runner(folder: Path, lines: Runs) -> None:
    """A line counts as run if any of its basic blocks ran. See tests/support/coverage_hook.c."""
    for path in folder.glob("*.hits"):
        hits, binary = path.read_bytes(), path.with_suffix("")
        code = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", binary], text=True)
        after_calls = re.findall(r"<__sanitizer_cov_trace_pc>\n *([0-9a-f]+):", code)
        returns = [int(address, 16) for address in after_calls]
        calls = "".join(f"{address - 1:x}\n" for address in returns)
        sites = subprocess.check_output(["addr2line", "-e", binary], input=calls, text=True)
        for address, site in zip(returns, sites.splitlines(), strict=True):
            if found := re.search(r"/project/(runner/.*):([1-9]\d*)", os.path.normpath(site)):
                lines[found[1]][int(found[2]),] |= hits[address] != 0


def share(runs: list[bool]) -> str:
    return f"{sum(runs)}/{len(runs)}" if runs else ""


def main() -> None:
    lines: Runs = defaultdict(lambda: defaultdict(bool))
    branches: Runs = defaultdict(lambda: defaultdict(bool))
    gather_library(Path(sys.argv[1]), lines, branches)
    gather_runner(Path(sys.argv[1]), lines)

    print(f"{'file':32} {'lines':>9} {'branches':>9}  lines not run")
    for name in sorted(lines):
        missed = [str(key[0]) for key, run in sorted(lines[name].items()) if not run]
        shares = [share(list(runs[name].values())) for runs in (lines, branches)]
        print(f"{name:32} {shares[0]:>9} {shares[1]:>9}  {' '.join(missed)}")

    def under(prefix: str) -> list[bool]:
        runs = [run for name in lines if name.startswith(prefix) for run in lines[name].values()]
        return runs or sys.exit(f"coverage: there are no figures for {prefix}")

    runner = under("runner/")
    print(f"{'all of runner/':32} {share(runner):>9}")
    for prefix in MUST_BE_WHOLE:
        if not all(under(prefix)):
            sys.exit(f"coverage: a line of {prefix} was not run")
    if sum(runner) < RUNNER_LEAST_SHARE * len(runner):
        sys.exit(f"coverage: under {RUNNER_LEAST_SHARE:.0%} of the runner's lines were run")


if __name__ == "__main__":
    main()
