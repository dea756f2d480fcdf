# Code with realloc on a Cortex-M4, and the slowest call on a Cortex-M3. Both repeat exactly.
requires arm-none-eabi-gcc qemu-system-arm

sh bench/size.sh smallest default >"$work/sizes"
code_is_at_most() { awk -v name="$1" -v most="$2" '$1 == name { print; is_ok = $4 > 0 && $4 <= most } END { exit !is_ok }' "$work/sizes"; }
check "malloc, free and realloc take at most 2,200 bytes in the smallest build" code_is_at_most smallest 2200
check "and at most 7,800 in the default build" code_is_at_most default 7800

sh bench/worst_call.sh >"$work/worst"

# worst_holds COLUMN CONDITION: of its instructions, which are `small` with 64 KiB and `large` with 512.
worst_holds() {
    cat "$work/worst" && awk -v column="$1" '/^instructions, 64 / { small = $column } /^instructions, 512 / { large = $column }
        END { exit !(small > 0 && large > 0 && '"$2"') }' "$work/worst"
}
column=4
for call in malloc free "failed request" mymalloc_stats; do
    check "no $call takes over 6,000 instructions with 64 KiB" worst_holds $column "small <= 6000"
    check "nor half as long again with eight times the heap ($call)" worst_holds $column "large <= 1.5 * small"
    column=$((column + 1))
done

# The FreeRTOS port. 128 words are 512 bytes, of which a switch of tasks takes 64.
sh bench/freertos.sh >"$work/port"
port_holds() { # LEVEL CONDITION
    awk -v level="$1" '$1 == level { print; is_ok = NF == 7 && '"$2"' } END { exit !is_ok }' "$work/port"
}
for level in -Os -Og -O0; do
    # shellcheck disable=SC2016 # awk's columns
    {
        check "pvPortMalloc takes at most 700 instructions at $level, and vPortFree 600" port_holds $level '$2 <= 700 && $3 <= 600'
        check "each takes at most 240 bytes of stack, and a failed request 320 ($level)" port_holds $level '$4 <= 240 && $5 <= 240 && $6 <= 320'
    }
done

port_flash_is_at_most() {
    arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb -Os -ffunction-sections -fdata-sections --specs=picolibc.specs \
        -I tests/firmware/kernel ports/freertos/heap_mymalloc.c -nostdlib -lgcc -o "$work/port.elf" \
        -Wl,--gc-sections,-e,pvPortMalloc,-u,vPortFree,--unresolved-symbols=ignore-all &&
        arm-none-eabi-size "$work/port.elf" | awk -v most="$1" 'NR == 2 { print; is_ok = $1 > 0 && $1 <= most } END { exit !is_ok }'
}
check "pvPortMalloc and vPortFree take at most 10,672 bytes of flash, with their reports" port_flash_is_at_most 10672
