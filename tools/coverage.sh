#!/bin/sh
# Reports the lines and branches that the tests reach, over the builds that differ in code.
# Fails if a line of mymalloc.c, the engine or the header is never run. Needs gcc, gcov and Python.
set -e
cd "$(dirname "$0")/.."
data=$(mktemp -d)
trap 'rm -rf "$data"' EXIT
COVERAGE_DATA=$data CC=gcc sh tests/run.sh covered
python3 tools/coverage.py "$data"
