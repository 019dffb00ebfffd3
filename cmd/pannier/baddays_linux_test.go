package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
)

// Each command here has minutes of work, so one that ignored its signal would be killed by the cap.
func TestSignalsStopLongCommands(t *testing.T) {
	d := newFaultyDesk(t).capped()
	d.exits(0, "", "run", "--reduce", "none", "--paths", "4000000")
	before := d.exits(0, "", "show", "2026-08-21", "--json")
	const endless = " --reduce none --paths 4294967296"
	for _, line := range []string{
		"price " + d.request(50, asian+", fixings: 12") + endless,
		"run --from 2026-08-17 --to 2026-08-19 --book " + d.write("b.yaml", "trades: [{id: a, product: asian, option: call, strike: 50,",
			" start: 2026-09-01, maturity: 2027-08-20, fixings: daily, units: {ELM: 1}}]") + endless,
		"stress 2026-08-21 --csv stress.csv --scenarios " + d.write("s.yaml", numbered(10_000, "- {name: s%d, shocks: [{spot: 0.1}]}\n")),
	} {
		for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
			cmd := d.command(strings.Fields(line)...)
			var stderr strings.Builder
			cmd.Stderr = &stderr
			d.must(cmd.Start())
			d.awaitWork(cmd.Process.Pid)
			d.must(cmd.Process.Signal(signal))
			if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(stderr.String(), "pannier: interrupted") {
				t.Errorf("%s, on %v: %v: %s", line, signal, cmd.ProcessState, &stderr)
			}
		}
	}
	count := map[record.Status]int{}
	for _, r := range d.runs() {
		count[r.Status]++
	}
	if count[record.OK] != 2 || count[record.Interrupted] != 2 || len(count) != 2 {
		t.Errorf("the runs are %v, want the two good ones and one interrupted for each signal", count)
	}
	for _, entry := range testkit.Must(os.ReadDir(d.dir))(t) {
		if strings.Contains(entry.Name(), "stress.csv") {
			t.Errorf("%s is left half written", entry.Name())
		}
	}
	d.exits(0, "Verified", "verify")
	d.exits(0, string(before), "show", "2026-08-21", "--json")
}

// awaitWork returns once a process has computed for 0.4 s, or has ended.
func (d faultyDesk) awaitWork(pid int) {
	const state, userTicks = 2, 13 // fields of proc_pid_stat(5)
	for {
		stat := strings.Fields(string(testkit.Must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)))(d)))
		if stat[state] == "Z" || testkit.Must(strconv.Atoi(stat[userTicks]))(d) >= 40 {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
}

func TestClosedPipe(t *testing.T) {
	d := newFaultyDesk(t)
	for _, line := range []string{"run", "run --json", "price request.yaml", "runs", "show latest", "stress latest", "export latest", "verify"} {
		r, w, err := os.Pipe()
		d.must(err)
		d.must(r.Close())
		cmd := d.command(strings.Fields(line)...)
		var stderr strings.Builder
		cmd.Stdout, cmd.Stderr = w, &stderr
		if _ = cmd.Run(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(stderr.String(), "cannot write the output") {
			t.Errorf("%s: %v: %s", line, cmd.ProcessState, &stderr)
		}
		d.must(w.Close())
	}
	for _, r := range d.runs() {
		if r.Status != record.OK {
			t.Errorf("run %s is %s", r.ID, r.Status)
		}
	}
	d.exits(0, "Verified: 3 runs", "verify")
}

// A command that needs a stored file names it when it is gone or damaged, and one that does not is unaffected.
func TestCommandsOnDamagedFiles(t *testing.T) {
	base := newFaultyDesk(t)
	base.exits(0, "", "run")
	l := testkit.Must(ledger.OpenReadOnly(filepath.Join(base.dir, "ledger")))(t)
	defer l.Close()
	run := testkit.Must(l.Resolve(ledger.Latest))(t)
	rates, _ := stored.Input(run.Run, stages.InputKind(fetch.Rates))
	const show, stress, explain, replay, rerun = "show latest", "stress latest", "explain 2026-08-20 latest", "replay latest", "run --rerun latest --reason test"
	for _, c := range []struct {
		hash  record.Hash
		gone  bool
		exits map[string]int
	}{
		{run.Hash, true, map[string]int{show: 1, stress: 1, explain: 1, replay: 4, rerun: 1}},
		{run.Parts.Market, false, map[string]int{show: 0, stress: 1, explain: 1, replay: 4, rerun: 0}},
		{run.Parts.Calibration, true, map[string]int{show: 1, stress: 0, replay: 4, rerun: 0}},
		{rates.Hash, false, map[string]int{show: 0, stress: 0, explain: 0, replay: 4, rerun: 1}},
	} {
		d := base.copy(t)
		file := ledger.FilePath(c.hash)
		if d.must(os.Remove(filepath.Join(d.dir, "ledger", file))); !c.gone {
			d.write(filepath.Join("ledger", file), "damaged")
		}
		for _, line := range []string{show, stress, explain, replay, rerun} {
			if code, tried := c.exits[line]; tried {
				d.exits(code, map[bool]string{true: file}[code != 0], strings.Fields(line)...)
			}
		}
	}
}
