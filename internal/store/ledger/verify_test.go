package ledger_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
)

// audited is a ledger of three runs and an approval. Its entries are 1 to 3 and 4 to 6
// for the first two runs, 7 for the approval of the second, and 8 to 10 for the third.
func audited(t *testing.T) (l *ledger.Ledger, second *ledger.Run) {
	l = ledgertest.New(t)
	ledgertest.Record(t, l, day, ledgertest.Priced("a", 10), ledgertest.Priced("b", 20))
	second = ledgertest.Record(t, l, day+1, ledgertest.Priced("a", 11), record.Result{ID: "b", Error: "no quotes"})
	_, _, err := l.Approve(second, "someone", "checked")
	check(t, err)
	ledgertest.Record(t, l, day+2, ledgertest.Priced("a", 12))
	mustVerify(t, l)
	return l, second
}

func copyOf(t *testing.T, l *ledger.Ledger) string {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(l.Dir())))
	return dir
}

// wantProblem fails unless a problem, written as "run | what | message", holds words.
func wantProblem(t *testing.T, dir string, kept record.Hash, words string) {
	t.Helper()
	report, err := reader(t, dir).Verify(t.Context(), kept)
	check(t, err)
	if !slices.ContainsFunc(report.Problems, func(p ledger.Problem) bool {
		return strings.Contains(p.Run+" | "+p.What+" | "+p.Message, words)
	}) {
		t.Errorf("no problem says %q: %+v", words, report.Problems)
	}
}

func pack(t *testing.T, data []byte) []byte {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	check(t, err)
	return encoder.EncodeAll(data, nil)
}

func TestVerifyNamesEachFile(t *testing.T) {
	l, run := audited(t)
	if len(run.Contents()) != 6 {
		t.Fatalf("the run's files are %v", run.Contents())
	}
	for _, c := range run.Contents() {
		name := pathOf(l.Dir(), c.Hash)
		sound, err := os.ReadFile(name)
		check(t, err)
		text, err := run.ReadFile(c.Hash)
		check(t, err)
		prefix := fmt.Sprintf(" | %s | %s ", c.What, ledger.FilePath(c.Hash))
		overwrite(t, name, pack(t, append(text, ' ')))
		wantProblem(t, l.Dir(), "", prefix+"does not match its hash")
		overwrite(t, name, sound[:len(sound)-5])
		wantProblem(t, l.Dir(), "", prefix+"cannot be unpacked")
		check(t, os.Remove(name))
		wantProblem(t, l.Dir(), "", prefix+"is missing")
		check(t, os.WriteFile(name, sound, 0o444))
	}
	mustVerify(t, l)
}

// Every column of every index is changed in turn, so that one added later cannot go unchecked.
func TestVerifyNamesEachIndexedFigure(t *testing.T) {
	l, _ := audited(t)
	db, err := sql.Open("sqlite", filepath.Join(l.Dir(), "ledger.db"))
	check(t, err)
	defer db.Close()
	var columns string
	check(t, db.QueryRow(`SELECT group_concat(m.name || '.' || c.name || '.' || c.type, ' ') FROM sqlite_schema m, pragma_table_info(m.name) c
		WHERE m.type = 'table' AND m.name NOT IN ('chain', 'goose_db_version', 'sqlite_sequence')`).Scan(&columns))
	for column := range strings.FieldsSeq(columns) {
		parts := strings.Split(column, ".")
		table, name := parts[0], parts[1]
		change := map[string]string{"TEXT": name + " || 'x'", "INTEGER": name + " + 100", "REAL": "coalesce(" + name + ", 1) * (1 + 3e-16)"}[parts[2]]
		dir := copyOf(t, l)
		edit(t, dir, fmt.Sprintf(`UPDATE %s SET %s = %s`, table, name, change))
		t.Run(column, func(t *testing.T) { wantProblem(t, dir, "", "| index of "+table+" |") })
	}
}

func TestVerifyNamesEachEditOfTheDatabase(t *testing.T) {
	l, _ := audited(t)
	const dropSecond = `DELETE FROM chain WHERE seq BETWEEN 4 AND 7; DELETE FROM runs WHERE seq = 4; DELETE FROM prices WHERE run = 4; DELETE FROM approvals;`
	for name, c := range map[string]struct{ script, want string }{
		"edited price":        {`UPDATE prices SET price = 11.5 WHERE run = 4 AND contract = 'a'`, `20260820-1 | index of prices | contract "a": price is 11.5, but was recorded as 11`},
		"added price":         {`INSERT INTO prices VALUES (4, 'c', 1, 0, 1, '')`, `contract "c" does not belong`},
		"hidden run":          {`DELETE FROM runs WHERE seq = 4`, "20260820-1 | index of runs | its row is missing"},
		"removed run":         {dropSecond, "chain entry 8 | it comes after entry 3"},
		"removed first run":   {`DELETE FROM chain WHERE seq < 4; DELETE FROM runs WHERE seq = 1; DELETE FROM prices WHERE run = 1`, "chain entry 4 | it comes after entry 0"},
		"removed, renumbered": {dropSecond + `UPDATE chain SET seq = seq - 4 WHERE seq > 7`, "it was written as entry 8"},
		"removed last run":    {`DELETE FROM chain WHERE seq > 7; DELETE FROM runs WHERE seq = 8; DELETE FROM prices WHERE run = 8`, "head.txt | the chain no longer holds"},
		"removed start":       {`DELETE FROM chain WHERE seq = 4`, "20260820-1 | chain entry 5 | the run's start is missing"},
		"reordered runs":      {`UPDATE chain SET seq = -seq WHERE seq < 7; UPDATE chain SET seq = (2 - seq) % 6 + 1 WHERE seq < 0`, "20260820-1 | chain entry 1 | it was written as entry 4"},
		"edited approval":     {`UPDATE chain SET entry = replace(entry, 'someone', 'another')`, "20260820-1 | chain entry 7 | it does not match its hash"},
		"hidden approval":     {`DELETE FROM approvals`, "index of approvals | its row is missing"},
		"forged approval":     {`INSERT INTO approvals SELECT 99, '20260819-1', '2026-08-19', time, user, reason FROM approvals`, "20260819-1 | index of approvals | the chain has no approval"},
		"edited hash":         {`UPDATE chain SET hash = 'x' WHERE seq = 2`, "chain entry 3 | it does not follow"},
		"garbled entry":       {`UPDATE chain SET entry = '{' WHERE seq = 6`, "chain entry 6 | it cannot be read"},
		"dropped table":       {`DROP TABLE prices`, "ledger.db | SQL logic error: no such table: prices"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := copyOf(t, l)
			edit(t, dir, c.script)
			wantProblem(t, dir, "", c.want)
		})
	}
}

func TestVerifySurvivesADamagedDatabase(t *testing.T) {
	l, _ := audited(t)
	sound, err := os.ReadFile(filepath.Join(l.Dir(), "ledger.db"))
	check(t, err)
	dir := copyOf(t, l)
	const page = 4096
	for at := 3 * page; at < len(sound); at += page { // the first three are read on opening
		data := slices.Clone(sound)
		clear(data[at : at+page])
		overwrite(t, filepath.Join(dir, "ledger.db"), data)
		wantProblem(t, dir, "", "| ledger.db |")
	}
}

// Whoever can write the folder can rewrite the chain's end. Only a head kept elsewhere shows it.
func TestKeptHeadCatchesARewrittenChain(t *testing.T) {
	l, _ := audited(t)
	kept := mustVerify(t, l).Head
	entries, err := l.Entries("20260821-1")
	check(t, err)
	ledgertest.Record(t, l, day+3)
	if report, err := l.Verify(t.Context(), kept[:16]); err != nil || report.KeptEntry != 10 || len(report.Problems) > 0 {
		t.Fatalf("an earlier head: %+v, %v", report, err)
	}

	var last map[string]any
	check(t, json.Unmarshal([]byte(entries[2]), &last))
	last["time"] = "2020-01-01T00:00:00Z"
	forged, err := json.Marshal(last)
	check(t, err)
	edit(t, l.Dir(), `DELETE FROM chain WHERE seq > 10; DELETE FROM runs WHERE seq > 10`)
	edit(t, l.Dir(), `UPDATE chain SET entry = ?, hash = ? WHERE seq = 10`, string(forged), ledger.HashOf(forged))
	check(t, os.Remove(filepath.Join(l.Dir(), "head.txt")))
	mustVerify(t, l)
	wantProblem(t, l.Dir(), kept, "kept head | the chain does not hold")
}

func TestLaterRunDoesNotHideARemovedOne(t *testing.T) {
	l, _ := audited(t)
	edit(t, l.Dir(), `DELETE FROM chain WHERE seq > 7; DELETE FROM runs WHERE seq = 8; DELETE FROM prices WHERE run = 8`)
	ledgertest.Record(t, l, day+2, ledgertest.Priced("a", 13))
	wantProblem(t, l.Dir(), "", "head.txt")
}
