CREATE TABLE IF NOT EXISTS readers (
    mac      TEXT PRIMARY KEY,
    name     TEXT NOT NULL,
    key      TEXT NOT NULL,
    next_key TEXT,  -- sent to the reader, but not yet seen in use
    seen_at  TEXT,
    health   TEXT
);

-- The highest count so far, for each kind of request in each run of a reader.
CREATE TABLE IF NOT EXISTS nonces (
    mac   TEXT,
    run   TEXT,
    cmd   TEXT,
    count INTEGER NOT NULL,
    PRIMARY KEY (mac, run, cmd)
);

-- Every change gives its row the next version, and a revoked card keeps its row. The rows above a reader's version
-- are therefore what its allow-list lacks.
CREATE TABLE IF NOT EXISTS cards (
    uid     TEXT PRIMARY KEY,
    holder  TEXT NOT NULL,
    expires TEXT,  -- YYYY-MM-DD HH:MM:SS
    data    TEXT,  -- what the card must give, in hex
    revoked INTEGER NOT NULL DEFAULT 0,
    version INTEGER NOT NULL UNIQUE
);

CREATE TABLE IF NOT EXISTS taps (
    mac     TEXT,
    seq     TEXT,
    uid     TEXT,
    at      TEXT NOT NULL,
    online  TEXT,  -- what this server decided
    offline TEXT,  -- what the reader decided, if it heard no reply
    PRIMARY KEY (mac, seq, uid)
);

CREATE TABLE IF NOT EXISTS door_events (
    mac   TEXT,
    at    TEXT,
    event TEXT,
    PRIMARY KEY (mac, at, event)
);

CREATE VIEW IF NOT EXISTS attendance AS
SELECT date(at) AS day, holder, time(min(at)) AS first, time(max(at)) AS last, count(*) AS taps
FROM taps JOIN cards USING (uid)
WHERE coalesce(offline, online) = 'granted'
GROUP BY day, uid;
