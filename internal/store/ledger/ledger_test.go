package ledger_test

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

var day = ledgertest.Day

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("got the error %v, want one with %q", err, words)
	}
}

func mustVerify(t testing.TB, l *ledger.Ledger) ledger.Report {
	t.Helper()
	report, err := l.Verify(context.Background(), "")
	if err != nil || len(report.Problems) > 0 {
		t.Fatalf("the ledger does not verify: %v %+v", err, report.Problems)
	}
	return report
}

func reader(t testing.TB, dir string) *ledger.Ledger {
	t.Helper()
	l, err := ledger.OpenReadOnly(dir)
	check(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

// edit runs SQL on a ledger's database, as someone with the sqlite3 shell would.
func edit(t testing.TB, dir, script string, args ...any) {
	t.Helper()
	db, err := sql.Open("sqlite", filepath.Join(dir, "ledger.db"))
	check(t, err)
	defer db.Close()
	_, err = db.Exec(script, args...)
	check(t, err)
}

func overwrite(t testing.TB, name string, data []byte) {
	t.Helper()
	check(t, os.Chmod(name, 0o644))
	check(t, os.WriteFile(name, data, 0o644))
}

func pathOf(dir string, h record.Hash) string { return filepath.Join(dir, ledger.FilePath(h)) }

func end(t testing.TB, l *ledger.Ledger, date market.Date, status record.Status) *ledger.Run {
	t.Helper()
	w, err := l.Begin(record.Run{Date: date})
	check(t, err)
	run, _, err := w.Finish(record.Run{Status: status, Cause: "a cause"})
	check(t, err)
	return run
}

func listed(t testing.TB, l *ledger.Ledger, f ledger.Filter) (string, int) {
	t.Helper()
	page, total, err := l.List(f)
	check(t, err)
	var words []string
	for _, s := range page {
		words = append(words, s.ID[6:]+":"+string(s.Status))
	}
	return strings.Join(words, " "), total
}

func TestNamesSelectRuns(t *testing.T) {
	l := ledgertest.New(t)
	selects := func(name, want string) {
		t.Helper()
		run, err := l.Resolve(name)
		if want == "" {
			if !errors.Is(err, ledger.ErrNotFound) || fault.ExitCode(err) != fault.ExitInvalid {
				t.Errorf("%s: got %v, want not found", name, err)
			}
		} else if err != nil || run.ID != want {
			t.Errorf("%s: got %v, %v; want %s", name, run, err, want)
		}
	}
	selects("latest", "")
	first := end(t, l, day, record.OK)
	second := end(t, l, day, record.Partial)
	end(t, l, day, record.Failed)
	end(t, l, day+1, record.Interrupted)
	selects("2026-08-19", "20260819-2")
	selects("2026-08-20", "")
	selects("latest", "20260819-3")
	selects("20260820-1", "20260820-1")
	selects("../x", "")

	for _, run := range []*ledger.Run{second, first} {
		_, _, err := l.Approve(run, "someone", "checked")
		check(t, err)
	}
	end(t, l, day, record.OK)
	selects("2026-08-19", first.ID)
	if all, err := l.Approvals(day); err != nil || len(all) != 2 || all[1].Run != first.ID || all[1].Time.IsZero() {
		t.Errorf("approvals: %+v, %v", all, err)
	}
	end(t, l, day-5, record.OK)
	selects("latest", "20260814-1")
	if run, err := l.Before(day + 7); err != nil || run.ID != first.ID {
		t.Errorf("the run before: %v, %v", run, err)
	}
	if _, err := l.Before(day - 5); !errors.Is(err, ledger.ErrNotFound) {
		t.Errorf("before the first: %v", err)
	}

	for _, c := range []struct {
		filter ledger.Filter
		want   string
		total  int
	}{
		{ledger.Filter{Limit: 2}, "20-1:interrupted 19-4:ok", 6},
		{ledger.Filter{Offset: 4, Limit: 5}, "19-1:ok 14-1:ok", 6},
		{ledger.Filter{Offset: 9}, "", 6},
		{ledger.Filter{Official: true}, "19-1:ok 14-1:ok", 2},
		{ledger.Filter{From: day, To: day, Status: []record.Status{record.Failed, record.Partial}}, "19-3:failed 19-2:partial", 2},
	} {
		if got, total := listed(t, l, c.filter); got != c.want || total != c.total {
			t.Errorf("%+v: got %q of %d, want %q of %d", c.filter, got, total, c.want, c.total)
		}
	}
	mustVerify(t, l)
}

func TestApprovalNeedsASoundRunAndAReason(t *testing.T) {
	l := ledgertest.New(t)
	_, _, err := l.Approve(end(t, l, day, record.Failed), "someone", "checked")
	wantError(t, err, "status failed")
	run := ledgertest.Record(t, l, day, ledgertest.Priced("a", 1))
	_, _, err = l.Approve(run, "someone", " ")
	wantError(t, err, "why")
	check(t, os.Remove(pathOf(l.Dir(), run.Parts.Model)))
	_, _, err = l.Approve(run, "someone", "checked")
	wantError(t, err, "model: files/")
}

func TestUnfinishedRunIsRunningThenInterrupted(t *testing.T) {
	l := ledgertest.New(t)
	w, err := l.Begin(record.Run{Date: day})
	check(t, err)
	book, err := w.PutBytes([]byte("trades: []"))
	check(t, err)
	check(t, w.Checkpoint(record.Run{Inputs: []record.Input{{Kind: record.BookInput, Hash: book}}}))
	check(t, w.Add(ledgertest.Policies(5000, 1)...))
	r := reader(t, l.Dir())
	for _, want := range []record.Status{record.Running, record.Interrupted} {
		run, err := r.Resolve(w.ID())
		check(t, err)
		if run.Status != want || len(run.Inputs) != 1 || run.Count() != 0 {
			t.Errorf("got %+v, want %s with its input and no results", run.Run, want)
		}
		if got, _ := listed(t, r, ledger.Filter{Status: []record.Status{want}}); got != "19-1:"+string(want) {
			t.Errorf("listed %q, want %s", got, want)
		}
		mustVerify(t, r)
		w.Close()
	}
	if left, _ := os.ReadDir(filepath.Join(l.Dir(), "tmp")); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestResultsComeBackAsTheyWentIn(t *testing.T) {
	l := ledgertest.New(t)
	want := ledgertest.Policies(9000, 1)
	want[4096] = record.Result{ID: "a \"b\"\n\\ <é>", Error: "no quotes", Quantity: -2}
	want[8999].ID = want[5000].ID
	run := ledgertest.Record(t, l, day, want...)
	var got []record.Result
	for r, err := range run.All() {
		check(t, err)
		got = append(got, r)
	}
	if !reflect.DeepEqual(got, want) || len(run.Results) != 3 {
		t.Fatalf("%d results in %d chunks differ from the %d stored", len(got), len(run.Results), len(want))
	}
	if page, err := run.Page(4090, 4200); err != nil || !reflect.DeepEqual(page, want[4090:8290]) {
		t.Errorf("a page across chunks differs: %v", err)
	}
	for _, i := range []int{0, 4095, 4096, 5000, 8998} {
		if r, err := run.Find(want[i].ID); err != nil || !reflect.DeepEqual(r, want[i]) {
			t.Errorf("result %d: got %+v, %v", i, r, err)
		}
	}
	if _, err := run.Find("P000"); !errors.Is(err, ledger.ErrNotFound) {
		t.Errorf("part of an id: %v", err)
	}
	if m, total, err := run.Search("p00012", 2); err != nil || total != 100 || !slices.Equal(m, []ledger.Match{{"P0001200", 1200}, {"P0001201", 1201}}) {
		t.Errorf("search: %v of %d, %v", m, total, err)
	}
	if m, _, err := run.Search("\"B\"\n", 2); err != nil || len(m) != 1 || m[0].ID != want[4096].ID {
		t.Errorf("search with escapes: %v, %v", m, err)
	}

	// Finding one reads no other chunk, and a stream stops at the damage.
	check(t, os.Remove(pathOf(l.Dir(), run.Results[1].Hash)))
	_, err := run.Find(want[8500].ID)
	check(t, err)
	n := 0
	for _, err = range run.All() {
		n++
	}
	if !errors.Is(err, ledger.ErrDamaged) || n != 4097 {
		t.Errorf("after %d: %v", n, err)
	}
}

func FuzzAnyTextIsStoredAndFound(f *testing.F) {
	for _, s := range []string{"", "=1+1", "\x1b[2J", "../x", "a\x00b", "\xff\xfe", `"\`, "a\r", "\u2028"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		l := ledgertest.New(t)
		w, err := l.Begin(record.Run{Date: day, Reason: s})
		check(t, err)
		check(t, w.Add(record.Result{ID: s + "x"}, record.Result{ID: s, Error: s, Quantity: 7}))
		run, _, err := w.Finish(record.Run{Status: record.Partial, Reason: s, User: s})
		check(t, err)
		_, _, err = l.Approve(run, s+"x", s+"x")
		check(t, err)
		if r, err := run.Find(s); err != nil || r.Quantity != 7 {
			t.Errorf("got %+v, %v", r, err)
		}
		mustVerify(t, l)
	})
}

func TestResultThatCannotBeStoredFailsTheRun(t *testing.T) {
	l := ledgertest.New(t)
	w, err := l.Begin(record.Run{Date: day})
	check(t, err)
	check(t, w.Add(ledgertest.Priced("sound", 1), ledgertest.Priced("broken", math.NaN())))
	_, _, err = w.Finish(record.Run{Status: record.OK, Total: record.Total{Priced: 2}})
	wantError(t, err, `"broken"`)
	run, err := l.Resolve("latest")
	if err != nil || run.Status != record.Failed || run.Count() != 0 || run.Total.Priced != 0 || !strings.Contains(run.Cause, "broken") {
		t.Errorf("got %+v, %v", run, err)
	}
	mustVerify(t, l)
}

func TestPutStreamsAndRepairs(t *testing.T) {
	l := ledgertest.New(t)
	w, err := l.Begin(record.Run{Date: day})
	check(t, err)
	defer w.Close()
	// The first is the SHA-256 of "abc", from FIPS 180-2.
	if h, _ := w.PutBytes([]byte("abc")); h != "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" {
		t.Errorf("abc is stored as %s", h)
	}
	for _, data := range [][]byte{nil, bytes.Repeat([]byte("a line\n"), 1<<19)} {
		for _, put := range []func() (record.Hash, error){
			func() (record.Hash, error) { return w.PutBytes(data) },
			func() (record.Hash, error) { h, _, err := w.Put(bytes.NewReader(data)); return h, err },
			func() (record.Hash, error) { return w.PutBytes(data) },
		} {
			h, err := put()
			check(t, err)
			if got, err := l.Files().ReadFile(h); err != nil || !bytes.Equal(got, data) {
				t.Fatalf("read %d bytes of %d: %v", len(got), len(data), err)
			}
			if info, err := os.Stat(pathOf(l.Dir(), h)); err != nil || info.Mode()&0o222 != 0 {
				t.Errorf("the file is writable: %v", err)
			}
			overwrite(t, pathOf(l.Dir(), h), []byte("rot"))
			if _, err := l.Files().ReadFile(h); !errors.Is(err, ledger.ErrDamaged) {
				t.Errorf("a damaged file gave %v", err)
			}
		}
	}
	if _, _, err := w.Put(io.MultiReader(strings.NewReader("x"), iotest.ErrReader(fs.ErrPermission))); err != fs.ErrPermission { //nolint:errorlint // it must not be wrapped
		t.Errorf("the reader's own error became %v", err)
	}
	wantError(t, w.Checkpoint(record.Run{Parts: record.Parts{Model: ledger.HashOf([]byte("never put"))}}), "model was not stored")
}

func TestOpening(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a b#c%20")
	if _, err := ledger.OpenReadOnly(dir); !errors.Is(err, ledger.ErrNoLedger) {
		t.Errorf("no ledger: %v", err)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("a reader made the folder")
	}
	l, err := ledger.Open(dir)
	check(t, err)
	end(t, l, day, record.OK)
	check(t, l.Close())
	database := filepath.Join(dir, "ledger.db")
	sound, err := os.ReadFile(database)
	check(t, err)

	for words, harm := range map[string]func(){
		"newer Pannier": func() {
			other := t.TempDir()
			check(t, os.WriteFile(filepath.Join(other, "ledger.db"), sound, 0o644))
			edit(t, other, `INSERT INTO goose_db_version (version_id, is_applied) VALUES (99, 1)`)
			check(t, os.Rename(filepath.Join(other, "ledger.db"), database))
		},
		"ledger.db is damaged":      func() { check(t, os.WriteFile(database, bytes.Repeat([]byte("rot"), 999), 0o644)) },
		"ledger.db is missing":      func() { check(t, os.Remove(database)) },
		"though runs were recorded": func() { check(t, os.Truncate(database, 0)) },
	} {
		check(t, os.WriteFile(database, sound, 0o644))
		harm()
		for _, open := range []func(string) (*ledger.Ledger, error){ledger.OpenReadOnly, ledger.Open} {
			_, err := open(dir)
			wantError(t, err, words)
		}
	}
}

func TestRunLock(t *testing.T) {
	l := ledgertest.New(t)
	unlock, err := l.TryLock()
	check(t, err)
	if _, err := l.TryLock(); !errors.Is(err, ledger.ErrBusy) {
		t.Errorf("a second lock: %v", err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := l.Lock(ended); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled wait: %v", err)
	}
	time.AfterFunc(10*time.Millisecond, unlock)
	again, err := l.Lock(t.Context())
	check(t, err)
	again()
}

func TestCommitsAskForAFullSync(t *testing.T) {
	var on bool
	check(t, ledgertest.New(t).Ask("PRAGMA fullfsync", &on))
	if !on {
		t.Error("fullfsync is off")
	}
}
