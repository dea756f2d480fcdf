# Turns the Markdown of docs/ into roff: -v macros=ms for the paper, or macros=man for a man page.
# That also needs page (such as memgrind.1), summary and version. If it opens with a fenced block,
# that is its synopsis.
#
# It knows headings, paragraphs, lists, tables, `code`, **bold**, links and fenced blocks. In the
# paper, a block fenced as "heap" is drawn as boxes, and a comment brings in a table from another page:
#     <!-- table FILE HEADING -->

function literal(text) {
    gsub(/\\/, "\\e", text)
    gsub(/'/, "\\(aq", text)
    return "\\&" text
}

function styled(text,    part, count, i, out) {
    while (match(text, /\]\([^)]*\)/)) {
        out = substr(text, 1, RSTART - 1)
        text = substr(text, RSTART + RLENGTH)
        match(out, /\[[^[]*$/)
        text = substr(out, 1, RSTART - 1) substr(out, RSTART + 1) text
    }
    count = split(literal(text), part, "`")
    out = ""
    for (i = 1; i <= count; i++) {
        if (i % 2 == 0) gsub(/-/, "\\-", part[i])
        out = out (i % 2 ? part[i] : "\\%" code_font part[i] "\\fR")
    }
    while (sub(/\*\*/, "\\fB", out)) sub(/\*\*/, "\\fR", out)
    return out
}

function cells(line, cell,    count) {
    gsub(/^\| *| *\|$/, "", line)
    return split(line, cell, / *\| */)
}

function end_table(    cell, count, row, i, heading, body, line) {
    count = cells(table[2], cell)
    for (i = 1; i <= count; i++) {
        heading = heading (cell[i] ~ /:$/ ? "rb " : "lb ")
        body = body (cell[i] ~ /:$/ ? "r " : i == count ? "lx " : "l ")
    }
    if (macros == "man") print ".if t .ne " (rows < 20 ? 2 * rows : 40) # tbl can't break a page within a row
    print paragraph keep "\n.na\n.TS\ntab(\t);\n" heading "\n" body "."
    for (row = 1; row <= rows; row++) {
        cells(table[row], cell)
        line = ""
        for (i = 1; i <= count; i++)
            line = line (i > 1 ? "\t" : "") (length(cell[i]) > 26 ? "T{\n" styled(cell[i]) "\nT}" : styled(cell[i]))
        print (row == 2 ? "_" : line)
    }
    print ".TE\n.ad" unkeep
    rows = 0
}

# A row of a heap diagram: a label, then boxes as wide as they are in the text.
function draw_boxes(line,    part, count, i, x, fill, name) {
    count = split(line, part, "|")
    x = length(part[1]) * 0.068
    printf "\"%s\" ljust at 0, %.2f\n", part[1], y
    for (i = 2; i < count; i++) {
        name = part[i]
        gsub(/^ +| +$/, "", name)
        fill = name ~ /^(hole|free)/ ? 0 : name ~ /^(magic|lo|hi|use)$/ ? 0.35 : 0.12
        printf "box wid %.2f ht 0.22 fill %s \"%s\" with .w at %.2f, %.2f\n", (length(part[i]) + 1) * 0.068, fill, name, x, y
        x += (length(part[i]) + 1) * 0.068
    }
    y -= 0.3
}

function fenced(line) {
    if (line ~ /^```/) {
        print (fence == "boxes" ? ".PE\n.ps" : macros == "ms" ? ".ft\n.ps\n.DE" : ".EE\n.RE")
        fence = ""
    } else if (fence == "boxes") {
        draw_boxes(line)
    } else {
        line = literal(line)
        if (macros == "man") gsub(/-/, "\\-", line) # so that an option can be copied
        print line
    }
}

# A man page's first two sections have no heading in the Markdown.
function open_section(line) {
    if (section == "" && line ~ /^```/) print ".SH " (section = "SYNOPSIS")
    else if (line ~ /^## /) section = line
    else if (section == "" || section == "SYNOPSIS") print ".SH " (section = "DESCRIPTION")
}

function convert(line,    word) {
    if (fence != "") return fenced(line)
    if (line ~ /^\|/) return table[++rows] = line
    if (rows > 0) end_table()
    if (macros == "man" && line != "" && line !~ /^# /) open_section(line)
    if (line == "```heap" && macros == "ms") {
        fence = "boxes"
        print ".LP\n.ps 8\n.PS"
    } else if (line ~ /^```/) {
        fence = "text"
        print (macros == "ms" ? ".DS I 0.2i\n.ps 8\n.ft CR" : ".PP\n.RS 2\n.EX")
    } else if (line ~ /^<!-- table /) {
        split(line, word, " ")
        sub(/^<!-- [a-z]* [^ ]* /, "", line)
        bring_in(word[3], substr(line, 1, length(line) - 4))
    } else if (line ~ /^# /) {
        if (macros == "ms") print ".TL\n" styled(substr(line, 3))
    } else if (sub(/^## /, "", line)) {
        print (macros == "ms" ? ".ne 0.8i\n" : "") ".SH\n" styled(macros == "ms" ? line : toupper(line))
    } else if (match(line, /^(-|[0-9]\.) /)) {
        word[1] = RLENGTH == 2 ? "\\(bu" : substr(line, 1, 2)
        line = substr(line, RLENGTH + 1)
        print ".IP " word[1] " 3\n" styled(line)
        return open = 1
    } else if (line != "") {
        sub(/^ +/, "", line)
        print (open ? "" : paragraph "\n") styled(line)
        return open = 1
    }
    open = 0
}

function bring_in(file, heading,    line, inside) {
    while ((getline line < file) > 0) {
        if (line ~ /^## /) inside = line == "## " heading
        else if (inside && line ~ /^\|/) table[++rows] = line
    }
    close(file)
    if (rows == 0) {
        print "roff.awk: " file " has no table under " heading | "cat >&2"
        exit 1
    }
}

BEGIN {
    paragraph = macros == "ms" ? ".LP" : ".PP"
    code_font = macros == "ms" ? "\\f(CR" : "\\fB"
    if (macros == "ms") {
        keep = "\n.KS"
        unkeep = "\n.KE"
        print ".nr LL 6.3i\n.nr PO 1.1i\n.nr PD 0.5v\n.nr GROWPS 2\n.nr PSINCR 2p"
    } else {
        split(page, title, ".")
        print "'\\\" t\n.TH " toupper(title[1]) " " title[2] " \"\" \"mymalloc " version "\""
        print ".SH NAME\n" title[1] " \\- " summary
    }
}
{ convert($0) }
END { convert("") }
