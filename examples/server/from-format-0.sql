-- Brings a database of format 0 up to date. By now its taps have been renamed, and schema.sql has run.

-- Format 0 knew only each card's latest holder, so that is who its taps go to.
INSERT INTO holders (uid, holder, since) SELECT uid, holder, 0 FROM cards;

INSERT INTO taps (mac, seq, uid, at, online, offline, holder)
SELECT mac, seq, uid, at, online, offline, holder FROM format_0_taps LEFT JOIN cards USING (uid) ORDER BY format_0_taps.rowid;

DROP TABLE format_0_taps;
