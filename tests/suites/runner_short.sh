# The parts of runner.sh that need only a C compiler, wherever make builds mymalloc-run.
# shellcheck disable=SC2016 # for make
built=$(printf 'include Makefile\nshow: ; @echo $(RUNNER)\n' | make -s --no-print-directory -f - show CC="$CC") || exit
[ -n "$built" ] || end_suite
# It can't check a program that is emulated, static or sanitized.
case "${EMULATOR:+-static} $CC $CFLAGS" in *-static* | *-fsanitize*) end_suite ;; esac
requires addr2line

PARTS="endings guards" readline=-DNO_READLINE
. tests/suites/runner.sh
for scene in $(scenes_of ./right); do check "no report for $scene" quiet exitcode=9 ./right "$scene"; done
for scene in $(scenes_of ./leaks); do check "the bytes lost by $scene" loses_as_it_says "$scene"; done
