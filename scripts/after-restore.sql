-- Run once after restoring D1 to an earlier time. See docs/operations.md.

-- Clients and isolates have seen versions that the database no longer has.
UPDATE environments SET version = version + 1000000;

-- Serials follow the clock, so the present is newer than anything that was published before.
UPDATE publications SET serial = max(serial + 1, unixepoch() * 1000 + 1000);
