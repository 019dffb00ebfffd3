package report

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

func written(t *testing.T, p Page, want ...string) string {
	t.Helper()
	var b strings.Builder
	testkit.NoError(t, p.Write(&b))
	html := b.String()
	rest := html
	for _, s := range want {
		var ok bool
		if _, rest, ok = strings.Cut(rest, s); !ok {
			t.Fatalf("the page lacks %q, or has it out of order", s)
		}
	}
	return html
}

func reportOf(t *testing.T, d *desktest.Desk, run *ledger.Run) Page {
	t.Helper()
	s := testkit.Must(SubjectOf(d.Ledger(), run))(t)
	if Explainable(s.Before, run) {
		s.Change = OutcomeOf(Explain(t.Context(), valuation.Engine{}, s.Before, run))
	}
	return testkit.Must(Report(t.Context(), s))(t)
}

func TestReport(t *testing.T) {
	d := desktest.New(t)
	before := d.Run(starter.LastDay - 1)
	written(t, reportOf(t, d, before), "synthetic market data", "not approved", "no change to explain", "The stress was left out")

	run := d.Run(starter.LastDay)
	html := written(t, reportOf(t, d, run), display.Money(run.Total.Price), display.Money(run.Total.Price-before.Total.Price),
		`id="attention"`, `id="change"`, "spots", `id="prices"`, interval(d.Results(run)["tech-call"].Valuation), `id="greeks"`, `id="stress"`,
		`id="smiles"`, `id="curves"`, `id="correlation"`, `id="convergence"`, `id="provenance"`, string(run.Hash))
	for _, f := range testkit.Must(stored.Calibrated(run))(t).Fits {
		for _, s := range f.Slices {
			if !strings.Contains(html, fmt.Sprintf(`aria-label="%s %s`, f.Asset.Symbol, s.Expiry)) {
				t.Errorf("no smile of %s at %s", f.Asset.Symbol, s.Expiry)
			}
		}
	}
	if outside := regexp.MustCompile(`<script|src=|url\(|@import|href="[^#d]`).FindString(html); outside != "" {
		t.Errorf("the report does not stand alone: it has %s", outside)
	}

	// Three trades lose their price, which is no change in value.
	d.Remove("market/chains/2026-08-21/ALDER.csv")
	outcome, _ := d.Runner().Run(t.Context(), starter.LastDay)
	partial := d.Open(outcome.ID)
	like := 0.0
	for id, r := range d.Results(partial) {
		if r.Valuation != nil {
			like += r.Quantity * (r.Price - d.Results(before)[id].Price)
		}
	}
	written(t, reportOf(t, d, partial), "run partial", "leaves out 3 contracts", display.Money(like), "2 of 5", "tech-call", "no price: ", "no change in value")
	unexplained := testkit.Must(Report(t.Context(), Subject{Run: partial, Before: before}))(t)
	written(t, unexplained, "not known")
}

func TestRunsWithoutPrices(t *testing.T) {
	for _, status := range []record.Status{record.Failed, record.Interrupted, record.Running} {
		run := &ledger.Run{Run: record.Run{ID: "20260821-1", Date: starter.LastDay, Status: status}}
		html := written(t, testkit.Must(Report(t.Context(), Subject{Run: run}))(t), "run "+string(status), "has no prices", "Provenance")
		if strings.Contains(html, "Total value") {
			t.Errorf("a run that is %s shows a total", status)
		}
	}
}

func TestApprovalBadge(t *testing.T) {
	for want, runs := range map[string][]string{
		"not approved": nil, "approved": {"b", "a"}, "approval superseded by b": {"a", "b"}, "not approved: the official run is b": {"b"},
	} {
		s := Subject{Run: &ledger.Run{Run: record.Run{ID: "a"}}}
		for _, id := range runs {
			s.Approvals = append(s.Approvals, ledger.Approval{Run: id})
		}
		if got := s.badges()[1].Text; got != want {
			t.Errorf("approvals of %v: got %q, want %q", runs, got, want)
		}
	}
}

func TestManySymbolsAreBounded(t *testing.T) {
	d := desktest.New(t)
	v := testkit.Must(read(t.Context(), Subject{Run: d.Run(starter.LastDay)}, false))(t)
	fit := v.fits.Fits[0]
	v.fits.Fits = make([]calibrate.Fit, 500)
	for i := range v.fits.Fits {
		fit.Asset.Symbol = fmt.Sprintf("S%03d", i)
		v.fits.Fits[i] = fit
	}
	html := written(t, testkit.Must(v.page(note{}))(t), fmt.Sprintf("Showing 400 of %s smiles", display.Count(500*len(fit.Slices))), "Showing 14 of 500 curves", "S499")
	if len(html) > 4<<20 {
		t.Errorf("the report has %d bytes", len(html))
	}
}

func TestBarsShareOneScale(t *testing.T) {
	table := newTable("", "")
	table.row(barOf(-1))
	table.row(barOf(3))
	table.scaleBars()
	down, up := *table.Rows[0][0].Bar, *table.Rows[1][0].Bar
	if down != (bar{25.5, 1, 24.5, true}) || up != (bar{25.5, 25.5, 73.5, false}) {
		t.Errorf("got %v and %v", down, up)
	}
}
