//go:build unix

package main

import (
	"bytes"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/queue/queuetest"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

// startWorker starts a worker of one core in an empty folder. Stopping it returns the CPU time that it took.
func startWorker(t testing.TB, program, queue string, env ...string) (log *queuetest.Log, stop func() time.Duration) {
	log = &queuetest.Log{}
	cmd := exec.Command(program, "worker", "--workers", "1", "--verbose")
	cmd.Dir, cmd.Stderr, cmd.Env = t.TempDir(), log, append(os.Environ(), append(env, "PANNIER_QUEUE="+queue)...)
	testkit.NoError(t, cmd.Start())
	stop = sync.OnceValue(func() time.Duration {
		testkit.NoError(t, cmd.Process.Signal(os.Interrupt))
		if err := cmd.Wait(); err != nil {
			t.Errorf("the worker ended with %v:\n%s", err, log)
		}
		return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	})
	t.Cleanup(func() { stop() })
	log.Await(t, "ready for jobs")
	return log, stop
}

// onDesk runs a command in the desk's folder, and demands an exit code.
func onDesk(t testing.TB, d *desktest.Desk, code int, args ...string) (stdout, stderr string, cpu time.Duration) {
	t.Helper()
	var out, errs strings.Builder
	cmd := exec.Command("pannier", args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = d.Dir, &out, &errs
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != code {
		t.Fatalf("pannier %s: %v, want exit code %d:\n%s", args[0], err, code, &errs)
	}
	return out.String(), errs.String(), cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

// insure gives the desk a book of policies, and returns the trades that it had.
func insure(t testing.TB, d *desktest.Desk, policies int) (trades string) {
	var rows strings.Builder
	testkit.NoError(t, starter.WritePolicies(&rows, policies, 1))
	d.Write(starter.PoliciesFile, rows.String())
	d.Edit("book.yaml", func(s string) string { trades = s; return string(starter.PolicyBook()) })
	return trades
}

// writeShocks writes n scenarios, which lower every spot by up to 30% and raise every vol by up to vol.
func writeShocks(d *desktest.Desk, n int, vol float64) {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, "- {name: s%d, shocks: [{spot: %g}, {vol: %g}]}\n", i, -0.3*float64(i+1)/float64(n), vol*float64(i+1)/float64(n))
	}
	d.Write("shocks.yaml", text.String())
}

func TestWorkersGiveTheBitsOfALocalRunAndStress(t *testing.T) {
	t.Parallel()
	queue, d := queuetest.Database(t), desktest.New(t)
	trades := insure(t, d, 5)
	d.Edit("book.yaml", func(s string) string { return s + "\n" + trades })
	writeShocks(d, 8, 0.05)
	first, stopFirst := startWorker(t, "pannier", queue)
	second, stopSecond := startWorker(t, "pannier", queue)

	onDesk(t, d, 0, "run", "--greeks")
	local := d.Open("latest")
	out, errs, _ := onDesk(t, d, 0, "run", "--greeks", "--verbose", "--queue", queue)
	queued := d.Open("latest")
	if len(local.Results) == 0 || !reflect.DeepEqual(queued.Results, local.Results) || !reflect.DeepEqual(queued.Total, local.Total) || queued.Parts.Findings != local.Parts.Findings {
		t.Errorf("through the queue %+v, locally %+v", queued.Run, local.Run)
	}
	jobs := func() int { return strings.Count(first.String()+second.String(), "job done") }
	afterRun := jobs()
	want, _, _ := onDesk(t, d, 0, "stress", "latest", "--scenarios", "shocks.yaml", "--json")
	if got, _, _ := onDesk(t, d, 0, "stress", "latest", "--scenarios", "shocks.yaml", "--json", "--queue", queue); got != want {
		t.Errorf("stress through the queue:\n%s\nlocally:\n%s", got, want)
	}
	stopFirst()
	stopSecond()
	if left := queuetest.Left(t, queue); afterRun == 0 || jobs() == afterRun || left != 0 {
		t.Errorf("the workers did %d jobs for the run and %d in all, and %d rows are left", afterRun, jobs(), left)
	}

	shown := bytes.NewBufferString(out + errs + first.String() + second.String())
	fmt.Fprintf(shown, "%+v", queued.Run)
	for _, c := range queued.Contents() {
		shown.Write(testkit.Must(queued.ReadFile(c.Hash))(t))
	}
	if password, _ := testkit.Must(url.Parse(queue))(t).User.Password(); strings.Contains(shown.String(), password) {
		t.Error("the password is in a log or the ledger")
	}

	// With the workers gone, neither of these may want the queue.
	onDesk(t, d, 0, "replay", "latest")
	d.Remove("pannier.yaml")
	onDesk(t, d, 0, "run", "--rerun", "latest", "--reason", "from stored settings", "--greeks=false")
}

func TestWorkersGiveTheBitsOfProjectedPolicies(t *testing.T) {
	t.Parallel()
	queue, d := queuetest.Database(t), desktest.New(t)
	onDesk(t, d, 0, "generate", "insurer", "--policies", "60")
	d.Write("shocks.yaml", "[{name: a, shocks: [{spot: -0.2}, {vol: 0.02}]}, {name: b, shocks: [{lapse: 0.5}]}]")
	log, _ := startWorker(t, "pannier", queue)
	on := func(args ...string) string {
		out, _, _ := onDesk(t, d, 0, append(args, "--config", "insurer/pannier.yaml", "--ledger", d.Path("ledger"))...)
		return out
	}
	on("run")
	local := d.Open("latest")
	on("run", "--queue", queue)
	if queued := d.Open("latest"); !reflect.DeepEqual(queued.Results, local.Results) || queued.Parts.Policies != local.Parts.Policies {
		t.Errorf("through the queue %+v, locally %+v", queued.Run, local.Run)
	}
	stress := []string{"stress", "latest", "--scenarios", "shocks.yaml", "--json"}
	if got, want := on(append(stress, "--queue", queue)...), on(stress...); got != want || !strings.Contains(log.String(), "job done") {
		t.Errorf("stress through the queue:\n%s\nlocally:\n%s", got, want)
	}
}

func TestUnfitWorkersSayWhyTheyRefuse(t *testing.T) {
	t.Parallel()
	queue, d := queuetest.Database(t), desktest.New(t)
	program := testkit.Must(os.ReadFile(testkit.Must(exec.LookPath("pannier"))(t)))(t)
	other := d.Path("pannier") // under any other name, the test binary would run the tests
	// A process that another test forks meanwhile would hold the file open for writing, so another program writes it.
	write := exec.Command("sh", "-c", `cat >"$0" && chmod +x "$0"`, other)
	write.Stdin = bytes.NewReader(append(program, 0))
	testkit.NoError(t, write.Run())
	logs := map[string]*queuetest.Log{}
	logs["another build"], _ = startWorker(t, other, queue)
	if cpu.X86.HasFMA && cpu.X86.HasAVX && !builtForFMA() {
		logs["gives other bits"], _ = startWorker(t, "pannier", queue, "GODEBUG=cpu.fma=off")
	}
	_, errs, _ := onDesk(t, d, 1, "run", "--queue", queue, "--queue-timeout", "3")
	for why, log := range logs {
		if log.Await(t, why); !strings.Contains(errs, why) || !strings.Contains(d.Open("20260821-1").Cause, why) {
			t.Errorf("the run does not say %q:\n%s", why, errs)
		}
	}
}

// builtForFMA reports whether this build assumes fused multiply-add, which then cannot be turned off.
func builtForFMA() bool { return os.Getenv("GOAMD64") >= "v3" }

// BenchmarkWorkers times whole commands on one core with no queue, and then with one and two new workers of one core each.
func BenchmarkWorkers(b *testing.B) {
	stress := func(policies, scenarios int, vol float64) func(*desktest.Desk) []string {
		return func(d *desktest.Desk) []string {
			insure(b, d, policies)
			writeShocks(d, scenarios, vol)
			onDesk(b, d, 0, "run")
			return []string{"stress", "latest", "--scenarios", "shocks.yaml"}
		}
	}
	for _, c := range []struct {
		name    string
		prepare func(*desktest.Desk) []string
	}{
		{"contract", func(d *desktest.Desk) []string {
			d.Write("book.yaml", "trades: [{id: large, product: asian, option: call, strike: 230, start: 2026-08-21, maturity: 2027-08-20,"+
				" fixings: daily, units: {ALDER: 0.35, BIRCH: 0.35, CEDAR: 0.3}, method: {reduce: none, paths: 2097152}}]")
			return []string{"run"}
		}},
		{"run-1000000", func(d *desktest.Desk) []string { insure(b, d, 1_000_000); return []string{"run"} }},
		{"spots-50000x20", stress(50_000, 20, 0)},
		{"vols-100000x100", stress(100_000, 100, 0.05)},
	} {
		b.Run(c.name, func(b *testing.B) {
			queue, d := queuetest.Database(b), desktest.New(b)
			args := c.prepare(d)
			for workers := range 3 {
				b.Run(fmt.Sprintf("workers=%d", workers), func(b *testing.B) { timeWorkers(b, d, queue, workers, args) })
			}
		})
	}
}

func timeWorkers(b *testing.B, d *desktest.Desk, queue string, workers int, args []string) {
	where := "--workers=1"
	var stops []func() time.Duration
	for range workers {
		_, stop := startWorker(b, "pannier", queue)
		where, stops = "--queue="+queue, append(stops, stop)
	}
	written := func() (bytes float64) {
		testkit.NoError(b, queuetest.Exec(queue, "select (pg_current_wal_insert_lsn() - '0/0')::float8", &bytes))
		return bytes
	}
	var own, theirs time.Duration
	before := written()
	for b.Loop() {
		_, _, cpu := onDesk(b, d, 0, append(args, where)...)
		own += cpu
	}
	for _, stop := range stops {
		theirs += stop()
	}
	b.ReportMetric(own.Seconds()/float64(b.N), "command-cpu-s")
	b.ReportMetric(theirs.Seconds()/float64(b.N), "workers-cpu-s")
	b.ReportMetric((written()-before)/1e6/float64(b.N), "database-MB")
}
