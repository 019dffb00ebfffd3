package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/quant/martingale"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/audit/marks"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// The most that one page lists. Each list that is cut short says so.
const (
	mostTrades   = 500
	mostSmiles   = 400
	mostSymbols  = 12 // whose surfaces a report draws, and whose smiles a page of the site does
	mostFindings = 200
	mostRows     = 1000
)

// Subject is a run, with what is known of it from outside its own files.
type Subject struct {
	Run *ledger.Run
	// Before is the run that it is compared with, or nil.
	Before *ledger.Run
	// Approvals are those of its date, oldest first.
	Approvals []ledger.Approval
	// doubts are the run's, with any acknowledgement since. They are nil if there is no ledger to tell of that.
	doubts []doubts.Open
	// Bundled is set if there is no ledger to tell of approvals and earlier runs.
	Bundled bool
	// standing is nil if there is none.
	standing *Standing
	Setup    Setup
	Change   Outcome[Change]
	Stress   Outcome[risk.Stressed]
	Assumed  Outcome[risk.Assumed]
	Hedged   Outcome[risk.Hedged]
	// marks are its stored comparisons.
	marks []*marks.Comparison
}

// SubjectOf looks up a run's approvals and acknowledgements, and the run that the date before it selects.
func SubjectOf(l *ledger.Ledger, run *ledger.Run) (s Subject, err error) {
	s.Run = run
	if s.Before, err = l.Before(run.Date); err != nil && !errors.Is(err, ledger.ErrNotFound) {
		return s, err
	}
	if s.doubts, err = doubts.Of(l, run); err != nil {
		return s, err
	}
	if s.marks, err = marks.List(l, run); err != nil {
		return s, err
	}
	standing, err := StandingOf(l, run)
	s.standing, s.Approvals = &standing, standing.approvals
	return s, err
}

// runView is what the page of a run is made from.
type runView struct {
	Subject
	links
	currency   string
	model      price.Model
	fits       stored.Calibration
	ownVols    map[string]market.VolCurve
	matrix     correlate.Result
	findings   []market.Finding
	policies   *policy.Summary
	martingale *martingale.Result
	// listed are the results that the page shows.
	listed []record.Result
	// coming is nil if the page leaves out the events.
	coming    *events.Listing
	subtotals valuation.Subtotals
	// by holds the tags to group by together. If it is nil, the page groups by each in turn.
	by []string
}

// Report lays out one run as a page that stands alone.
func Report(ctx context.Context, s Subject) (Page, error) {
	v, err := read(ctx, s, false)
	if err != nil {
		return Page{}, err
	}
	if v.listed, err = s.Run.Page(0, min(v.trades(), mostTrades)); err != nil {
		return Page{}, err
	}
	p, err := v.page(cutShort(len(v.listed), v.trades(), "trades", "The total covers all, and pannier export lists them."))
	if err != nil {
		return Page{}, err
	}
	if s.standing != nil {
		for _, n := range s.standing.notices(v.links) {
			n.Text = strings.TrimSpace(n.Text + " " + n.More.Text) // which is no link here
			p.Frame.Notices = append(p.Frame.Notices, n)
		}
	}
	return p, p.holdDownloads(s.Run.ID)
}

// Run lays out one run for the site, with one page of its results, and its totals by the tags that by names.
func Run(ctx context.Context, s Subject, at Paging, by []string) (Page, error) {
	v, err := read(ctx, s, true)
	if err != nil {
		return Page{}, err
	}
	v.by = by
	if v.listed, err = s.Run.Page(min(at.Offset, s.Run.Count()), PageRows); err != nil {
		return Page{}, err
	}
	return v.page(at.pager(s.Run.Count(), "contracts", "prices").orAll(v.toResults()))
}

func read(ctx context.Context, s Subject, site bool) (runView, error) {
	v := runView{Subject: s, links: links{site, s.Run.ID}}
	if v.doubts == nil {
		v.doubts = doubts.In(s.Run.Run)
	}
	var model market.Model
	var errs [9]error
	model, errs[0] = stored.Model(s.Run)
	v.fits, errs[1] = stored.Calibrated(s.Run)
	v.matrix, errs[2] = stored.Correlated(s.Run)
	v.findings, errs[3] = stored.Findings(s.Run)
	v.policies, errs[4] = stored.Policies(s.Run)
	v.model, errs[5] = outline.Model(s.Run)
	v.subtotals, errs[6] = stored.Subtotals(s.Run)
	v.martingale, errs[8] = stored.Martingale(s.Run)
	if s.Run.Good() && v.trades() > 0 && (!site || v.trades() <= mostTrades) {
		v.coming = new(events.Listing)
		*v.coming, errs[7] = events.Of(ctx, s.Run, events.Filter{Days: events.DefaultDays})
	}
	v.currency, v.ownVols = model.Currency, v.fits.OwnVols(model)
	return v, errors.Join(slices.DeleteFunc(errs[:], func(err error) bool { return errors.Is(err, stored.ErrAbsent) })...)
}

// trades counts the results that are not policies. They come first.
func (v runView) trades() int {
	if v.policies == nil {
		return v.Run.Count()
	}
	return v.Run.Count() - v.policies.Total.Priced - v.policies.Total.Unpriced
}

func (v runView) page(rest block) (Page, error) {
	attention, err := v.attention()
	if err != nil {
		return Page{}, err
	}
	convergence, err := v.convergence()
	if err != nil {
		return Page{}, err
	}
	groups, err := v.groups()
	if err != nil {
		return Page{}, err
	}
	run, notes := v.Run, slices.DeleteFunc(slices.Clone(v.findings), func(f market.Finding) bool { return !isNote(f) })
	p := Page{
		Title: "Valuation of " + longDate(run.Date), Site: v.site, Badges: v.badges(), Cards: v.cards(),
		Subtitle: fmt.Sprintf("Run %s, started %s", run.ID, moment(run.Started)),
		Sections: []section{
			v.openDoubts(v.doubts), attention, v.again(),
			v.assumptions(), v.change(), v.moved(), v.comparisons(v.marks),
			v.prices(rest), groups, v.lives(), v.events(), v.policyTotals(), v.cashFlows(),
			controlTotals(run.Controls), v.greeks(), v.hedges(), v.stress(),
			v.modelAndSmiles(), v.surfaces(), v.smiles(), v.curves(), v.currencies(v.fits), v.randomRates(v.fits, v.ownVols),
			v.martingales(), v.correlation(), convergence,
			newSection("notes", "Notes", v.findingBlocks(notes)...), v.provenance(),
		},
	}
	if v.model != "" {
		p.Badges = append(p.Badges, text(string(v.model)))
	}
	if run.RerunOf != "" {
		p.Subtitle += fmt.Sprintf(". A rerun of %s: %s", run.RerunOf, run.Reason)
	}
	if v.site {
		p.Actions = []cell{v.to("All runs of this date", "/", "from", run.Date.String(), "to", run.Date.String()), v.to("JSON", "/api/runs/"+run.ID)}
		if v.Before != nil {
			p.Actions = append(p.Actions, v.to("Compare with "+v.Before.Date.String(), "/compare", "from", v.Before.ID, "to", run.ID))
		}
	}
	return p, nil
}

func statusOf(s record.Status) cell {
	tones := map[record.Status]string{record.OK: good, record.Partial: warn, record.Failed: bad, record.Interrupted: bad}
	return cell{Text: string(s), Class: tones[s]}
}

// ownBadges are those that a run carries in itself.
func ownBadges(run *ledger.Run) []cell {
	badges := []cell{labelled("run "+string(run.Status), statusOf(run.Status))}
	if n := len(run.Doubts); n > 0 {
		badges = append(badges, cell{Text: plural(n, "open doubt"), Class: bad})
	}
	if run.Synthetic {
		badges = append(badges, cell{Text: "synthetic market data", Class: warn})
	}
	return badges
}

func (s Subject) badges() []cell {
	ofRun := func(a ledger.Approval) bool { return a.Run == s.Run.ID }
	approval := text("not approved")
	switch n := len(s.Approvals); {
	case s.Bundled:
		approval = text("from a bundle: approval not known")
	case n > 0 && ofRun(s.Approvals[n-1]):
		approval = cell{Text: "approved", Class: good}
	case slices.ContainsFunc(s.Approvals, ofRun):
		approval = cell{Text: "approval superseded by " + s.Approvals[n-1].Run, Class: warn}
	case n > 0:
		approval = cell{Text: "not approved: the official run is " + s.Approvals[n-1].Run, Class: warn}
	}
	return append(ownBadges(s.Run), approval)
}

func (v runView) cards() []card {
	if !v.Run.Good() {
		return nil
	}
	total := v.Run.Total
	value := card{Label: "Total value", Figure: strings.TrimSpace(display.Money(total.Price) + " " + v.currency), Detail: "standard error " + display.Error(total.StdErr)}
	priced := card{Label: "Contracts priced", Figure: display.Count(total.Priced), Detail: "the whole book"}
	if total.Unpriced > 0 {
		value.Detail += "; leaves out " + plural(total.Unpriced, "contract")
		priced.Figure += " of " + display.Count(total.Priced+total.Unpriced)
		priced.Detail, priced.Class = display.Count(total.Unpriced)+" without a price", bad
		if total.Priced == 0 {
			value.Figure, value.Detail = "none", "no contract has a price"
		}
	}
	if total.Stale > 0 {
		priced.Detail += "; " + display.Count(total.Stale) + " on stale fits"
	}
	warnings := card{Label: "Warnings", Figure: display.Count(v.Run.Warnings), Detail: "and " + plural(len(v.findings)-v.Run.Warnings, "routine note")}
	if v.Run.Warnings > 0 {
		warnings.Class = warn
	}
	if n := len(v.doubts); n > 0 {
		warnings.Detail, warnings.Class = "with "+plural(n, "open doubt")+"; "+warnings.Detail, bad
	}
	change := v.changeCard()
	if change.Class == "" {
		change.Figure = strings.TrimSpace(change.Figure + " " + v.currency)
	}
	return slices.Concat([]card{value}, v.assumptionCards(), []card{change, priced, warnings})
}

// attention lists what went wrong: the run's own end, trades without a price, then findings.
func (v runView) attention() (section, error) {
	s := section{ID: "attention", Title: "Needs attention"}
	switch run := v.Run; {
	case run.Status == record.Running:
		s.add(note{Text: "The run is still at work, and has no prices yet.", Class: warn})
	case !run.Good():
		cause := cmp.Or(run.Cause, "not recorded")
		s.add(note{Text: fmt.Sprintf("The run ended as %s, and has no prices. The cause: %s", run.Status, cause), Class: bad})
	}
	var failures []market.Finding
	if v.Run.Total.Unpriced > 0 {
		for r, err := range v.Run.Trades() { // the findings sum up the policies' faults
			if err != nil {
				return s, err
			}
			if r.Valuation == nil {
				failures = append(failures, market.Finding{Severity: market.Failure, Contract: r.ID, Message: "no price: " + r.Error})
			}
		}
	}
	failures = append(failures, v.BaseWarnings()...)
	if len(failures)+v.Run.Warnings+len(v.doubts) == 0 && v.Run.Good() {
		s.add(note{Text: "Nothing. Every contract has a price, and no stage gave a warning."})
	}
	s.add(v.findingBlocks(slices.DeleteFunc(append(failures, show.Besides(v.findings, v.doubts)...), isNote))...)
	return s, nil
}

// BaseWarnings says of each run that was revalued if it is no longer worth its stored total.
func (s Subject) BaseWarnings() (warnings []market.Finding) {
	var all []market.Finding
	if s.Change.Value != nil {
		all = s.Change.Value.Findings
	}
	if s.Stress.Value != nil {
		all = slices.Concat(all, s.Stress.Value.Findings)
	}
	if s.Assumed.Value != nil {
		all = slices.Concat(all, s.Assumed.Value.Findings)
	}
	for _, f := range all {
		if f.Code == risk.BaseDiffers && !slices.Contains(warnings, f) {
			warnings = append(warnings, f)
		}
	}
	return warnings
}

func isNote(f market.Finding) bool { return f.Severity == market.Note }

// findingBlocks lists the failures and warnings, and folds away all but the first, and the notes.
func (l links) findingBlocks(findings []market.Finding) []block {
	const open = 8
	by := map[market.Severity]alerts{}
	tones := map[market.Severity]string{market.Failure: bad, market.Warning: warn}
	for _, f := range findings {
		a := alert{Severity: cell{Text: string(f.Severity), Class: tones[f.Severity]}, Subject: text(f.Contract)}
		if f.Contract == "" {
			a.Subject, f.Symbol = text(f.Symbol), ""
		}
		if f.Contract != "" && f.Stage == "" { // other findings may name a fund, which has no page
			a.Subject = l.toContract(f.Contract)
		}
		f.Contract = ""
		a.Message = f.String()
		if f.Doubt != "" {
			a.Message += " (open doubt " + f.Doubt + ")"
		}
		by[f.Severity] = append(by[f.Severity], a)
	}
	trouble, notes := slices.Concat(by[market.Failure], by[market.Warning]), by[market.Note]
	shown, shownNotes := first(trouble, mostFindings), first(notes, mostFindings)
	more := shown[min(open, len(shown)):]
	return []block{
		alerts(first(shown, open)), folded{display.Count(len(more)) + " more", alerts(more)}, folded{plural(len(shownNotes), "routine note"), alerts(shownNotes)},
		cutShort(len(shown)+len(shownNotes), len(findings), "findings", "pannier show --verbose lists them."),
	}
}
