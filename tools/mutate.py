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
HEAP, INDEX, MEND = "src/heap/heap.c", "src/engine/index.c", "src/faults/mend.c"
BOUNDS, ENGINE = "src/engine/bounds.c", "src/engine/engine_index.c"
HISTORY = "src/heap/history.c"

# The file, the text to replace, and what replaces it.
MUTATIONS = [
    (MEND, "stopped_short && ledger_is_live(heap, found)", "false"),
    (MEND, "ledger_adjust(heap, (ptrdiff_t)length);", ""),
    (MEND, "header_write_guard(arena);", ";"),
    ("src/faults/faults.c", "quick_clear(heap);", ""),
    (HISTORY, "UINT32_C(16) << 20", "UINT32_C(16) << 26"),
    (MEND, "parity_flip(heap, block.start, by_parity ^ adopted);", ""),
    (MEND, " || !slack_ends_agree(heap, block)", ""),
    (HISTORY, " || find_stale_write(entry->holder, block) != NONE", ""),
    ("mymalloc.c", "has_magic(&main_heap.heap) && size", "size"),
    ("mymalloc.c", " || !engine_is_intact_run(&heap->engine, run)", ""),
    (HEAP, "block.end + HEADER < run.end", "block.end + HEADER + 2 < run.end"),
    (HEAP, "parity_flip(heap, block.start, use);", ""),
    (HEAP, "ledger_leave(heap, block);", ""),
    (INDEX, "if (!is_last) note_departure(index, run.start, bound_for(index, run));", ""),
    (INDEX, " && run.start >= from", ""),
    (INDEX, "note_departure(index, cell, 1);", ";"),
    (INDEX, "if (run.start != block.start) remove_edge(index, block.start);", ""),
    (BOUNDS, "largest_from(children, node - node % CHILDREN, last);", "0;"),
    (ENGINE, "offset % GRAIN != 0 || ", ""),
    (ENGINE, "if (UNLIKELY(header_use(arena, run.start) != USE_FREE)) return false;", ""),
    ("src/heap/slack.c", "return !header_has_guard(arena_of(heap));", "return false;"),
]


def run_tests(tree: Path) -> subprocess.CompletedProcess[str]:
    """The first suite that fails, or else the last."""
    settings = os.environ | {"CPU_SECONDS": "40", "CFLAGS": "-w -g0 -O1"}
    for suite in ("default", "builds"):
        command = ["sh", "tests/run.sh", suite]
        done = subprocess.run(command, cwd=tree, env=settings, capture_output=True, text=True)
        if done.returncode != 0:
            break
    return done


def is_noticed(mutation: tuple[str, str, str]) -> bool:
    name, old, new = mutation
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", "build"))
        source = (copy / name).read_text()
        if source.count(old) != 1:
            sys.exit(f"mutate: {name} does not hold {old!r} exactly once")
        (copy / name).write_text(source.replace(old, new))
        done = run_tests(copy)
    noticed = done.returncode != 0 and " builds with " not in done.stdout
    failures = [line[7:] for line in done.stdout.splitlines() if line.startswith("not ok ")]
    print("noticed" if noticed else "MISSED ", name, repr(old), *failures[:1], flush=True)
    return noticed


def main() -> None:
    chosen = [MUTATIONS[int(number) - 1] for number in sys.argv[1:]] or MUTATIONS
    if run_tests(ROOT).returncode != 0:
        sys.exit("mutate: the tests fail with no mutation, so a failure would show nothing")
    with ThreadPoolExecutor(2) as pool:
        sys.exit(0 if all(list(pool.map(is_noticed, chosen))) else 1)


if __name__ == "__main__":
    main()
