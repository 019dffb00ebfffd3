package ledger_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

// addMarks stores a comparison with the latest run, in files that differ for each n.
func addMarks(l *ledger.Ledger, n int) error {
	run, err := l.Resolve(ledger.Latest)
	if err != nil {
		return err
	}
	text := func(what string) *strings.Reader { return strings.NewReader(fmt.Sprint(what, " ", n)) }
	_, _, err = l.AddMarks(run, ledger.Signer{User: "someone", Login: "batch"}, text("file"), text("summary"), text("rows"))
	return err
}

func TestMarksAreChainedVerifiedAndCopied(t *testing.T) {
	l, other := audited(t)
	const id = "20260821-1"
	format := func() (n int) {
		check(t, l.Ask(`SELECT max(version_id) FROM goose_db_version`, &n))
		return n
	}
	entries, before := testkit.Must(l.Entries(id))(t), format()
	check(t, addMarks(l, 1))
	check(t, addMarks(l, 2))
	// A reason may hold any text, and is still no comparison.
	_, _, err := l.Approve(other, "someone", `"kind":"marks","run":"`+id+`"`)
	check(t, err)
	all := testkit.Must(l.Marks(id))(t)
	if before != 1 || format() != 3 || len(all) != 2 || all[1].Number != 2 || all[1].Who() != "someone (logged in as batch)" {
		t.Fatalf("the format went from %d to %d, and the comparisons are %+v", before, format(), all)
	}
	if len(testkit.Must(l.Marks(other.ID))(t)) > 0 || !slices.Equal(entries, testkit.Must(l.Entries(id))(t)) {
		t.Error("the comparisons show among another run's, or among the entries of a bundle")
	}
	var plan string
	check(t, l.Ask(`EXPLAIN QUERY PLAN SELECT entry FROM chain WHERE `+ledger.IsMarks+` ORDER BY seq`, new(int), new(int), new(int), &plan))
	if !strings.Contains(plan, "chain_marks") {
		t.Errorf("a listing reads the whole chain: %s", plan)
	}
	vault := t.TempDir()
	if report := testkit.Must(l.Backup(t.Context(), vault))(t); report.Marks != 2 || report.Unlisted > 0 || len(report.Problems) > 0 {
		t.Errorf("the backup has %+v", report)
	}
	for what, hash := range map[string]record.Hash{"file": all[0].Files.File, "summary": all[0].Files.Summary, "rows": all[0].Files.Rows} {
		dir := copyOf(t, l)
		check(t, os.Remove(pathOf(dir, hash)))
		wantProblem(t, dir, "", id+" | "+what+" of marks")
	}
	edit(t, vault, `DELETE FROM goose_db_version WHERE version_id = 3`)
	wantProblem(t, vault, "", "though it holds marks")
	edit(t, vault, `UPDATE chain SET entry = replace(entry, 'batch', 'other')`)
	_, err = reader(t, vault).Marks(id)
	wantError(t, err, "is not as it was recorded")
}

func TestKillAtEachStepOfStoringMarks(t *testing.T) {
	l, _ := audited(t)
	stored, cut := 0, 0
	for n := 1; ; n++ {
		child := exec.Command(os.Args[0])
		child.Env = append(os.Environ(), "LEDGER_TEST_MARKS=1", fmt.Sprintf("LEDGER_TEST_KILL=%s|%d", l.Dir(), n))
		out, err := child.CombinedOutput()
		if err == nil {
			break // it has no nth step
		}
		if !strings.HasPrefix(string(out), "killed at") {
			t.Fatalf("step %d: %v: %s", n, err, out)
		}
		now := mustVerify(t, reader(t, l.Dir())).Marks
		if now == stored {
			cut++
		}
		stored = now
	}
	if left, _ := os.ReadDir(filepath.Join(l.Dir(), "tmp")); len(left) > 0 || cut < 15 || stored == 0 {
		t.Errorf("%d were cut and %d stored, and the last left %v", cut, stored, left)
	}
}

func TestFullDiskAtEachStepOfStoringMarks(t *testing.T) {
	l, _ := audited(t)
	stored, refused := 0, 0
	for n, steps := 1, 1; steps >= n-1; n++ {
		steps = 0
		undo := ledger.SetStep(func(string) error {
			if steps++; steps >= n {
				return syscall.ENOSPC
			}
			return nil
		})
		err := addMarks(l, n)
		undo()
		if err == nil {
			stored++
		} else {
			refused++
			wantError(t, err, "the disk is full")
		}
		if left, _ := os.ReadDir(filepath.Join(l.Dir(), "tmp")); mustVerify(t, l).Marks != stored || len(left) > 0 {
			t.Fatalf("step %d: the chain lacks its %d comparisons, or %v was left", n, stored, left)
		}
	}
	if refused < 15 || stored == 0 {
		t.Errorf("%d were refused and %d stored", refused, stored)
	}
}

// A run that starts removes the temporary files of the dead, and must leave those of a comparison that is being stored.
func TestRunStartsWhileMarksAreStored(t *testing.T) {
	l, _ := audited(t)
	started := false
	defer ledger.SetStep(func(name string) (err error) {
		if name == "rename" && !started {
			started = true
			_, err = writeRun(l, 5)
		}
		return err
	})()
	check(t, addMarks(l, 1))
	if report := mustVerify(t, l); report.Marks != 1 || report.Runs != 4 {
		t.Errorf("got %+v", report)
	}
}
