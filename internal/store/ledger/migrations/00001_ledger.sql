-- +goose Up

-- The record. Each entry is a JSON object that holds the hash of the one before it.
CREATE TABLE chain (
    seq   INTEGER PRIMARY KEY,
    hash  TEXT NOT NULL,
    entry TEXT NOT NULL
) STRICT;

-- The other tables are indexes: all that they hold follows from the chain and the files.
CREATE TABLE runs (
    seq       INTEGER PRIMARY KEY,
    id        TEXT NOT NULL UNIQUE,
    manifest  TEXT NOT NULL,
    date      TEXT NOT NULL,
    status    TEXT NOT NULL,
    cause     TEXT NOT NULL,
    started   TEXT NOT NULL,
    finished  TEXT NOT NULL,
    user      TEXT NOT NULL,
    rerun_of  TEXT NOT NULL,
    reason    TEXT NOT NULL,
    synthetic INTEGER NOT NULL,
    total     REAL,
    stderr    REAL,
    priced    INTEGER NOT NULL,
    unpriced  INTEGER NOT NULL,
    warnings  INTEGER NOT NULL,
    results   INTEGER NOT NULL,
    model     TEXT NOT NULL
) STRICT;
CREATE INDEX runs_by_date ON runs (date, seq);
CREATE INDEX runs_unfinished ON runs (id) WHERE status = 'running';

CREATE TABLE approvals (
    seq    INTEGER PRIMARY KEY,
    run    TEXT NOT NULL,
    date   TEXT NOT NULL,
    time   TEXT NOT NULL,
    user   TEXT NOT NULL,
    reason TEXT NOT NULL
) STRICT;
CREATE INDEX approvals_by_date ON approvals (date, seq);

CREATE TABLE prices (
    run      INTEGER NOT NULL,
    contract TEXT NOT NULL,
    price    REAL,
    stderr   REAL,
    quantity REAL NOT NULL,
    error    TEXT NOT NULL,
    PRIMARY KEY (run, contract)
) STRICT, WITHOUT ROWID;
