# Prints the functions that mymalloc.h declares, as a Markdown block for the top of mymalloc(3).

# One declaration, broken after a comma where it would not fit a terminal.
function show(text) {
    gsub(/ +/, " ", text)
    sub(/^ /, "", text)
    sub(/ MYMALLOC_[A-Z_]*\(.*\);$/, ";", text)
    while (length(text) > 68 && match(substr(text, 1, 68), /.*,/)) {
        print substr(text, 1, RLENGTH)
        text = "   " substr(text, RLENGTH + 1)
    }
    print text
    shown++
}

BEGIN { print "```\n#include <mymalloc.h>" }

/^\/\* ---- / { print "" }

# The macros that stand for functions.
match($0, /^#define mymalloc[a-z_]*\([^)]*\)/) { print substr($0, 9, RLENGTH - 8) ";  /* a macro */" }

{
    line = (in_comment ? "/*" : "") $0
    in_comment = 0
    while ((start = index(line, "/*")) > 0) {
        length_of_comment = index(substr(line, start + 2), "*/")
        in_comment = length_of_comment == 0
        line = substr(line, 1, start - 1) (in_comment ? "" : substr(line, start + length_of_comment + 3))
    }
    sub(/ +$/, "", line)
}

in_directive || line ~ /^#/ { in_directive = $0 ~ /\\$/; next }
in_type || line ~ /^(struct|enum) .*[{]$/ { in_type = line !~ /^[}]/; next }
line ~ /^(extern "C" [{]|[}])$/ { next }

{ declaration = declaration " " line }
declaration ~ /;$/ {
    if (declaration ~ /\(/) show(declaration)
    declaration = ""
}

END {
    print "```\n"
    exit !shown
}
