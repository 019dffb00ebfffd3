package site

import (
	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// runPages is the menu of a run's pages, after its own. Each is listed if the run has something for it.
var runPages = []struct {
	label, path string
	applies     func(*Site, *ledger.Run) bool
}{
	{"Assumptions", "assumptions", hasPrices},
	{"Hedges", "hedge", hasPrices},
	{"Marks", "marks", hasMarks},
	{"Surfaces", "surfaces", func(_ *Site, run *ledger.Run) bool { return run.Parts.Calibration != "" }},
	{"Policies", "policies", func(_ *Site, run *ledger.Run) bool { return policiesIn(run) > 0 }},
	{"Events", "events", func(_ *Site, run *ledger.Run) bool { return run.Count() > policiesIn(run) }},
	{"Doubts", "doubts", func(_ *Site, run *ledger.Run) bool { return len(run.Doubts) > 0 }},
	{"Stress", "stress", hasPrices},
	{"Downloads", "export", func(*Site, *ledger.Run) bool { return true }},
}

func hasPrices(_ *Site, run *ledger.Run) bool { return run.Good() && run.Total.Priced > 0 }

// policiesIn counts a run's policies, or gives 0 if their totals are damaged. The pages that need those say so.
func policiesIn(run *ledger.Run) int {
	policies, err := stored.Policies(run)
	if err != nil || policies == nil {
		return 0
	}
	return policies.Total.Priced + policies.Total.Unpriced
}

func (s *Site) menu(run *ledger.Run) []report.MenuItem {
	menu := []report.MenuItem{{Label: "Run " + run.ID, Path: "/runs/" + run.ID}}
	for _, page := range runPages {
		if page.applies(s, run) {
			menu = append(menu, report.MenuItem{Label: page.label, Path: "/runs/" + run.ID + "/" + page.path})
		}
	}
	return menu
}

// frame gathers what goes round the page that a request has led to.
func (s *Site) frame(r *request) (report.Frame, error) {
	f := report.Frame{Address: r.address, Latest: r.latest, Work: r.work, Paused: r.paused()}
	for _, run := range r.runs {
		standing, err := report.StandingOf(s.ledger, run)
		if err != nil {
			return report.Frame{}, err
		}
		f.Runs = append(f.Runs, standing)
	}
	if n := len(r.runs); n > 0 {
		f.Menu = s.menu(r.runs[n-1])
	}
	return f, nil
}
