-- +goose Up

-- Every run reads the decisions, which are the entries that name no run.
CREATE INDEX IF NOT EXISTS chain_decisions ON chain (seq) WHERE instr(entry, '"run":') = 0;
