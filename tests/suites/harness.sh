# The harness itself: each way in which a test might pass without having checked anything.
mkdir -p "$work/tree/tests/suites" && cp -R tests/run.sh tests/support "$work/tree/tests"

# ends_with STATUS TOTALS SUITE: of a run of a suite that has just that text.
ends_with() {
    printf '%s\n' "$3" >"$work/tree/tests/suites/sample.sh"
    EMULATOR='' capture sh "$work/tree/tests/run.sh" sample && [ "$status" -eq "$1" ] && grep -qx "$2" "$work/out"
}
passes() { check "$1 passes" ends_with 0 "1 passed, 0 failed, 0 skipped" "$2"; }
fails() { check "$1 fails" ends_with 1 "[0-9]* passed, 1 failed, 0 skipped" "$2"; }

passes "a true check" 'check it true'
fails "a false check" 'check it false'
fails "a suite with no test" ':'
fails "a suite that exits early" 'check it true; exit 0'
fails "a misspelt command" 'chekc it true; check it true'
check "a check can't eat its loop's input" ends_with 0 "3 passed, 0 failed, 0 skipped" \
    'seq 3 | while read -r row; do check row cat; done'

# shellcheck disable=SC2016 # for the suite's shell
program_that() { printf 'echo "%s" >"$work/program"; chmod +x "$work/program"; cases label program' "$1"; }
passes "a program with a case" "$(program_that 'echo ok one')"
fails "a program that runs no case" "$(program_that 'echo hello')"
fails "a program that dies after a case" "$(program_that 'echo ok one; exit 3')"

passes "lacks, with no match," 'check it lacks b echo a'
fails "lacks, with a match," 'check it lacks a echo a'
fails "lacks, if the command fails," 'check it lacks b sh -c "echo a; false"'
fails "lacks, if the command is silent," 'check it lacks b true'
fails "lacks, with a wrong pattern," 'check it lacks "[" echo a'
passes "has_only, with all matching," 'check it has_only a echo a'
fails "has_only, with another line," 'check it has_only b echo a'
fails "has_only, if the command fails," 'check it has_only a false'

NO_SKIPS=''
check "a missing tool is a skip" ends_with 0 "0 passed, 0 failed, 1 skipped" 'requires no-such-cc; check it false'
export NO_SKIPS=1
fails "in CI, a missing tool" 'requires no-such-cc; check it false'
