package queue

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/queue/queuetest"
	"github.com/pannier-go/pannier/internal/testkit"
)

const patient = 300

func wantError(t *testing.T, err error, says ...string) {
	t.Helper()
	for _, text := range says {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got error %v, want one that says %q", err, text)
		}
	}
}

func TestProcessesThatStartTogetherSetUpOneSchema(t *testing.T) {
	s := newSite(t)
	testkit.NoError(t, parallel.For(t.Context(), 6, 6, func(ctx context.Context, _ int) error {
		c, err := open(ctx, options.Queue{URL: options.URL(s.url), TimeoutSeconds: patient}, s.tuning, s.logger())
		if err == nil {
			c.close()
		}
		return err
	}))
	if log := s.log.String(); log != "" {
		t.Errorf("a process had to try again:\n%s", log)
	}
}

func TestAKilledWorkersJobGoesToAnother(t *testing.T) {
	s := newSite(t)
	c, _ := s.client(t.Context(), patient)
	wait := s.start(c, someTrades(t, 3))
	var said queuetest.Log
	victim := exec.CommandContext(t.Context(), os.Args[0], "-standard-timings="+strconv.FormatBool(*standardTimings))
	victim.Env, victim.Stdout = append(os.Environ(), "PANNIER_TEST_STUCK_WORKER="+s.url), &said
	testkit.NoError(t, victim.Start())
	said.Await(t, "at work")
	testkit.NoError(t, victim.Process.Kill())
	killed := time.Now()
	wantError(t, victim.Wait(), "")
	s.worker(nil)
	testkit.NoError(t, wait())
	took := time.Since(killed)
	if t.Log("taken up and done after", took); *standardTimings && took > time.Minute {
		t.Error("that is more than a minute")
	}
	s.log.Await(t, "fell silent")
}

func TestALongJobStaysWithItsWorkerAndOutlastsTheTimeout(t *testing.T) {
	s := newSite(t)
	s.tuning.lease = max(s.tuning.lease, 4*time.Second) // so that a busy machine misses no renewal
	c, _ := s.client(t.Context(), int(s.tuning.lease.Seconds()))
	s.worker(func(ctx context.Context, _ request) error {
		sleep(ctx, s.tuning.lease*3/2)
		return nil
	})
	s.log.Await(t, "ready for jobs")
	testkit.NoError(t, s.start(c, someTrades(t, 1))())
	if log := s.log.String(); strings.Contains(log, "silent") || s.performed.Load() != 1 {
		t.Errorf("the job was begun %d times:\n%s", s.performed.Load(), log)
	}
}

func TestAStoppedWorkerHandsItsJobBackAtOnce(t *testing.T) {
	s := newSite(t)
	s.tuning.lease = time.Hour
	c, _ := s.client(t.Context(), patient)
	wait := s.start(c, someTrades(t, 1))
	_, stop := s.held()
	stop()
	s.worker(nil)
	testkit.NoError(t, wait())
}

func TestAJobThatRunsTwiceCountsOnce(t *testing.T) {
	s := newSite(t)
	c, closeIt := s.client(t.Context(), patient)
	wait := s.start(c, someTrades(t, 1))
	release, _ := s.held()
	testkit.NoError(t, queuetest.Exec(s.url, "update pannier_queue.river_job set state = 'available'"))
	releaseTwin, _ := s.held()
	release()
	releaseTwin()
	testkit.NoError(t, wait())
	// A late reply must not pass for that of a later job.
	testkit.NoError(t, s.start(c, someTrades(t, 2))())
	if n := s.performed.Load(); n != 4 {
		t.Errorf("%d jobs were begun, want one twice and two once", n)
	}
	if closeIt(); queuetest.Left(t, s.url) != 0 {
		t.Error("jobs or payloads are left")
	}
}

func TestAJobThatKillsEveryWorkerEndsTheRun(t *testing.T) {
	s := newSite(t)
	c, _ := s.client(t.Context(), patient)
	wait := s.start(c, someTrades(t, 1))
	queuetest.Await(t, "the job", func() bool { return s.count("river_job") == 1 })
	testkit.NoError(t, queuetest.Exec(s.url, "update pannier_queue.river_job set state = 'running', attempted_at = now(), attempt = "+strconv.Itoa(mostTries)))
	wantError(t, wait(), "lost 5 times")
}

func TestAFaultInAWorkerEndsTheRunAndNamesIt(t *testing.T) {
	s := newSite(t)
	c, _ := s.client(t.Context(), patient)
	s.worker(func(context.Context, request) error { panic("out of range") })
	wantError(t, s.start(c, someTrades(t, 1))(), "worker ", "a bug in Pannier", "out of range")
}

func TestACrashOfTheDatabaseIsSurvived(t *testing.T) {
	if queuetest.Server(t); runtime.GOOS == "windows" {
		t.Skip("needs a shell, to run a server of its own")
	}
	t.Parallel()
	dir := testkit.Must(os.MkdirTemp("/tmp", "pannier-postgres."))(t)
	server := func(command string) string {
		cmd := exec.Command("sh", testkit.Root("scripts", "postgres.sh"), command, dir)
		cmd.Stderr = os.Stderr
		return strings.TrimSpace(string(testkit.Must(cmd.Output())(t)))
	}
	t.Cleanup(func() { server("stop") })
	s := &site{t: t, url: server("start"), tuning: timings()}
	c, closeIt := s.client(t.Context(), patient)
	wait := s.start(c, someTrades(t, 6))
	release, _ := s.held()
	server("crash")
	release() // the reply now has nowhere to go
	s.log.Await(t, `"waiting for the queue's database"`)
	s.log.Await(t, `"waiting for the queue's database: `)
	server("start")
	testkit.NoError(t, wait())
	if closeIt(); queuetest.Left(t, s.url) != 0 {
		t.Error("jobs or payloads are left")
	}
}

func TestWhatTheDatabaseLosesIsSentAgain(t *testing.T) {
	s := newSite(t)
	c, _ := s.client(t.Context(), patient)
	wait := s.start(c, someTrades(t, 3))
	queuetest.Await(t, "the jobs", func() bool { return s.count("river_job") == 3 })
	testkit.NoError(t, queuetest.Exec(s.url, "delete from pannier_queue.members")) // as if the run had been taken for dead
	s.worker(nil)
	testkit.NoError(t, wait())
	s.log.Await(t, "sent again")
}

func TestACancelledRunCancelsItsJobs(t *testing.T) {
	s := newSite(t)
	ctx, cancel := context.WithCancel(t.Context())
	c, closeIt := s.client(ctx, patient)
	wait := s.start(c, someTrades(t, 6))
	s.held()
	cancel()
	if err := wait(); !errors.Is(err, context.Canceled) {
		t.Errorf("the run ended with %v", err)
	}
	closeIt()
	s.log.Await(t, "job dropped")
	if left, begun := queuetest.Left(t, s.url), s.performed.Load(); left != 0 || begun != 1 {
		t.Errorf("%d jobs and payloads are left, and %d jobs were begun", left, begun)
	}
}

func TestTheJobsAndPayloadsOfADeadRunAreRemoved(t *testing.T) {
	s := newSite(t)
	c, _ := s.client(t.Context(), patient)
	wait := s.start(c, someTrades(t, 6))
	s.held()
	c.stop(errors.New("died")) // and never signs off
	wantError(t, wait(), "died")
	if queuetest.Left(t, s.url) == 0 {
		t.Fatal("the run left nothing to remove")
	}
	s.log.Await(t, "job dropped")
	queuetest.Await(t, "an empty queue", func() bool { return queuetest.Left(t, s.url) == 0 })
}

func TestWithNoWorkerARunSaysSoAndTimesOut(t *testing.T) {
	s := newSite(t)
	c, closeIt := s.client(t.Context(), 2)
	wantError(t, s.start(c, someTrades(t, 2))(), "timed out after 2s", "pannier worker --queue")
	s.log.Await(t, "waiting for a worker")
	if closeIt(); queuetest.Left(t, s.url) != 0 {
		t.Error("jobs or payloads are left")
	}
}

func TestAnUnfitWorkerRefusesAndLeavesTheJobToAFitOne(t *testing.T) {
	for why, change := range map[string]func(*member){
		"another build":    func(m *member) { m.Build = "other" },
		"gives other bits": func(m *member) { m.Probe = "other" },
	} {
		t.Run(why, func(t *testing.T) {
			s := newSite(t)
			self := testkit.Must(newMember(1))(t)
			unfit := self
			unfit.ID = "unfit"
			change(&unfit)
			s.workerAs(unfit, func(context.Context, request) error { return errors.New("an unfit worker took the job") })
			c, _ := s.client(t.Context(), patient)
			wait := s.start(c, someTrades(t, 2))
			for _, says := range []string{"refusing the jobs of a run", "a worker refuses the jobs", why} {
				s.log.Await(t, says)
			}
			hasty, _ := s.client(t.Context(), 1)
			wantError(t, s.start(hasty, someTrades(t, 1))(), "timed out", why)

			self.CPU = "another name for the same bits"
			s.workerAs(self, nil)
			testkit.NoError(t, wait())
		})
	}
}
