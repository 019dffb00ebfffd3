package schedule_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/daily"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/pipeline"
)

const book = `trades:
  - {id: both, product: basket, option: call, strike: 200, maturity: 2027-08-20, units: {ALDER: 0.5, BIRCH: 0.5}}
  - {id: one, product: basket, option: put, strike: 150, maturity: 2027-08-20, units: {ALDER: 1}}
`

// desk writes a book and a synthetic market, and returns the folder and the settings that read them.
func desk(t *testing.T, r *rig, first, last market.Date) (string, config.Settings) {
	dir := t.TempDir()
	if err := starter.Write(dir, append(must(starter.Market(first, last)), starter.File{Name: "book.yaml", Data: []byte(book)})); err != nil {
		t.Fatal(err)
	}
	s := config.Default()
	s.Ledger, s.Book, s.Alarms = r.Ledger.Dir(), filepath.Join(dir, "book.yaml"), r.Alarms
	s.Market.Chains, s.Market.History, s.Market.Rates = "market/chains/{date}/{symbol}.csv", "market/history/{symbol}.csv", "market/rates.csv"
	s.Market, s.Price.Tolerance = s.Market.Resolve(dir), 1e-2
	return dir, s
}

func (r *rig) pipeline(s config.Settings) daily.Job {
	return daily.Job{Runner: pipeline.Runner{Settings: s, Now: r.Now}, Calendar: nyse, Ledger: r.Ledger}
}

// watched notes each run in the diary, after letting the world change.
type watched struct {
	daily.Job
	rig    *rig
	before func(now string, day market.Date)
}

func (w watched) Run(ctx context.Context, day market.Date) (record.Run, bool, error) {
	w.before(w.rig.Now().In(nyse.Zone()).Format(stamp), day)
	run, passing, err := w.Job.Run(ctx, day)
	w.rig.note(fmt.Sprint(run.ID, " ", run.Status))
	return run, passing, err
}

// A month on live feeds with a clock change, two outages, wiped bids, a restart, a holiday and an early close.
func TestAMonth(t *testing.T) {
	r, feed := newRig(t), feedtest.Start(t)
	_, s := desk(t, r, market.NewDate(2026, 10, 29), market.NewDate(2026, 11, 30))
	files := s.Market
	s.Market, s.CarryDays = feed.Point(s.Market), 1
	r.Job = watched{r.pipeline(s), r, func(now string, day market.Date) {
		feed.Heal()
		feed.Load(t, files, day, "ALDER", "BIRCH")
		switch {
		case now >= "11-04 18:00" && now < "11-04 18:15":
			feed.Fail(feedtest.Options, "", feedtest.Always, feedtest.TooManyRequests)
		case strings.HasPrefix(now, "11-06"):
			feed.Fail(feedtest.Any, "", feedtest.Always, feedtest.Unavailable)
		case strings.HasPrefix(now, "11-10"), strings.HasPrefix(now, "11-11"):
			feed.Fail(feedtest.Options, "BIRCH", feedtest.Always, feedtest.WipedBids)
		}
	}}
	r.live(t, "10-29 09:00", "11-16 12:00")
	r.live(t, "11-18 21:00", "11-30 23:00")
	r.expect(t,
		"10-29 18:00 20261029-1 ok, heartbeat",
		"10-30 18:00 20261030-1 ok, heartbeat",
		"11-02 18:00 20261102-1 ok, heartbeat",
		"11-03 18:00 20261103-1 ok, heartbeat",
		"11-04 18:00 20261104-1 ok", // on the day before's fits, so it is tried again
		"11-04 18:10 20261104-2 ok",
		"11-04 18:30 20261104-3 ok, heartbeat",
		"11-05 18:00 20261105-1 ok, heartbeat",
		"11-06 18:00 20261106-1 failed",
		"11-06 18:10 20261106-2 failed",
		"11-06 18:30 20261106-3 failed",
		"11-06 19:10 20261106-4 failed, failed 11-06",
		"11-09 18:00 20261109-1 ok, heartbeat",
		"11-10 18:00 20261110-1 ok, stale 11-10",
		"11-11 18:00 20261111-1 partial, partial 11-11",
		"11-12 18:00 20261112-1 ok, heartbeat",
		"11-13 18:00 20261113-1 ok, heartbeat",
		"11-18 21:00 missed 11-16 11-17 11-18, 20261118-1 ok, heartbeat",
		"11-19 18:00 20261119-1 ok, heartbeat",
		"11-20 18:00 20261120-1 ok, heartbeat",
		"11-23 18:00 20261123-1 ok, heartbeat",
		"11-24 18:00 20261124-1 ok, heartbeat",
		"11-25 18:00 20261125-1 ok, heartbeat",
		"11-27 15:00 20261127-1 ok, heartbeat",
		"11-30 18:00 20261130-1 ok, heartbeat")

	runs, total, err := r.Ledger.List(ledger.Filter{})
	if err != nil || total != len(r.diary) {
		t.Fatalf("the ledger has %d runs, want %d: %v", total, len(r.diary), err)
	}
	slices.Reverse(runs)
	if weekend := runs[2].Started.Sub(runs[1].Started); weekend != 73*time.Hour {
		t.Errorf("over the clock change the runs are %v apart", weekend)
	}
	for _, summary := range runs {
		run := must(r.Ledger.Resolve(summary.ID))
		for _, c := range run.Contents() {
			if strings.Contains(string(must(run.ReadFile(c.Hash))), string(r.Alarms.Webhook)) {
				t.Fatalf("run %s stores the webhook's address in its %s", run.ID, c.What)
			}
		}
	}

	// A live day can be made up later only from the chains that a run stored.
	for day, want := range map[int]bool{5: true, 6: false, 17: false} {
		if got := r.pipeline(s).HasData(t.Context(), market.NewDate(2026, 11, day)); got != want {
			t.Errorf("November %d has data: %v", day, got)
		}
	}
}

func TestFilesThatAreLateOrMissing(t *testing.T) {
	r := newRig(t)
	dir, s := desk(t, r, market.NewDate(2026, 8, 17), market.NewDate(2026, 8, 21))
	move := func(from, to string) {
		if err := os.Rename(filepath.Join(dir, "market", "chains", from), filepath.Join(dir, "market", "chains", to)); err != nil {
			t.Fatal(err)
		}
	}
	move("2026-08-19", "lost")
	move("2026-08-21", "late")
	r.Job = watched{r.pipeline(s), r, func(now string, _ market.Date) {
		if now == "08-21 18:10" {
			move("late", "2026-08-21")
		}
	}}
	r.live(t, "08-17 09:00", "08-17 23:00")
	r.live(t, "08-21 09:00", "08-21 23:00")
	r.expect(t,
		"08-17 18:00 20260817-1 ok, heartbeat",
		"08-21 09:00 missed 08-18 08-19 08-20, 20260818-1 ok, heartbeat, 20260820-1 ok, heartbeat",
		"08-21 18:00 20260821-1 failed",
		"08-21 18:10 20260821-2 ok, heartbeat")

	// A chain with no date, under a name with none, must not pass for a missed day's.
	for _, symbol := range []string{"ALDER", "BIRCH"} {
		name := filepath.Join(dir, "market", "chains", "lost", symbol+".csv")
		undated := strings.NewReplacer("quote_date,", "", "\n2026-08-19,", "\n").Replace(string(must(os.ReadFile(name))))
		if err := os.WriteFile(name, []byte(undated), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s.Market.Chains = filepath.Join(dir, "market", "chains", "lost", "{symbol}.csv")
	if job := r.pipeline(s); job.HasData(t.Context(), market.NewDate(2026, 8, 19)) || !job.HasData(t.Context(), market.NewDate(2026, 8, 21)) {
		t.Error("an undated chain should serve for today, and for no other day")
	}
}
