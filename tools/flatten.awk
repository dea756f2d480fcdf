# Prints a source file with the project's own includes written in, each once, for the two-file copy.
#
# A header that several files include can't stay under one file's #if, so it goes before that #if.
# mymalloc.h is left as an include, and so is all that it brings.
# A conditional whose comment says "not in the two-file copy" is left out.

# The file that `line` includes, as a path from the root; or "".
function included(path, line,    name) {
    if (line !~ /^#include "/) return ""
    split(line, name, "\"")
    sub(/[^\/]*$/, "", path)
    path = path name[2]
    while (sub(/[^\/.]+\/\.\.\//, "", path)) continue
    return path
}

# Loads a file and all that it includes, and counts how often each is named.
function load(path,    line, skipping, status, name, i) {
    while ((status = (getline line < path)) > 0) {
        if (skipping || line ~ /^#if.*not in the two-file copy/)
            skipping += (line ~ /^#if/) - (line ~ /^#endif/)
        else
            text[path, ++lines[path]] = line
    }
    if (status < 0) {
        print "flatten.awk: can't read " path | "cat >&2"
        exit 1
    }
    close(path)
    for (i = 1; i <= lines[path]; i++)
        if ((name = included(path, text[path, i])) != "" && !named[name]++) load(name)
}

function leave_out(path,    name, i) {
    is_done[path] = 1
    for (i = 1; i <= lines[path]; i++)
        if ((name = included(path, text[path, i])) != "") leave_out(name)
}

# Lines under an #if wait until it ends. If the whole file is under one, they are returned instead.
function flatten(path, is_under_if,    line, name, depth, guards, waiting, i) {
    if (path in is_done) return ""
    is_done[path] = 1
    if (path == "mymalloc.h" && path != ARGV[1]) {
        leave_out(path)
        print "#include \"mymalloc.h\""
        return ""
    }
    for (i = 1; i <= lines[path]; i++) {
        line = text[path, i]
        if (line ~ /^#ifndef (MYMALLOC_[A-Z_]*_H|MYMALLOC_H|__ASSEMBLER__)( |$)/ && guards == depth) guards++
        depth += (line ~ /^#if/) - (line ~ /^#endif/)
        if ((name = included(path, line)) == "")
            waiting = waiting line "\n"
        else
            waiting = waiting flatten(name, named[name] == 1 && (is_under_if || depth > guards))
        if (is_under_if || depth > guards) continue
        printf "%s", waiting
        waiting = ""
    }
    return waiting
}

BEGIN {
    load(ARGV[1])
    flatten(ARGV[1], 0)
}
