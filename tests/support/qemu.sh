# For the suites that run tests/firmware on an emulated Cortex-M.
# shellcheck shell=sh disable=SC2034,SC2154
newlib="--specs=rdimon.specs -Wl,--section-start=.vectors=0,-u,vectors"
nano="--specs=nano.specs $newlib -u _printf_float"
picolibc="--specs=picolibc.specs --oslib=semihost -Wl,--defsym=__flash=0,--defsym=__flash_size=256K,--defsym=__ram=0x20000000"
strict="-std=c99 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror"

use_board() { # PROCESSOR MACHINE
    CC="arm-none-eabi-gcc -mcpu=$1 -mthumb -Os -g0"
    EMULATOR="sh tools/qemu.sh $2 -kernel"
}

# on_board LABEL ARGUMENTS...: builds $work/image from them and $work/library.o, and runs its cases.
on_board() {
    on_board_label=$1
    shift
    build image "$@" tests/firmware/board.c "$work/library.o"
    cases "$on_board_label" image
}

# links PATTERN: whether $work/image has a symbol with such a name.
links() { arm-none-eabi-nm "$work/image" | grep -E " ($1)(\\..*)?\$"; }
links_no() { lacks " ($1)(\\..*)?\$" arm-none-eabi-nm "$work/image"; }
