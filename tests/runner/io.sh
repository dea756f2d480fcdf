# The buffers of read, write and their relatives are checked, and the calls do what they would without us.
# shellcheck shell=sh disable=SC2154,SC2034 # part of suites/runner.sh
reports_call() { # SCENE MARK WORDS
    run ./io "$1" && [ "$status" -eq 0 ] && count_is 1 mymalloc: && says "$(at "$2"): mymalloc: $3"
}

build io -w "$sources/io.c"
for call in read pread readv preadv preadv2 recv recvfrom recvmsg; do
    check "an overrun by $call" reports_call "by_$call" "by_$call" "overrun: a write of 40 bytes at offset 0 of a block of 32 bytes"
done
for call in write pwrite writev pwritev2 send sendto sendmsg fwrite; do
    check "an overrun by $call" reports_call "by_$call" "by_$call" "overrun: a read of 40 bytes at offset 0 of a block of 32 bytes"
done
check "fread of 8192 bytes into 4096" reports_call long_fread long_fread "overrun: a write of 8192 bytes"
check "a read into the padding has one report" reports_call into_padding into_padding "overrun: a write of 40 bytes"
check "a read into a freed block" reports_call freed_read freed_read "write after free: a write of 32 bytes"
check "a write from a freed block" reports_call from_freed from_freed "read after free: a read of 32 bytes"
check "a large count for a short message is no fault" reports_call short_message after_short_message "overrun: a read at offset 48"
check "a short message may end within a later buffer" quiet ./io short_scatter
check "the kernel still refuses bad arguments" quiet ./io bad_arguments

build io -w -O2 -D_FORTIFY_SOURCE=2 -D_FILE_OFFSET_BITS=64 "$sources/io.c"
is_fortified() { nm -D io | grep -Eq "__$1(64)?_chk" && reports_call "freed_$1" "freed_$1" "write after free: a write of 32 bytes"; }
for call in read pread recv recvfrom fread fread_unlocked; do check "a fortified $call" is_fortified $call; done
check "pread with a 64-bit offset" reports_call by_pread by_pread "overrun"
