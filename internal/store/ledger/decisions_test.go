package ledger_test

import (
	"database/sql"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

var split = record.Doubt{ID: "d1", Since: day, Code: "suspected-split", Symbol: "AAA", Message: "the close halved"}

// decided is audited, with a correction at entry 11, an acknowledgement at 12, and a run after them.
func decided(t *testing.T) *ledger.Ledger {
	l, _ := audited(t)
	testkit.Must(l.Correct(ledger.Close{Symbol: "AAA", Date: day, Price: 101.5}, "someone", "a typing slip"))(t)
	testkit.Must(l.Acknowledge([]record.Doubt{split}, "someone", "a true fall"))(t)
	ledgertest.Record(t, l, day+3)
	return l
}

func format(t *testing.T, dir string) (n int) {
	db := testkit.Must(sql.Open("sqlite", filepath.Join(dir, "ledger.db")))(t)
	defer db.Close()
	check(t, db.QueryRow(`SELECT max(version_id) FROM goose_db_version`).Scan(&n))
	return n
}

func TestLastCorrectionOfACloseIsInForce(t *testing.T) {
	l, _ := audited(t)
	const reason = `as in "run": 7`
	for _, c := range []ledger.Close{
		{Symbol: "BBB", Date: day, Price: 1}, {Symbol: "AAA", Date: day + 1, Price: 2}, {Symbol: "AAA", Date: day, Price: 3},
		{Symbol: "BBB", Date: day, Price: 4}, {Symbol: "CCC", Date: day, Price: 5},
	} {
		testkit.Must(l.Correct(c, "someone", reason))(t)
	}
	testkit.Must(l.Withdraw("CCC", day, "another", "the file was right"))(t)
	testkit.Must(l.Withdraw("AAA", day, "another", "the wrong day"))(t)
	last := testkit.Must(l.Correct(ledger.Close{Symbol: "AAA", Date: day, Price: 3}, "another", "the right day after all"))(t)

	var got []string
	for _, c := range testkit.Must(reader(t, l.Dir()).Corrections())(t) {
		got = append(got, fmt.Sprint(c.Symbol, " ", c.Date, " ", c.Price, " ", c.User, ": ", c.Reason))
		if age := time.Since(c.Time); age < 0 || age > time.Hour {
			t.Errorf("a correction is dated %v", c.Time)
		}
	}
	want := []string{
		"AAA 2026-08-19 3 another: the right day after all", "AAA 2026-08-20 2 someone: " + reason, "BBB 2026-08-19 4 someone: " + reason,
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	noted := testkit.Must(os.ReadFile(filepath.Join(l.Dir(), "head.txt")))(t)
	if report := mustVerify(t, l); report.Decisions != 8 || report.Head != last.Head || strings.TrimSpace(string(noted)) != string(last.Head) {
		t.Errorf("the report is %+v and the noted head %s, after %+v", report, noted, last)
	}
}

func TestAcknowledgementKeepsItsDoubtAndCanBeTakenBack(t *testing.T) {
	l := decided(t)
	other := record.Doubt{ID: "a0", Since: day, Message: "a spike"}
	_, err := l.Acknowledge([]record.Doubt{other, split}, "another", "both")
	wantError(t, err, "someone has already acknowledged the doubt d1")
	testkit.Must(l.Acknowledge([]record.Doubt{other}, "another", "earnings"))(t)
	all := testkit.Must(l.Acknowledgements())(t)
	if len(all) != 2 || all[0].Doubt != "a0" || all[1].Doubt != "d1" || all[1].Reason != "a true fall" {
		t.Errorf("in force: %+v", all)
	}
	out := testkit.Must(l.Reopen([]string{"d1"}, "another", "a split after all"))(t)
	if all = testkit.Must(l.Acknowledgements())(t); len(all) != 1 || all[0].Doubt != "a0" || *out.Decisions[0].Doubt != split {
		t.Errorf("in force: %+v, after %+v", all, out)
	}
	if report := mustVerify(t, l); report.Decisions != 4 {
		t.Errorf("the report is %+v", report)
	}
}

func TestRefusedDecisionChangesNothing(t *testing.T) {
	l, _ := audited(t)
	head := mustVerify(t, l).Head
	refused := func(_ ledger.Decided, err error) {
		t.Helper()
		if fault.ExitCode(err) != fault.ExitInvalid {
			t.Errorf("got %v, want a refusal", err)
		}
	}
	for _, price := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		refused(l.Correct(ledger.Close{Symbol: "AAA", Date: day, Price: price}, "someone", "why"))
	}
	refused(l.Correct(ledger.Close{Date: day, Price: 1}, "someone", "why"))
	refused(l.Correct(ledger.Close{Symbol: "AAA", Date: day, Price: 1}, "someone", " "))
	refused(l.Acknowledge([]record.Doubt{split}, "", "why"))
	refused(l.Acknowledge(nil, "someone", "why"))
	refused(l.Withdraw("AAA", day, "someone", "why"))
	refused(l.Reopen([]string{"d1"}, "someone", "why"))
	if mustVerify(t, l).Head != head || format(t, l.Dir()) != 1 {
		t.Error("a refused decision changed the ledger")
	}
}

// A release that knows only format 1 refuses a later one, so it cannot price without the corrections.
func TestReleasedLedgerTakesFormatTwoWithItsFirstDecision(t *testing.T) {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(testkit.Root("testdata", "releases", "format-1", "ledger"))))
	released := reader(t, dir)
	before := mustVerify(t, released)
	if len(testkit.Must(released.Corrections())(t))+len(testkit.Must(released.Acknowledgements())(t)) > 0 {
		t.Error("a released ledger has decisions")
	}
	l := testkit.Must(ledger.Open(dir))(t)
	defer l.Close()
	ledgertest.Record(t, l, day+9)
	if n := format(t, dir); n != 1 {
		t.Errorf("a run left the ledger in format %d", n)
	}
	testkit.Must(l.Correct(ledger.Close{Symbol: "AAA", Date: day, Price: 1}, "someone", "why"))(t)
	after := testkit.Must(released.Verify(t.Context(), before.Head))(t)
	if format(t, dir) != 2 || len(after.Problems) > 0 || after.Runs != before.Runs+1 || len(testkit.Must(released.Corrections())(t)) != 1 {
		t.Errorf("after a correction, the format is %d and the report %+v", format(t, dir), after)
	}
}

func TestEditedDecisionIsFound(t *testing.T) {
	l := decided(t)
	var text string
	db := testkit.Must(sql.Open("sqlite", filepath.Join(l.Dir(), "ledger.db")))(t)
	defer db.Close()
	check(t, db.QueryRow(`SELECT replace(entry, '101.5', '201.5') FROM chain WHERE seq = 11`).Scan(&text))
	rehashed := fmt.Sprintf(`UPDATE chain SET entry = '%s', hash = '%s' WHERE seq = 11`, text, ledger.HashOf([]byte(text)))
	for name, c := range map[string]struct {
		script, want string
		stopsRuns    bool
	}{
		"price":    {`UPDATE chain SET entry = replace(entry, '101.5', '201.5')`, "chain entry 11 | it does not match its hash", true},
		"rehashed": {rehashed, "chain entry 12 | it does not follow", true},
		"reason":   {`UPDATE chain SET entry = replace(entry, 'a true fall', 'no reason')`, "chain entry 12 | it does not match its hash", true},
		"kind":     {`UPDATE chain SET entry = replace(entry, '"correct"', '"reopen"')`, "chain entry 11 | it is not a whole decision", true},
		"removed":  {`DELETE FROM chain WHERE seq = 11`, "chain entry 12 | it comes after entry 10", false},
		"cut off":  {`DELETE FROM chain WHERE seq > 10; DELETE FROM runs WHERE seq > 10`, "head.txt | the chain no longer holds", false},
		"format":   {`DELETE FROM goose_db_version WHERE version_id = 2`, "an earlier release would ignore them", false},
	} {
		t.Run(name, func(t *testing.T) {
			dir := copyOf(t, l)
			edit(t, dir, c.script)
			wantProblem(t, dir, "", c.want)
			if _, err := reader(t, dir).Corrections(); c.stopsRuns && !errors.Is(err, ledger.ErrDamaged) {
				t.Errorf("reading the corrections gave %v", err)
			}
		})
	}
}

func TestBackupKeepsDecisions(t *testing.T) {
	l, _ := audited(t)
	dir := t.TempDir()
	testkit.Must(l.Backup(t.Context(), dir))(t)
	testkit.Must(l.Correct(ledger.Close{Symbol: "AAA", Date: day, Price: 1}, "someone", "why"))(t)
	report := testkit.Must(l.Backup(t.Context(), dir))(t)
	got, want := testkit.Must(reader(t, dir).Corrections())(t), testkit.Must(l.Corrections())(t)
	if len(report.Problems) > 0 || len(got) != 1 || !reflect.DeepEqual(got, want) || format(t, dir) != 2 {
		t.Errorf("the backup has %+v, and the report is %+v", got, report)
	}
}

func TestOneOfSeveralEqualDecisionsAtOnceIsTaken(t *testing.T) {
	l, _ := audited(t)
	var group sync.WaitGroup
	for range 4 {
		other := testkit.Must(ledger.Open(l.Dir()))(t)
		defer other.Close()
		group.Go(func() {
			if _, err := other.Acknowledge([]record.Doubt{split}, "someone", "why"); err != nil && fault.ExitCode(err) != fault.ExitInvalid {
				t.Error(err)
			}
		})
	}
	group.Wait()
	if report := mustVerify(t, l); report.Decisions != 1 {
		t.Errorf("the report is %+v", report)
	}
}

func TestDecisionsAreReadByTheirIndex(t *testing.T) {
	var id, parent, unused int
	var plan string
	check(t, decided(t).Ask("EXPLAIN QUERY PLAN "+ledger.SelectDecisions, &id, &parent, &unused, &plan))
	if !strings.Contains(plan, "chain_decisions") {
		t.Errorf("the plan is %q", plan)
	}
}

func TestDecisionsThatCannotBeCommittedLeaveNothing(t *testing.T) {
	l, _ := audited(t)
	undo := ledger.SetStep(func(name string) error {
		if name == "commit" {
			return syscall.ENOSPC
		}
		return nil
	})
	_, err := l.Acknowledge([]record.Doubt{split, {ID: "d2"}}, "someone", "why")
	undo()
	wantError(t, err, "the disk is full")
	if report := mustVerify(t, l); report.Decisions != 0 {
		t.Errorf("the report is %+v", report)
	}
}
