# Prints a source file with the project's own includes written in, for the two-file copy.
#
# A file is written in again only if its earlier copies were all under some #if, since those may
# not be compiled. mymalloc.h is left as an include, and so is the part of it that others share.
# A conditional whose comment says "not in the two-file copy" is left out.

function tidy(path) {
    while (sub(/[^\/.]+\/\.\.\//, "", path)) continue
    return path
}

function flatten(path, conditional,    line, folder, name, depth, guarded, skipping, status) {
    if (path in settled) return
    if (!conditional) settled[path] = 1
    folder = path
    sub(/[^\/]*$/, "", folder)
    while ((status = (getline line < path)) > 0) {
        if (skipping || line ~ /^#if.*not in the two-file copy/) {
            skipping += (line ~ /^#if/) - (line ~ /^#endif/)
            continue
        }
        if (line ~ /^#ifndef (MYMALLOC_[A-Z_]*_H|MYMALLOC_H|__ASSEMBLER__)( |$)/ && guarded == depth) guarded++
        if (line ~ /^#if/) depth++
        if (line ~ /^#endif/) depth--
        if (line !~ /^#include "/) {
            print line
            continue
        }
        split(line, name, "\"")
        name[2] = tidy(folder name[2])
        if (name[2] != "mymalloc.h") {
            flatten(name[2], conditional || depth > guarded)
        } else if (!header_is_in++) {
            print "#include \"mymalloc.h\""
            settled["src/platform/target.h"] = 1
        }
    }
    if (status < 0) {
        print "flatten.awk: can't read " path | "cat >&2"
        exit 1
    }
    close(path)
}

BEGIN { flatten(ARGV[1], 0) }
