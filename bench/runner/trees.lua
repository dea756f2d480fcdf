-- Builds and drops binary trees, then makes many short strings.
local scale = tonumber(arg[1])
local function tree(depth) return depth == 0 and {} or { tree(depth - 1), tree(depth - 1) } end
local function count(node) return node[1] and 1 + count(node[1]) + count(node[2]) or 1 end

local kept, nodes, words = tree(15), 0, {}
for _ = 1, 10 * scale do nodes = nodes + count(tree(12)) end
for i = 1, 20000 * scale do words[(i - 1) % 50000 + 1] = ("word %d"):format(i):rep(i % 5 + 1) end
print(count(kept), nodes, #table.concat(words))
