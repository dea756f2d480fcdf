#!/bin/sh
# Reports the lines and branches that the tests reach, over the builds that differ in code.
# coverage.py says how much must be reached. Needs gcc, gcov, binutils and Python.
set -e
cd "$(dirname "$0")/.."
data=$(mktemp -d)
trap 'rm -rf "$data"' EXIT
COVERAGE_DATA=$data CC=gcc sh tests/run.sh covered runner_covered
python3 tools/coverage.py "$data"
