"""Breaks the library or mymalloc-run, one way at a time, and fails if the tests do not notice.

    python3 tools/mutate.py [NUMBER...]   tries every mutation, or these, counted from 1
    python3 tools/mutate.py --check       only checks that each could still be made, which is quick
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
HEAP, INDEX, REPAIR = "src/heap/heap.c", "src/heap/index.c", "src/heap/repair.c"
QUARANTINE, TREE = "src/heap/quarantine.c", "src/heap/max_tree.c"
SLOTS, ROOTS = "runner/alloc/slots.c", "runner/leaks/roots.c"


class Mutation(NamedTuple):
    file: str
    old: str
    new: str
    part: str = ""  # of tests/runner, which should notice; otherwise the library's tests should


MUTATIONS = [
    Mutation(REPAIR, "stopped_short && sites_is_live(heap, found)", "false"),
    Mutation(REPAIR, "sites_adjust(heap, (ptrdiff_t)length);", ""),
    Mutation(REPAIR, "state != STATE_LIVE) header_write_guard(memory);", "false);"),
    Mutation(REPAIR, "parity_flip(heap, block.start, by_parity ^ adopted);", ""),
    Mutation(REPAIR, "|| !padding_ends_agree(heap, block)", ""),
    Mutation("src/heap/diagnose.c", "quick_clear(heap);", ""),
    Mutation(QUARANTINE, "UINT32_C(16) << 20", "UINT32_C(16) << 26"),
    Mutation(QUARANTINE, "|| find_stale_write(entry->holder, block) != NONE", ""),
    Mutation("mymalloc.c", "!header_has_magic(memory_of(heap))", "false"),
    Mutation("mymalloc.c", "|| !index_is_intact_run(&heap->index, run)", ""),
    Mutation(HEAP, "block.end + HEADER < run.end", "block.end + HEADER + 2 < run.end"),
    Mutation(HEAP, "parity_flip(heap, block.start, use);", ""),
    Mutation(HEAP, "sites_leave(heap, block);", ""),
    Mutation(INDEX, "if (!is_last) note_gone(index, run.start, room_in(run));", ""),
    Mutation(INDEX, "if (start < run->start) continue;", ""),
    Mutation(INDEX, "note_gone(index, offset, 1);", ";"),
    Mutation(INDEX, "if (run.start != block.start) remove_edge(index, block.start);", ""),
    Mutation(INDEX, "offset % GRAIN != 0 ||", ""),
    Mutation(INDEX, "if (UNLIKELY(header_use(memory, run.start) != USE_FREE)) return false;", ""),
    Mutation(TREE, "lower = largest_of(", "lower = 0 * largest_of("),
    Mutation(TREE, "nodes[0] = tree->root;", ""),
    Mutation("src/heap/padding.c", "return !header_has_guard(memory_of(heap));", "return false;"),
    Mutation(SLOTS, "(void)protect(slot->range, CLOSED); } else", "} else", "guards"),
    Mutation("runner/alloc/guard_pages.c", "PADDING_BYTE = 0x9B", "PADDING_BYTE = 0", "guards"),
    Mutation(SLOTS, "slot->freed_by = stack;", "", "guards"),
    Mutation(ROOTS, "mark_from_last_thread(); return", "return", "leaks"),
    Mutation(ROOTS, "pages_visit_shared(mapping.range, mark_from);", ";", "leaks"),
    Mutation(ROOTS, "add_idle_stack(finished->stack);", "", "leaks"),
    Mutation(
        "runner/alloc/alloc.c", "report_mismatch(*info, args, 0, function);", ";", "operators"
    ),
    Mutation("runner/intercept/io.c", "left -= used;", "", "io"),
    Mutation("runner/intercept/signals.c", "(void)sigdelset(copy, SIGSEGV);", "", "signals"),
    Mutation("runner/launcher/supervise.c", "has_failed && options->exitcode != 0", "0", "gate"),
]


def mutated(mutation: Mutation) -> str | None:
    """The file's text with the change made. Spaces and line breaks need not match."""
    pattern = r"\s+".join(map(re.escape, mutation.old.split()))
    path = ROOT / mutation.file
    text, count = re.subn(
        pattern, lambda _: mutation.new, path.read_text() if path.exists() else ""
    )
    return text if count == 1 else None


def first_failure(tree: Path, part: str) -> str:
    """Runs the tests, as far as the first suite that fails. Returns "" if none does."""
    settings = os.environ | {"CPU_SECONDS": "40", "CFLAGS": "-w -g0 -O1"}
    if part:
        settings = os.environ | {"PARTS": part, "runner_flags": "-w"}
    for suite in ["runner"] if part else ["default", "builds"]:
        command = ["sh", "tests/run.sh", suite]
        done = subprocess.run(
            command, cwd=tree, env=settings, capture_output=True, errors="replace"
        )
        if done.returncode != 0:
            return str([*re.findall(r"(?m)^not ok (.*)", done.stdout), "the suite runs"][0])
    return ""


def is_noticed(mutation: Mutation) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", "build"))
        (copy / mutation.file).write_text(mutated(mutation) or "")
        failure = first_failure(copy, mutation.part)
    noticed = failure != "" and " builds with " not in failure
    number, verdict = MUTATIONS.index(mutation) + 1, "noticed" if noticed else "MISSED "
    print(f"{number:2} {verdict} {mutation.file} {mutation.old!r} {failure}", flush=True)
    return noticed


def main() -> None:
    stale = [f"{m.file}: {m.old}" for m in MUTATIONS if mutated(m) is None]
    if stale:
        sys.exit("\n  ".join(["mutate: each of these must be in its file exactly once:", *stale]))
    if sys.argv[1:] == ["--check"]:
        return
    numbered = {str(number): mutation for number, mutation in enumerate(MUTATIONS, 1)}
    if not set(sys.argv[1:]) <= set(numbered):
        sys.exit(__doc__)
    chosen = [numbered[number] for number in sys.argv[1:]] or MUTATIONS
    with ThreadPoolExecutor(2) as pool:
        for failure in pool.map(lambda part: first_failure(ROOT, part), {m.part for m in chosen}):
            if failure:
                sys.exit(f"mutate: a test fails with no mutation, so would show nothing: {failure}")
        sys.exit(0 if all(list(pool.map(is_noticed, chosen))) else 1)


if __name__ == "__main__":
    main()
