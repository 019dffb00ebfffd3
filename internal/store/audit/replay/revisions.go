package replay

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// A Revision is one change to a stage's method.
type Revision struct {
	record.Revision
	// Explains, if set, narrows the revision to the figures that it can change. Any other difference is still a fault.
	Explains func(Figure) bool
}

func revision(stage record.Stage, number int, name string, explains func(Figure) bool) Revision {
	return Revision{record.Revision{Stage: stage, Number: number, Name: name}, explains}
}

// Revisions lists every change since the first release, whose stages are all at revision 1.
// Add to it, and never edit it. A test of golden hashes fails when a stage's results change without a new row.
var Revisions = []Revision{
	revision(record.PriceStage, 2, "a policy's interval starts at zero or above, and an ended policy's method is called settled", policyInterval),
	revision(record.PriceStage, 3, "a fixing that misses a barrier only by rounding touches it", nearlyTouched),
	revision(record.CheckStage, 2, "the general engine gives a trade's second price", nil),
	revision(record.CalibrateStage, 2, "inputs are reconciled, American quotes invert at low vols and rates, and closes need not be daily", nil),
	revision(record.CorrelateStage, 2, "inputs are reconciled, closes need not be daily, and cash needs no correlation", nil),
	revision(record.ResolveStage, 2, "closes, payouts, splits and strikes are reconciled", nil),
	revision(record.PriceStage, 4, "a kept fixing follows the day's list of splits, and Johannesburg has other holidays", pastRevised),
	revision(record.CalibrateStage, surfacesRevision, "each chain is given a surface, and no figure changes", nothing),
	revision(record.CorrelateStage, 3, "long-run correlations and overrides are added, and no figure changes", nothing),
	revision(record.PriceStage, 5, "local vol, notes and early exercise are added, and Greeks on plain paths take wider steps", greekOnPlainPaths),
	revision(record.PriceStage, 6, "currencies and random rates are added, and a long price's Greeks take fewer paths", greekOnOwnBase),
	revision(record.PriceStage, 7, "local vol has quicker tables, paths and Greeks, which move its figures within their errors", onTables),
	revision(record.PriceStage, 8, "wide funds, extremes, and barriers and lookbacks on baskets have quicker estimators", ofSlowCorner),
	revision(record.CheckStage, 3, "a second price under local vol, or of a wide fund, takes the quicker methods", nil),
}

// surfacesRevision is the first of the calibrate stage whose fits have surfaces.
const surfacesRevision = 3

func nothing(Figure) bool { return false }

func greekOnPlainPaths(f Figure) bool {
	return f.Kind == Greek && f.Result != nil && strings.HasPrefix(f.Result.Method, "general")
}

// greekOnOwnBase reports whether a figure is a Greek that may have a base case of its own.
func greekOnOwnBase(f Figure) bool {
	return greekOnPlainPaths(f) || f.Kind == Greek && f.Result != nil && f.Result.Paths > 0 && strings.HasPrefix(f.Result.Method, "local-vol")
}

// onTables reports whether a figure may rest on the tables of local vol. A projected policy's method does not name its model.
func onTables(f Figure) bool {
	if f.Result == nil || f.Result.Valuation == nil {
		return false
	}
	method := f.Result.Method
	return strings.Contains(method, "local-vol") && !strings.Contains(method, "formula") || strings.HasPrefix(method, "projected")
}

// ofSlowCorner reports whether a figure is of a wide fund, or was simulated for an extreme, a barrier or a lookback on several assets.
func ofSlowCorner(f Figure) bool {
	const wideFund = 6
	if f.Result == nil || f.Result.Valuation == nil {
		return false
	}
	if f.Result.Line > 0 { // a policy stores no trace, and the series keeps to its tolerance
		return strings.HasPrefix(f.Result.Method, "conditional") || strings.HasSuffix(f.Result.Method, "simulated periods")
	}
	resolved := resolvedOf(f)
	if resolved == nil {
		return false
	}
	c := resolved.Contract
	if c.Fund != nil {
		return len(c.Fund.Weights) >= wideFund
	}
	corners := []product.Name{product.BestOf, product.WorstOf, product.Barrier, product.Lookback}
	return f.Result.Paths > 0 && len(c.Holdings) > 1 && slices.Contains(corners, c.Product)
}

// resolvedOf returns the trade that a figure is of, or nil if it is of none or that was never resolved.
func resolvedOf(f Figure) *resolve.Resolved {
	var trace stored.Trace
	if f.Result == nil || json.Unmarshal(f.Result.Trace, &trace) != nil {
		return nil
	}
	return trace.Resolved
}

func policyInterval(f Figure) bool {
	return f.Kind == Interval && f.Result != nil && f.Result.Line > 0 && f.Was < 0
}

func nearlyTouched(f Figure) bool {
	const rounding = 2e-12
	resolved := resolvedOf(f)
	if resolved == nil {
		return false
	}
	c := resolved.Contract
	fixings := c.Past
	if v := f.Result.Valuation; v != nil && v.Paths == 0 { // with no vol, the fixings to come are known too
		fixings = append(fixings, resolved.Underlying)
	}
	return c.Knock != nil && slices.ContainsFunc(fixings, func(x float64) bool {
		return x != c.Knock.Level && math.Abs(x-c.Knock.Level) <= rounding*math.Abs(c.Knock.Level)
	})
}

func pastRevised(f Figure) bool {
	if f.Calendar == "johannesburg" {
		return true
	}
	resolved := resolvedOf(f)
	if resolved == nil {
		return false
	}
	return slices.ContainsFunc(resolved.Findings, func(f market.Finding) bool { return f.Code == "fixing-restated" })
}

// Current returns this build's revision of each stage.
func Current() []record.Revision {
	var all []record.Revision
	for _, r := range Revisions {
		all = append(all, r.Revision)
	}
	return RevisionsOf(record.Run{Revisions: all})
}

// RevisionsOf returns the revision of each stage that made a run.
func RevisionsOf(run record.Run) []record.Revision {
	all := make([]record.Revision, len(record.Stages))
	for i, stage := range record.Stages {
		all[i] = revisionOf(run, stage)
	}
	return all
}

func revisionOf(run record.Run, stage record.Stage) record.Revision {
	latest := record.Revision{Stage: stage, Number: 1}
	for _, r := range run.Revisions {
		if r.Stage == stage && r.Number > latest.Number {
			latest = r
		}
	}
	return latest
}

// between returns the revisions of a stage that stand between two runs. If the
// old run came from a later release, only its own revision is known, and may explain anything.
func between(old, again record.Run, stage record.Stage) (all []Revision) {
	was, is := revisionOf(old, stage), revisionOf(again, stage)
	if was.Number > is.Number {
		was.Name += " (the run has it, and this build does not)"
		return []Revision{{Revision: was}}
	}
	for _, r := range Revisions {
		if r.Stage == stage && r.Number > was.Number && r.Number <= is.Number {
			all = append(all, r)
		}
	}
	return all
}

// Describe lists a run's revisions for people, such as "calibrate 1, price 3".
func Describe(run record.Run) string {
	var list []string
	for _, r := range RevisionsOf(run) {
		list = append(list, fmt.Sprint(r.Stage, " ", r.Number))
	}
	return strings.Join(list, ", ")
}
