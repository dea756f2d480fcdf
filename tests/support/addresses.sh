# For the programs that use tests/firmware/board.c, whose reports have addresses in the code.
# shellcheck shell=sh disable=SC2154

# lines_are_right ADDR2LINE PROGRAM: in the last run, each "address A is line N" was true.
lines_are_right() {
    tr -d '\r' <"$work/cases.log" | awk '$1 == "address" { print $2, $5 }' >"$work/claims"
    cut -d ' ' -f 1 "$work/claims" | "$1" -e "$2" | sed 's/.*://; s/ .*//' >"$work/lines"
    [ -s "$work/claims" ] && cut -d ' ' -f 2 "$work/claims" | diff - "$work/lines"
}

# with_addresses LABEL ADDR2LINE ARGUMENTS...: builds $work/image, runs its cases, and checks that.
with_addresses() {
    addresses_label=$1 addr2line=$2
    shift 2
    rm -f "$work/image.exe"
    build image "$@" -g
    cases "$addresses_label" image | grep -v '^address '
    [ ! -e "$work/image.exe" ] || mv "$work/image.exe" "$work/image"
    check "addr2line gives each report's line ($addresses_label)" lines_are_right "$addr2line" "$work/image"
}
