# The parts of runner.sh that need only a C compiler, wherever make builds mymalloc-run.
runner_applies || end_suite
requires addr2line

PARTS="endings guards" readline=-DNO_READLINE
. tests/suites/runner.sh
for scene in $(scenes_of ./right); do check "no report for $scene" quiet exitcode=9 ./right "$scene"; done
for scene in $(scenes_of ./leaks); do check "the bytes lost by $scene" loses_as_it_says "$scene"; done
