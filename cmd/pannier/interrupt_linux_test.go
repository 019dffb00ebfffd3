package main

import (
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

// interrupt starts a command that would go on for minutes or for ever, and sends it one Ctrl-C once ready returns.
func (d faultyDesk) interrupt(cmd *exec.Cmd, ready func(), code int) {
	d.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	d.must(cmd.Start())
	ready()
	d.must(cmd.Process.Signal(os.Interrupt))
	defer time.AfterFunc(20*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
	_ = cmd.Wait()
	if cmd.ProcessState.ExitCode() != code || strings.Contains(stderr.String(), "pannier: interrupted") != (code == 1) {
		d.Errorf("%v: %v: %s", cmd.Args, cmd.ProcessState, &stderr)
	}
}

func TestCtrlCEndsARepairAndASetUp(t *testing.T) {
	d := faultyDesk{T: t, dir: t.TempDir()}
	for _, name := range []string{"interrupt-asian.json", "interrupt-repair.json"} {
		cmd := d.command("price", testkit.Root("testdata", "faults", "slow", name))
		d.interrupt(cmd, func() { d.awaitWork(cmd.Process.Pid) }, 1)
	}
}

func TestCtrlCEndsAReadThatHangs(t *testing.T) {
	d := newFaultyDesk(t)
	pipe := filepath.Join(d.dir, "pipe.yaml")
	d.must(syscall.Mkfifo(pipe, 0o600))
	for command, code := range map[string]int{"price": 1, "run --config": 1, "schedule --config": 0} {
		// Opening a pipe waits for its reader.
		var writer *os.File
		open := func() { writer = testkit.Must(os.OpenFile(pipe, os.O_WRONLY, 0))(t) }
		d.interrupt(d.command(append(strings.Fields(command), pipe)...), open, code)
		d.must(writer.Close())
	}
}

func TestCtrlCEndsAnAlarmThatHangsAndKeepsTheRun(t *testing.T) {
	d, called := newFaultyDesk(t), make(chan bool, 10)
	monitor := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		called <- true
		<-r.Context().Done()
	}))
	defer monitor.Close()
	settings := testkit.Must(os.ReadFile(filepath.Join(d.dir, "pannier.yaml")))(t)
	d.write("pannier.yaml", string(settings), "\nalarms: {heartbeat: '", monitor.URL, "', webhook: '", monitor.URL, "'}\n")
	d.interrupt(d.command("run"), func() { <-called }, 1)
	if runs := d.runs(); len(runs) != 2 || runs[0].Status != record.OK || runs[1].Status != record.OK {
		t.Errorf("the runs are %v", runs)
	}
	d.exits(0, "Verified", "verify")
}

func TestCtrlCLeavesNoHalfOfAGeneratedBook(t *testing.T) {
	d := faultyDesk{T: t, dir: t.TempDir()}
	policies := filepath.Join(d.dir, "policies.csv")
	d.interrupt(d.command("generate", ".", "--policies", "20000000"), func() {
		for waited := 0; waited < 6000; waited++ {
			if info, err := os.Stat(policies); err == nil && info.Size() > 0 {
				return
			}
			time.Sleep(10 * time.Millisecond)
		}
	}, 1)
	d.must(filepath.WalkDir(d.dir, func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			t.Errorf("%s is left", name)
		}
		return err
	}))
}
