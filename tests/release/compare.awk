# Reads the recorded figures and then today's, and prints a test's result for each recorded line.
# Addresses must be the same, capacities no smaller, and the heaps that traces need no larger.

function is_as_good(kind, now, then) {
    if (now == "") return 0
    if (kind == "owned" || kind == "bank") return now + 0 >= then + 0
    if (kind == "traces") return now + 0 <= then + 0
    return now "" == then ""
}

function compare(line,    fields, count, key, i, pair, now, faults, shown) {
    count = split(line, fields, " ")
    key = fields[1] " " fields[2] " " fields[3]
    for (i = 4; i <= count; i++) {
        split(fields[i], pair, ":")
        now = today[key, pair[1]]
        if (!is_as_good(fields[3], now, pair[2]) && ++faults <= 4)
            shown = shown " " pair[1] " gives " (now == "" ? "nothing" : now) ", not " pair[2] ";"
    }
    print (faults ? "not ok " : "ok ") key
    if (faults) print "#  " shown " " faults " of " count - 3 " fail"
}

FILENAME == ARGV[1] {
    recorded[++lines] = $0
    next
}

{
    for (field = 4; field <= NF; field++) {
        split($field, parts, ":")
        today[$1 " " $2 " " $3, parts[1]] = parts[2]
    }
}

END { for (number = 1; number <= lines; number++) compare(recorded[number]) }
