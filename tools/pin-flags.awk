# Reads the macros that the library was built with, and prints a preamble for its installed header.

function refuse(condition, flag) {
    printf "#if %s\n#error \"%s differs from the installed library's; ", condition, flag
    print "install it again with the same flags\"\n#endif"
}

# A client may always hide the pool, to have its names. It can't ask for one that was left out.
BEGIN { print "/* The flags that the installed library was built with. */" }

$2 ~ /^MYMALLOC_(HEAP_SIZE|INDEX|QUICK|LEAN|VALGRIND|REPLACE|BEST_FIT|DEBUG|CHECK_ACCESS)$/ ||
    ($2 == "MYMALLOC_NO_POOL" && $3 != 0) ||
    ($2 == "MYMALLOC_ALIGN" && NF == 3) {
    value = $0
    sub(/^#define [A-Z_]* /, "", value)
    printf "#ifndef %s\n#define %s %s\n#endif\n", $2, $2, value
    refuse("(" $2 ") != (" value ")", $2)
    pinned[$2] = 1
}

$2 ~ /^MYMALLOC_(LOCK\(\)|SECTION)$/ { pinned[$2] = 1 }
$2 == "__STDC_HOSTED__" && $3 == 0 { refuse("__STDC_HOSTED__", "-ffreestanding") }

END {
    if (!("MYMALLOC_HEAP_SIZE" in pinned)) exit 1
    if (!("MYMALLOC_ALIGN" in pinned)) refuse("defined(MYMALLOC_ALIGN)", "MYMALLOC_ALIGN")
    if (!("MYMALLOC_LOCK()" in pinned)) refuse("defined(MYMALLOC_LOCK)", "MYMALLOC_LOCK")
    if (!("MYMALLOC_SECTION" in pinned)) refuse("defined(MYMALLOC_SECTION)", "MYMALLOC_SECTION")
}
