"""Merges gcov's JSON files in a folder, and prints lines and branches run for each source file."""

import json
import os
import sys
from collections import defaultdict
from pathlib import Path

MUST_BE_WHOLE = ("mymalloc.c", "src/heap/index.c", "src/heap/walk.c", "src/heap/block.")
Runs = dict[str, dict[tuple[int, ...], bool]]


def gather(folder: Path) -> tuple[Runs, Runs]:
    """A line or branch counts as run if any build ran it."""
    lines: Runs = defaultdict(lambda: defaultdict(bool))
    branches: Runs = defaultdict(lambda: defaultdict(bool))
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
    return lines, branches


def main() -> None:
    lines, branches = gather(Path(sys.argv[1]))
    whole = bool(lines)
    print(f"{'file':30} {'lines':>9} {'branches':>9}  lines not run")
    for name in sorted(lines):
        missed = [str(key[0]) for key, run in sorted(lines[name].items()) if not run]
        shares = [f"{sum(runs[name].values())}/{len(runs[name])}" for runs in (lines, branches)]
        print(f"{name:30} {shares[0]:>9} {shares[1]:>9}  {' '.join(missed)}")
        whole = whole and not (missed and name.startswith(MUST_BE_WHOLE))
    sys.exit(0 if whole else "coverage: a line of mymalloc.c, the engine or the header was not run")


if __name__ == "__main__":
    main()
