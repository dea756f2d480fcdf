-- Fills, indexes and joins a table in memory. @scale is set on the command line.
CREATE TABLE items (id INTEGER PRIMARY KEY, kind INTEGER, name TEXT);
WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 20000 * @scale)
INSERT INTO items SELECT n, n * 7919 % 1000, printf('item %d of %x', n * 31 % 10007, n) FROM numbers;
CREATE INDEX by_name ON items (name);
SELECT count(*), sum(length(names)) FROM (SELECT group_concat(upper(name)) AS names FROM items GROUP BY kind);
SELECT count(DISTINCT replace(a.name, 'item', b.kind)) FROM items a JOIN items b ON b.id = a.kind + 1;
