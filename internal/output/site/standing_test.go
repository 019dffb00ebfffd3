package site

import (
	"encoding/json"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/run/schedule"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

// rough returns a desk whose runs are quick.
func rough(d *desktest.Desk) *desktest.Desk {
	d.Settings.Price.Tolerance = 1e-2
	return d
}

// stillSite is one whose pages revalue nothing unasked.
func stillSite(t *testing.T, l *ledger.Ledger, o Options) *Site {
	s := newSite(t, l, o)
	s.quick = -1
	return s
}

func TestLatestIsTheNewestDatesTrueState(t *testing.T) {
	d := rough(desktest.New(t))
	old := d.Run(starter.LastDay - 1)
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(t)
	defer l.Close()
	o, times := local, testkit.Must(schedule.NewTimetable(d.Settings.Schedule, testkit.Must(calendar.New(d.Settings.Calendar))(t)))(t)
	o.Timetable, o.Setup = &times, report.Setup{File: d.Path("my desk.yaml"), Settings: d.Settings}
	s := stillSite(t, l, o)
	due := time.Date(2026, 8, 21, 22, 0, 0, 0, time.UTC) // 18:00 in New York, and its retries take 70 minutes
	now := due.Add(69 * time.Minute)
	s.now = func() time.Time { return now }
	b := browse(t, s)
	latest := func(id string, status record.Status, says ...string) (state report.Latest) {
		t.Helper()
		b.open("/")
		b.says(".notices", says...)
		b.click(`header a[href="/runs/latest"]`)
		b.says(".subtitle", "Run "+id)
		b.says(".title", "run "+string(status))
		b.says(".notices", says...)
		testkit.NoError(t, json.Unmarshal(get(s, "/api/latest").Body.Bytes(), &state))
		if state.Run.ID != id || state.Status != status {
			t.Errorf("/api/latest gives %s, which is %s; want %s, %s", state.Run.ID, state.Status, id, status)
		}
		return state
	}

	latest(old.ID, record.OK, "20 August 2026")
	b.lacks(".notices", "overdue")
	now = due.AddDate(0, 0, 4) // Tuesday's run has only just begun
	if late := latest(old.ID, record.OK, "overdue: 21 August 2026", "18:00 EDT", "2 dates up to 24 August").Overdue; !late.Due.Equal(due) {
		t.Errorf("it was due at %v, want %v", late.Due, due)
	}
	b.look("overdue")
	expect(t, stillSite(t, l, local), "/api/latest", http.StatusOK, `"overdue": null`)
	now = due

	w := testkit.Must(l.Begin(record.Run{Date: starter.LastDay}))(t)
	latest("20260821-1", record.Running, "is still running", "The last prices are older, of 20 August 2026")
	b.lacks("main", "To run it again", "Stress")
	w.Close()
	rerun := testkit.Must(d.Runner().Rerun(t.Context(), old.ID, "late quotes"))(t)
	latest("20260821-1", record.Interrupted, "was interrupted", rerun.ID)
	command := "pannier run --date 2026-08-21 --config '" + d.Path("my desk.yaml") + "' --ledger " + display.ShellWord(d.Settings.Ledger)
	if got := b.each("#again .command", "e.textContent"); !slices.Equal(got, []string{command}) {
		t.Errorf("a run that stored nothing is repeated by %q, want %q", got, command)
	}
	b.look("interrupted")
	b.open("/runs/latest/export")
	if links := b.each(`a[href*="table="]`, "e.href"); len(links) == 0 || strings.Contains(strings.Join(links, " "), "table=results") {
		t.Errorf("a run without results offers %q", links)
	}
	b.open("/runs/latest/stress")
	b.says("main", "has no prices to revalue", "was interrupted")
	expect(t, s, "/api/runs/latest", http.StatusOK, `"run": "`+rerun.ID) // as on the command line

	good := d.Run(starter.LastDay)
	d.Forge(good, func(_ *ledger.Writer, run *record.Run, _ []record.Result) {
		run.Status, run.Total = record.Interrupted, record.Total{}
	})
	d.Remove("market/rates.csv")
	failed, _ := d.Runner().Run(t.Context(), starter.LastDay)
	latest(good.ID, record.OK, "A later attempt failed: "+failed.ID, "A later attempt was interrupted: 20260821-3")
	b.click(`.notices a[href$="` + failed.ID + `"]`)
	b.says("#again", command, "First mend")
	b.lacks("#again", "--rerun")
	b.open("/runs/20260821-3")
	b.says("#again", command, "pannier run --rerun 20260821-3 --reason 'run 20260821-3 was interrupted' --config")
}

func TestEveryPageOfARunSaysWhereItStands(t *testing.T) {
	d := rough(desktest.Insurer(t))
	first, approved := d.Run(starter.LastDay-1), d.Run(starter.LastDay)
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(t)
	defer l.Close()
	_, _, err := l.Approve(approved, "<b>signer", "it is checked")
	testkit.NoError(t, err)
	rerun := d.WithPriceTimes(approved, "spare", 1e6)
	b := browse(t, stillSite(t, l, local))

	b.open("/")
	want := []string{display.Fixed(approved.Total.Price, 2), display.Fixed(first.Total.Price, 2)}
	if got := b.each("#totals tbody tr", "e.cells[1].textContent"); !slices.Equal(got, want) {
		t.Errorf("the official totals are %q, want %q", got, want)
	}
	b.says("#totals svg", "official total")
	ticks := 0
	for _, label := range b.each("#totals svg text", "e.textContent") {
		if y, err := strconv.ParseFloat(strings.ReplaceAll(label, ",", ""), 64); err == nil && math.Abs(y/approved.Total.Price-1) < 0.1 {
			ticks++
		}
	}
	if ticks < 2 { // the rerun's total is a thousand times as large
		t.Errorf("the chart's axis is not around the approved total of %v: %s", approved.Total.Price, b.text("#totals svg"))
	}
	b.says("#totals", "approved")
	b.look("home")

	home := "/runs/" + rerun.ID
	b.open(home)
	pages := b.each(".menu a", `e.getAttribute("href")`)
	b.says(".menu", "Run "+rerun.ID, "Surfaces", "Policies", "Events", "Stress", "Downloads")
	for _, page := range append(pages, home+"/contract?id=saver", home+"/symbol?symbol=ALDER", home+"/fund?name=f",
		"/search?q=a&run="+rerun.ID, "/compare?to="+rerun.ID) {
		b.open(page)
		b.says(".notices", "Run "+rerun.ID+" is not the official run of 21 August 2026, and is not approved", "which is approved")
		b.need(`.notices a[href="/runs/` + approved.ID + `"]`)
		b.need(`header input[name=run][value="` + rerun.ID + `"]`)
		if tables, offers := b.each("table", "1"), b.each(`.scroll + .download a[href*="download="]`, "1"); len(offers) != 2*len(tables) {
			t.Errorf("%s has %d tables, and %d links to download them", page, len(tables), len(offers))
		}
	}
	b.says(".notices", "Run "+first.ID+" is the official run of 20 August 2026, as its last with prices. It is not approved.")
	b.look("compare-rerun")
	b.click(`.notices a`)
	b.says(".notices", "is the official run of 21 August 2026, approved by <b>signer")

	// The stress is already made for the rerun.
	b.open(home + "/stress")
	b.says(".menu [aria-current]", "Stress")
	b.says(".cards", "Base value", display.Money(approved.Total.Price), "2 contracts")
	b.says("#stress", "every share's price -30%", "every share's price -39%", "bp at 10Y", "40% lapse at once", "by at most 20 points")
	b.says("#stress tr:has(a[href$=unread])", "the base and every scenario", "lots")
	b.look("stress")

	b.open("/runs/" + first.ID + "/symbol?symbol=ALDER")
	b.submit("header input[name=q]", "<B>A")
	b.says("#found tbody", "<b>apolicy type")
	b.eval(`document.querySelector("#found input[name=q]").value = ""`)
	b.submit("#found input[name=q]", "f")
	b.look("search-fund")
	if b.click(`#found a[href*="/fund?"]`) != http.StatusOK || b.path() != "/runs/"+first.ID+"/fund?name=f" {
		t.Errorf("two searches led from run %s to %s", first.ID, b.path())
	}
}
