# Makes records, turns them into text and back, and groups them.
[range(6000 * $scale) | {id: ., name: "user \(. * 31 % 1009)", tags: [range(. % 5) | tostring]}]
| tojson | fromjson | group_by(.name) | map({name: .[0].name, tags: (map(.tags) | add | length)})
| [length, (map(.tags) | add)]
