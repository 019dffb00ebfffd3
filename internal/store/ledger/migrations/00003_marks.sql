-- +goose Up

-- A run's page lists its comparisons with marks, which are few among the entries.
CREATE INDEX IF NOT EXISTS chain_marks ON chain (seq) WHERE instr(entry, '"kind":"marks"') > 0;
