package site

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// hold starts a task, and stops it when it has first been through all of some things, until release is called.
func hold[T any](t *testing.T, s *Site, work task[T], things string) (release func()) {
	do, reached, released := work.do, make(chan struct{}), make(chan struct{})
	var once sync.Once
	work.do = func(ctx context.Context, e valuation.Engine) (T, error) {
		tell := e.Progress
		e.Progress = func(what string, done, total int64) {
			if tell(what, done, total); what == things && done == total {
				once.Do(func() { close(reached); <-released })
			}
		}
		return do(ctx, e)
	}
	asked, goOn := work.ask(s.jobs, true), sync.OnceFunc(func() { close(released) })
	t.Cleanup(goOn)
	select {
	case <-reached:
	case <-asked.job.done:
		t.Fatalf("%s told of no %s: %v", work.title, things, asked.job.err)
	}
	return func() { goOn(); <-asked.job.done }
}

func TestLongWork(t *testing.T) {
	d := rough(desktest.Insurer(t))
	from, to := d.Run(starter.LastDay-1), d.Run(starter.LastDay)
	s := stillSite(t, d.Ledger(), local)
	s.patience, s.jobs.idle = 0, time.Hour
	b := browse(t, s)
	addresses := func() []string { return b.each(".download a", `e.getAttribute("href")`) }

	b.open("/runs/latest")
	before := addresses()
	if len(s.jobs.all) > 0 {
		t.Error("the page of a run that is slow to price revalued it unasked")
	}
	release, releaseExplain := hold(t, s, stressTask(to), "policies"), hold(t, s, explainTask(from, to), "policies")
	if b.open("/runs/latest/stress?paused=true") != http.StatusAccepted {
		t.Error("a page that waits does not answer 202")
	}
	b.says(".work", "Stressing the book: step ", "policies: 8 of 8", "s so far")
	b.need(`progress[value="8"][max="8"]`)
	expect(t, s, "/api/runs/latest/stress", http.StatusAccepted, `"total": 8`)
	const table = "/runs/20260821-1?download=stress-scenario.csv"
	for _, file := range []string{table, "/runs/latest/stress?download=stress-scenario.xlsx", "/runs/latest/export?table=stress"} {
		expect(t, s, file, http.StatusAccepted, "Stressing the book")
	}
	release()
	b.open("/runs/latest")
	after := addresses()
	kept := slices.DeleteFunc(slices.Clone(after), func(a string) bool { return strings.Contains(a, "=stress") })
	if !slices.Equal(kept, before) {
		t.Errorf("the stress changed the tables' addresses from %q to %q", before, after)
	}
	expect(t, s, table, http.StatusOK, "spot -30%,")

	b.open("/compare")
	if fields := b.each("input", "e.name"); len(fields) > 0 {
		t.Errorf("a page that loads itself again has the fields %q", fields)
	}
	b.click(".work a")
	b.do(chromedp.SendKeys(chromedp.CSS("input[name=from]"), "x"))
	b.look("waiting")
	time.Sleep(2500 * time.Millisecond) // past the time at which it would load again
	typed := b.eval(`document.querySelector("input[name=from]").value`)
	if !strings.Contains(typed, "x") {
		t.Errorf("the field has become %q", typed)
	}
	if b.click("#runs button") != http.StatusNotFound || b.eval(`document.querySelector("input[name=from]").value`) != typed {
		t.Error("a name that is no run's is not kept, to be corrected")
	}
	b.open("/compare")
	b.says(".work", "Explaining the change")
	releaseExplain()
	b.do(chromedp.WaitVisible(chromedp.CSS("#movers"))) // by itself
}
