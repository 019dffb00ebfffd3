package main

import (
	"database/sql"
	"encoding/json"
	"flag"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

var kills = flag.Int("kills", 12, "how many runs TestKilledRuns kills")

// faultyDesk is a set-up with one run, on which the real program meets a bad day.
type faultyDesk struct {
	*testing.T
	dir string
	// wrapper is the command that the program is run under, if any.
	wrapper []string
}

func newFaultyDesk(t *testing.T) faultyDesk {
	d := faultyDesk{T: t, dir: t.TempDir()}
	d.initLognormal()
	const book = "trades: [{id: call, product: basket, option: call, strike: 230, maturity: 2027-08-20, units: {ALDER: 0.5, BIRCH: 0.5}}]"
	d.must(os.WriteFile(filepath.Join(d.dir, "book.yaml"), []byte(book), 0o644))
	d.exits(0, "", "run", "--date", "2026-08-20")
	return d
}

// initLognormal writes a new set-up, and takes it off the smile.
func (d faultyDesk) initLognormal() {
	d.exits(0, "", "init", ".")
	name := filepath.Join(d.dir, "pannier.yaml")
	settings := testkit.Must(os.ReadFile(name))(d)
	d.must(os.WriteFile(name, []byte(desktest.Lognormal(string(settings))), 0o644))
	d.write("book.yaml", desktest.Options(string(testkit.Must(os.ReadFile(filepath.Join(d.dir, "book.yaml")))(d))))
}

func (d faultyDesk) must(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

func (d faultyDesk) command(args ...string) *exec.Cmd {
	line := slices.Concat(d.wrapper, []string{"pannier"}, args)
	cmd := exec.Command(line[0], line[1:]...)
	cmd.Dir = d.dir
	return cmd
}

func (d faultyDesk) exits(code int, words string, args ...string) []byte {
	d.Helper()
	cmd := d.command(args...)
	out, _ := cmd.CombinedOutput()
	if got := cmd.ProcessState.ExitCode(); got != code || !strings.Contains(string(out), words) {
		d.Errorf("%v exited %d, want %d and %q:\n%s", args, got, code, words, out)
	}
	return out
}

func (d faultyDesk) runs() []ledger.Summary {
	l, err := ledger.OpenReadOnly(filepath.Join(d.dir, "ledger"))
	d.must(err)
	defer l.Close()
	runs, _, err := l.List(ledger.Filter{})
	d.must(err)
	return runs
}

func TestKilledRuns(t *testing.T) {
	d := newFaultyDesk(t)
	before := d.exits(0, "", "show", "2026-08-20", "--json")
	random := rand.New(rand.NewPCG(1, 2))
	var length time.Duration
	var head string
	whole := func() {
		start := time.Now()
		d.exits(0, "", "run", "-q")
		length = time.Since(start)
		var report ledger.Report
		d.must(json.Unmarshal(d.exits(0, "", "verify", "--json"), &report))
		head = string(report.Head)
	}
	whole()
	for killed, tries := 0, 1; killed < *kills && !t.Failed(); tries++ {
		run := d.command("run", "-q")
		d.must(run.Start())
		time.Sleep(time.Duration(random.Float64() * float64(length)))
		_ = run.Process.Kill() // it may have ended
		switch _ = run.Wait(); run.ProcessState.ExitCode() {
		case -1:
			killed++
		case 0:
		default:
			t.Fatalf("the run after a kill ended with %v", run.ProcessState)
		}
		d.exits(0, "Verified", "verify", "--head", head)
		if tries%5 == 0 {
			whole()
		}
	}
	whole()
	count := map[record.Status]int{}
	runs := d.runs()
	for _, r := range runs {
		count[r.Status]++
		if whole := r.Status == record.OK && (r.Date != runs[0].Date || *r.Total == *runs[0].Total); !whole && (r.Status != record.Interrupted || r.Total != nil) {
			t.Errorf("run %s is neither whole nor interrupted: %+v", r.ID, r)
		}
	}
	t.Logf("after %d kills: %v", *kills, count)
	if count[record.Interrupted] == 0 {
		t.Error("no kill fell within a run")
	}
	d.exits(0, "interrupted", "runs")
	d.exits(0, string(before), "show", "2026-08-20", "--json")
}

func TestRunsAndReadersTogether(t *testing.T) {
	d := newFaultyDesk(t)
	var all sync.WaitGroup
	for _, line := range []string{"run", "run", "run --date 2026-08-19", "verify", "runs", "show latest", "backup copy", "approve 2026-08-20 --reason checked"} {
		all.Go(func() { d.exits(0, "", strings.Fields(line)...) })
	}
	all.Wait()
	d.exits(0, "4 runs, 1 approval", "verify")
	d.exits(0, "Verified", "verify", "--ledger", "copy")
}

// The room left grows until a run fits. It is that of a small file system or, where none may be mounted, a limit on a file's size.
func TestFullDisk(t *testing.T) {
	d := newFaultyDesk(t)
	script := `ulimit -f $(($0 / 2)) && exec "$@"`
	shell := []string{"sh", "-c"}
	if exec.Command("unshare", "-rm", "mount", "-t", "tmpfs", "none", t.TempDir()).Run() == nil {
		shell = []string{"unshare", "-rm", "sh", "-c"}
		// The first mount measures the ledger. Only root could resize it, so a second covers it.
		script = `mkdir -p small && mount -t tmpfs none small && cp -a ledger/. small &&
			mount -t tmpfs -o size=$(($(du -sk small | cut -f1) + $0))k none small && cp -a ledger/. small || exit 9
			"$@" --ledger small; code=$?; rm -rf ledger; cp -a small ledger; exit $code`
	}
	for _, room := range []string{"0", "8", "16", "32", "48", "64", "96", "4096"} {
		small := d
		small.wrapper = append(slices.Clone(shell), script, room)
		run := small.command("run", "-q")
		out, err := run.CombinedOutput()
		if err != nil && (room == "4096" || run.ProcessState.ExitCode() != 1 || !strings.Contains(string(out), "the disk is full")) || err == nil && room == "0" {
			t.Errorf("with %s kB: %v: %s", room, err, out)
		}
		d.exits(0, "Verified", "verify")
	}
	d.exits(0, "call", "show", "2026-08-20")
	file := d.write("marks.csv", "id,price\ncall,1\n")
	for room, want := range map[string]int{"0": 1, "4096": 4} {
		small := d
		small.wrapper = append(slices.Clone(shell), script, room)
		small.exits(want, map[int]string{1: "the disk is full", 4: "1 break"}[want], "marks", "2026-08-20", file)
	}
	d.exits(0, "include 1 comparison", "verify")
}

// readOnly takes the right to write from the ledger, and returns a desk that cannot get round that.
func (d faultyDesk) readOnly() faultyDesk {
	chmod := func(folders, files fs.FileMode) {
		d.must(filepath.WalkDir(filepath.Join(d.dir, "ledger"), func(name string, entry fs.DirEntry, err error) error {
			if err != nil {
				return err
			}
			return os.Chmod(name, map[bool]fs.FileMode{true: folders, false: files}[entry.IsDir()])
		}))
	}
	chmod(0o555, 0o444)
	d.Cleanup(func() { chmod(0o755, 0o644) })
	if os.Geteuid() != 0 {
		return d
	}
	for _, d.wrapper = range [][]string{{"setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"}, {"unshare", "-U"}} {
		if d.command("version").Run() == nil {
			return d
		}
	}
	testkit.Missing(d, "root can write anywhere, and neither setpriv nor unshare can stop that here")
	return d
}

func TestReadOnlyLedger(t *testing.T) {
	d := newFaultyDesk(t).readOnly()
	for _, line := range []string{"runs", "show latest", "verify", "history --trade call", "export latest --bundle", "backup copy"} {
		d.exits(0, "", strings.Fields(line)...)
	}
	d.exits(1, "read-only", "run")
	d.exits(1, "read-only", "approve", "latest", "--reason", "checked")
	file := d.write("marks.csv", "id,price\ncall,1\n")
	d.exits(1, "read-only", "marks", "latest", file)
	d.exits(4, "1 break", "marks", "latest", file, "--no-store")
	d.exits(0, "1 run, 0 approvals", "verify")
}

// A kill within a commit leaves the database half written, beside the journal that undoes it.
func TestHalfWrittenDatabase(t *testing.T) {
	for _, writable := range []bool{true, false} {
		d := newFaultyDesk(t)
		live, cut := filepath.Join(d.dir, "live"), filepath.Join(d.dir, "ledger")
		d.must(os.Rename(cut, live))
		db, err := sql.Open("sqlite", filepath.Join(live, "ledger.db"))
		d.must(err)
		// With no cache to hold them, the changes reach the file before the commit.
		_, err = db.Exec(`PRAGMA cache_size = 1; BEGIN; DELETE FROM prices; UPDATE chain SET entry = hex(randomblob(100000))`)
		d.must(err)
		d.must(os.CopyFS(cut, os.DirFS(live)))
		d.must(db.Close())
		if info, err := os.Stat(filepath.Join(cut, "ledger.db")); err != nil || info.Size() < 400_000 {
			t.Fatalf("the database is not half written: %v", err)
		}
		if !writable {
			d = d.readOnly()
		}
		d.exits(0, "Verified: 1 run", "verify")
	}
}

func TestDamagedAndNewerLedgers(t *testing.T) {
	d := newFaultyDesk(t)
	stored := func(name string) string {
		data, err := os.ReadFile(filepath.Join(d.dir, name))
		d.must(err)
		return filepath.Join(d.dir, "ledger", ledger.FilePath(ledger.HashOf(data)))
	}
	book, rates := stored("book.yaml"), stored("market/rates.csv")
	d.must(os.Remove(book))
	d.must(os.Chmod(rates, 0o644))
	d.must(os.Truncate(rates, 40))
	d.exits(4, "run 20260820-1: input book: files/", "verify")
	d.exits(4, "run 20260820-1: input rates: files/", "verify")
	d.exits(1, "is missing: restore it from a backup", "export", "latest", "--bundle")
	d.exits(4, "the ledger is damaged", "backup", "copy")
	// The next run has the same content, and must not take the files on trust.
	d.exits(0, "", "run")
	d.exits(0, "Verified: 2 runs", "verify")

	db, err := sql.Open("sqlite", filepath.Join(d.dir, "ledger", "ledger.db"))
	d.must(err)
	_, err = db.Exec(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (99, 1)`)
	d.must(err)
	d.must(db.Close())
	for _, command := range []string{"run", "runs", "verify"} {
		d.exits(1, "written by a newer Pannier", command)
	}
	d.must(os.Truncate(filepath.Join(d.dir, "ledger", "ledger.db"), 0))
	d.exits(1, "restore it from a backup", "run")
	d.exits(4, "ledger.db is missing or empty", "verify")
}
