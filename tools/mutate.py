"""Breaks the library on purpose, one way at a time, and fails if the tests do not notice.

Arguments, if any, are the numbers of the mutations to try, counted from 1.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENGINE, LAYOUT, CHECKS = "src/engine/engine.h", "src/engine/layout.h", "src/checks/checks.h"

# The file, the text to replace, and what replaces it.
MUTATIONS = [
    (ENGINE, "rounded + f->header < run.end", "rounded + f->header + 2 < run.end"),
    (ENGINE, "fits_in(f, *run, need) && start >= from", "fits_in(f, *run, need + 1)"),
    (ENGINE, "if (from == 0) lower_bound", "lower_bound"),
    (ENGINE, "most < need ? most : need - 1", "most / 2"),
    (ENGINE, "if (has_rest) announce(f, arena, rest.start, span_of(rest));", ""),
    (ENGINE, "announce(f, arena, front.start, span_of(front));", ""),
    (ENGINE, "rest.start);\n        announce(f, arena, block.start, 0);", "rest.start);"),
    (ENGINE, "if (joins_previous) flip(f, arena, run.start, VACANT_BIT);", ""),
    (ENGINE, "f->eager ? run : extent_of(block.start, run.end)", "run"),
    (LAYOUT, " || start % f->grain != 0", ""),
    (LAYOUT, "if (UNLIKELY(is_vacant(f, arena, start))) return 0;", ""),
    ("src/index/bounds.h", "largest_of(level + first);", "0;"),
    (CHECKS, "return !has_guard(heap);", "return false;"),
    (CHECKS, "flip_parity(heap, block.start, use);", ""),
    (CHECKS, "leave_site(heap, block->use);", ""),
    (CHECKS, "if (read_use(heap, run.start) != FREE) return false;", ""),
    ("mymalloc.c", " || !is_intact_run(heap, run)", ""),
    ("src/checks/debug.h", " || find_stale_write(heap, block) != NONE", ""),
]


def is_noticed(mutation: tuple[str, str, str]) -> bool:
    name, old, new = mutation
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", "build"))
        source = (copy / name).read_text()
        if source.count(old) != 1:
            sys.exit(f"mutate: {name} does not hold {old!r} exactly once")
        (copy / name).write_text(source.replace(old, new))
        settings = os.environ | {"CPU_SECONDS": "10", "CFLAGS": "-w"}
        command = ["sh", "tests/run.sh", "default"]
        done = subprocess.run(command, cwd=copy, env=settings, capture_output=True, text=True)
    noticed = done.returncode != 0 and " builds with " not in done.stdout
    print("noticed" if noticed else "MISSED ", name, repr(old), flush=True)
    return noticed


def main() -> None:
    chosen = [MUTATIONS[int(number) - 1] for number in sys.argv[1:]] or MUTATIONS
    with ThreadPoolExecutor(2) as pool:
        sys.exit(0 if all(list(pool.map(is_noticed, chosen))) else 1)


if __name__ == "__main__":
    main()
