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
MEND = "src/checks/mend.h"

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
    (MEND, "size_errors(heap, block) >> 8 == 0) return found;", "false) return found;"),
    (MEND, "flip_parity(heap, block.start, by_parity ^ code_of(slot));", ""),
    (MEND, "sizes.below_peak -= (byte_count)claimed;", "sizes.below_peak -= 0;"),
    (MEND, "&& state != LIVE) write_guard(heap);", "&& false) write_guard(heap);"),
    ("src/checks/explain.h", "quick_of(heap)->bytes = 0;", ""),
    ("src/checks/debug.h", "most = LARGEST_HEAP / 64", "most = LARGEST_HEAP"),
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
        settings = os.environ | {"CPU_SECONDS": "40", "CFLAGS": "-w"}
        for suite in ("default", "builds"):
            command = ["sh", "tests/run.sh", suite]
            done = subprocess.run(command, cwd=copy, env=settings, capture_output=True, text=True)
            if done.returncode != 0:
                break
    noticed = done.returncode != 0 and " builds with " not in done.stdout
    failures = [line[7:] for line in done.stdout.splitlines() if line.startswith("not ok ")]
    print("noticed" if noticed else "MISSED ", name, repr(old), *failures[:1], flush=True)
    return noticed


def main() -> None:
    chosen = [MUTATIONS[int(number) - 1] for number in sys.argv[1:]] or MUTATIONS
    with ThreadPoolExecutor(2) as pool:
        sys.exit(0 if all(list(pool.map(is_noticed, chosen))) else 1)


if __name__ == "__main__":
    main()
