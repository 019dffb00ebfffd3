package ledger_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
)

// writeRun records a run of two results, in files that differ for each n.
func writeRun(l *ledger.Ledger, n int) (*ledger.Run, error) {
	results := []record.Result{ledgertest.Priced("a", float64(n)), ledgertest.Priced(strconv.Itoa(n), 1)}
	run, _, err := ledgertest.Write(l, ledgertest.Model(day.AddDays(n), 0.2, 0.5), results...)
	return run, err
}

// TestMain turns the test binary into a run that kills itself at a given step of writing.
func TestMain(m *testing.M) {
	dir, at, child := strings.Cut(os.Getenv("LEDGER_TEST_KILL"), "|")
	if !child {
		os.Exit(m.Run())
	}
	n, _ := strconv.Atoi(at)
	var steps atomic.Int64
	ledger.SetStep(func(name string) error {
		if steps.Add(1) == int64(n) {
			fmt.Print("killed at ", name)
			self, _ := os.FindProcess(os.Getpid())
			_ = self.Kill()
			select {}
		}
		return nil
	})
	l, err := ledger.Open(dir)
	if err == nil && os.Getenv("LEDGER_TEST_MARKS") != "" {
		err = addMarks(l, n)
	} else if err == nil {
		_, err = writeRun(l, n)
	}
	if err != nil {
		fmt.Print(err)
		os.Exit(1)
	}
}

// outcome checks a ledger after the nth run met a fault, and returns that run's status, or "absent".
func outcome(t *testing.T, l *ledger.Ledger, n int) string {
	t.Helper()
	mustVerify(t, l)
	runs, _, err := l.List(ledger.Filter{From: day.AddDays(n), To: day.AddDays(n)})
	check(t, err)
	if len(runs) == 0 {
		return "absent"
	}
	run, err := l.Resolve(runs[0].ID)
	check(t, err)
	if want := map[bool]int{true: 2}[run.Good()]; run.Count() != want || run.Status != runs[0].Status {
		t.Fatalf("step %d: a run that is %s, and listed as %s, has %d results", n, run.Status, runs[0].Status, run.Count())
	}
	return string(run.Status)
}

func TestKillAtEachStepOfWriting(t *testing.T) {
	l := ledgertest.New(t)
	_, err := writeRun(l, 0)
	check(t, err)
	seen := map[string]int{}
	for n := 1; ; n++ {
		child := exec.Command(os.Args[0])
		child.Env = append(os.Environ(), fmt.Sprintf("LEDGER_TEST_KILL=%s|%d", l.Dir(), n))
		out, err := child.CombinedOutput()
		if err == nil {
			break // it has no nth step
		}
		if !strings.HasPrefix(string(out), "killed at") {
			t.Fatalf("step %d: %v: %s", n, err, out)
		}
		// Each child is also the next run after the one that was killed.
		seen[outcome(t, reader(t, l.Dir()), n)]++
	}
	t.Log(seen)
	if len(seen) != 3 || seen["absent"] == 0 || seen["interrupted"] < 20 || seen["ok"] == 0 {
		t.Errorf("the killed runs were %v", seen)
	}
	if left, _ := os.ReadDir(filepath.Join(l.Dir(), "tmp")); len(left) > 0 {
		t.Errorf("the last run left %v", left)
	}
}

// The disk fills at each step in turn: for that step alone, and for good.
func TestFullDiskAtEachStepOfWriting(t *testing.T) {
	for _, lasting := range []bool{false, true} {
		l, seen := ledgertest.New(t), map[string]int{}
		for n := 1; ; n++ {
			var steps atomic.Int64
			undo := ledger.SetStep(func(string) error {
				if at := int(steps.Add(1)); at == n || lasting && at > n {
					return syscall.ENOSPC
				}
				return nil
			})
			_, err := writeRun(l, n)
			undo()
			if int(steps.Load()) < n {
				check(t, err)
				break
			}
			status := outcome(t, l, n)
			if seen[status]++; status != "ok" {
				wantError(t, err, "the disk is full")
			} else {
				check(t, err)
			}
		}
		// With room for its manifest, the run says why it failed.
		if want := map[bool]string{false: "failed", true: "interrupted"}[lasting]; seen[want] < 20 || len(seen) != 3 {
			t.Errorf("lasting %v: the runs were %v", lasting, seen)
		}
	}
}

// Each worker has a ledger of its own, as a process would, and they start before there is one.
func TestRunsAndReadersAtOnce(t *testing.T) {
	const writers, each = 3, 5
	dir := filepath.Join(t.TempDir(), "ledger")
	writing, stop := context.WithCancel(t.Context())
	var writes, reads errgroup.Group
	var made sync.Once
	ready := make(chan struct{})
	for range writers {
		writes.Go(func() error {
			l, err := ledger.Open(dir)
			made.Do(func() { close(ready) })
			for i := 0; i < each && err == nil; i++ {
				var run *ledger.Run
				if run, err = writeRun(l, i%2); err == nil {
					_, _, err = l.Approve(run, "someone", "checked")
				}
			}
			if l != nil {
				err = errors.Join(err, l.Close())
			}
			return err
		})
	}
	<-ready
	backups := t.TempDir()
	for _, read := range []func(*ledger.Ledger) (ledger.Report, error){
		func(l *ledger.Ledger) (ledger.Report, error) { return l.Verify(t.Context(), "") },
		func(l *ledger.Ledger) (ledger.Report, error) { return l.Backup(t.Context(), backups) },
		func(l *ledger.Ledger) (ledger.Report, error) {
			cut, _, err := l.List(ledger.Filter{Status: []record.Status{record.Interrupted}})
			if len(cut) > 0 {
				err = fmt.Errorf("%s is taken for interrupted", cut[0].ID)
			}
			return ledger.Report{}, err
		},
	} {
		l := reader(t, dir)
		reads.Go(func() error {
			for writing.Err() == nil {
				if report, err := read(l); err != nil || len(report.Problems) > 0 {
					return fmt.Errorf("%+v: %w", report.Problems, err)
				}
			}
			return nil
		})
	}
	err := writes.Wait()
	stop()
	check(t, errors.Join(err, reads.Wait()))
	if report := mustVerify(t, reader(t, dir)); report.Runs != writers*each || report.Approvals != writers*each {
		t.Errorf("got %+v", report)
	}
}
