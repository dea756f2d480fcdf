#!/bin/sh
# Runs firmware on an emulated board with no network, and gives its output and its exit status:
#
#     qemu.sh MACHINE [QEMU'S OPTIONS] -kernel IMAGE
status=0
output=$(timeout 300 qemu-system-arm -nic none -display none -serial none -monitor none \
    -semihosting-config enable=on -M "$@" 2>&1 </dev/null) || status=$?
printf '%s\n' "$output" | sed '/warning: nic .* has no peer/d'
exit "$status"
