#!/bin/sh
# Starts 300 of the system's programs, each for a moment, as a configure script does.
round=0
while [ $round -lt 30 ]; do
    sed -n 1p trees.lua
    grep -c local trees.lua
    sort tables.sql | uniq | wc -l
    ls records.jq
    cat records.jq
    cut -c 1-9 hashes.pl | tr '[:lower:]' '[:upper:]'
    awk 'END { print NR }' hashes.pl
    round=$((round + 1))
done
