#!/bin/sh
# Runs a Windows program, named with or without its .exe, and gives its errors Unix line endings.
program=${1%.exe}.exe
shift
errors=$(mktemp) || exit 2
wine "$program" "$@" 2>"$errors"
status=$?
tr -d '\r' <"$errors" >&2
rm -f "$errors"
exit $status
