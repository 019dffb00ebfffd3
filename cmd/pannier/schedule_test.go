//go:build unix

package main

import (
	"bufio"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestScheduleServesMetricsAndStopsOnSIGTERM(t *testing.T) {
	dir := t.TempDir()
	if out, err := exec.Command("pannier", "init", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	schedule := func() *exec.Cmd {
		cmd := exec.CommandContext(t.Context(), "pannier", "schedule", "--config", filepath.Join(dir, "pannier.yaml"))
		// Once in four years, so that no run falls due during the test.
		cmd.Env = append(os.Environ(), "PANNIER_SCHEDULE_METRICS=127.0.0.1:0", "PANNIER_SCHEDULE_CRON=0 18 29 2 *")
		return cmd
	}
	first := schedule()
	stderr, err := first.StderrPipe()
	if err != nil || first.Start() != nil {
		t.Fatal("cannot start the schedule", err)
	}
	var url string
	for lines := bufio.NewScanner(stderr); lines.Scan() && !strings.Contains(lines.Text(), "next run"); {
		if _, after, ok := strings.Cut(lines.Text(), " url="); ok {
			url = after
		}
	}
	reply, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	if body, _ := io.ReadAll(reply.Body); !strings.Contains(string(body), "\npannier_last_success_timestamp_seconds 0\n") {
		t.Errorf("metrics:\n%s", body)
	}
	if out, err := schedule().CombinedOutput(); err == nil || !strings.Contains(string(out), "another schedule is running") {
		t.Errorf("a second process gave %v: %s", err, out)
	}
	if err := first.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	rest, _ := io.ReadAll(stderr)
	if err := first.Wait(); err != nil || !strings.Contains(string(rest), "schedule stopped") {
		t.Errorf("after SIGTERM: %v: %s", err, rest)
	}
}
