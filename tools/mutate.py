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
ENGINE = "src/engine/engine.h"

# The file, the text to replace, and what replaces it.
MUTATIONS = [
    (ENGINE, "whole > span + f->header", "whole >= span + f->header + 2"),
    (ENGINE, "if (room >= need && at >= from)", "if (room > need && at >= from)"),
    (ENGINE, "if (more != 0) f->join(arena, at, at + span, end - at);", ""),
    (ENGINE, "if (earlier != NONE)\n", "if (earlier != NONE && at == 0)\n"),
    (ENGINE, "if (at < f->guide(arena)->lowest) f->guide(arena)->lowest = at;", ""),
    ("src/engine/validate.h", "offset % f->grain == 0 && ", ""),
    (ENGINE, "        note_run(f, arena, next, end);", "        ;"),
    (ENGINE, "guide_raise(guide, segment_of(f, next), 1);", ";"),
    (ENGINE, "span_for(f, need) + spare;", "need + spare;"),
    (ENGINE, "hint_for(found.span);", "hint_for(found.span / 2);"),
    ("src/engine/tree.h", "~1U << place", "~3U << place"),
    ("src/engine/guide.h", "most > largest ? most : largest", "most * 0 + largest"),
    ("src/heap/packed.h", "if (agrees && ", "if ((agrees || span < 99) && "),
    ("src/heap/damage.h", "count_used(heap, false) == index->used", "true"),
    ("src/heap/resize.h", "start = merge_run_before(heap, start);", "(void)merge_run_before;"),
    ("src/heap/ledger.h", ": has_guard(heap);", ": true;"),
    ("src/api/shortcut_free.h", "if (slack == 0) JUMP(give_up_free(block));", ""),
    ("src/api/shortcut_free.h", "if ((window & 1) == 0) JUMP(give_up_free(block));", ""),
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
