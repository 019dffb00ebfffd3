// Package replay compares each stage of a stored run with that stage computed again, and lists
// the revisions of method that may explain a difference.
package replay

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// Tolerance states for people how far another build or CPU may put a figure.
const Tolerance = "rates, forwards and vols within 1e-6; a smile's vols within 1e-4; correlations within 1e-9; " +
	"prices and Greeks within 4 standard errors plus 1e-5 of their size"

// Exact reports whether two runs were made by the same build on the same kind of CPU.
func Exact(a, b record.Run) bool {
	a.CPU.Model, b.CPU.Model = "", ""
	return a.Build.ID == b.Build.ID && a.CPU == b.CPU
}

// Outcome says how a stage came out.
type Outcome string

// The outcomes.
const (
	NotRun    Outcome = "not-run"          // the run ended before it, or did not ask for it
	Identical Outcome = "identical"        // every figure has the same bits
	Tolerated Outcome = "within-tolerance" // as another build or CPU may give
	Revised   Outcome = "revised"          // changed by a revision of the method
	Differs   Outcome = "differs"          // and no revision explains it
)

// Report is the replay of one stage.
type Report struct {
	Outcome Outcome `json:"outcome"`
	// Revision names those that changed the stage, if any did.
	Revision string `json:"revision,omitempty"`
	// Difference describes the first figure that gave the outcome.
	Difference string `json:"difference,omitempty"`
	Money
}

// Reports holds each stage's report.
type Reports struct {
	Calibrate Report `json:"calibrate"`
	Correlate Report `json:"correlate"`
	Resolve   Report `json:"resolve"`
	Price     Report `json:"price"`
	Check     Report `json:"check"`
}

// Of returns the report of one of [record.Stages].
func Of(r *Reports, stage record.Stage) *Report {
	return []*Report{&r.Calibrate, &r.Correlate, &r.Resolve, &r.Price, &r.Check}[slices.Index(record.Stages, stage)]
}

// Money is what a stage's differences do to the book's value.
type Money struct {
	// Change sums each position's change, and Gross their sizes, over the contracts that have a price before and after.
	Change float64 `json:"change"`
	Gross  float64 `json:"gross"`
	// Unpriced counts those that have a price only before or only after.
	Unpriced int `json:"unpriced,omitempty"`
}

// Add counts one position's change.
func Add(m *Money, change float64) {
	m.Change += change
	m.Gross += math.Abs(change)
}

// Reached reports whether a run got as far as a stage.
func Reached(run *ledger.Run, stage record.Stage) bool {
	return run.Good() || slices.Index(record.Stages, stage) <= slices.Index(record.Stages, lastStage(run))
}

func lastStage(run *ledger.Run) record.Stage {
	if len(run.Timings) == 0 {
		return ""
	}
	return record.Stage(run.Timings[len(run.Timings)-1].Stage)
}

// Compare judges one stage of a stored run. again holds that stage computed from old's stored inputs, and
// failure is why it could not be. The Money of the price stage is filled in; that of others takes a revaluation.
func Compare(stage record.Stage, old, again *ledger.Run, failure error, exact bool) (Report, error) {
	if !Reached(old, stage) {
		return Report{Outcome: NotRun}, nil
	}
	settings, err := stored.Settings(old)
	if err != nil {
		return Report{}, err
	}
	c := comparison{old: old, again: again, exact: exact, calendar: settings.Calendar.Name, revisions: between(old.Run, again.Run, stage)}
	failed := !old.Good() && lastStage(old) == stage
	switch {
	case failed && failure == nil:
		c.note(Figure{}, false, func() string { return fmt.Sprintf("it failed (%s), and now it does not", old.Cause) })
	case !failed && failure != nil:
		c.note(Figure{}, false, func() string { return fmt.Sprintf("it now fails (%v)", failure) })
	}
	s := stages[stage]
	was, is := s.files(old), s.files(again)
	switch {
	case (was == nil || is == nil) && !failed && failure == nil:
		return Report{Outcome: NotRun}, nil
	case was == nil || is == nil || slices.Equal(was, is) && !s.always:
		return c.report(), nil
	}
	if err := s.figures(&c); err != nil {
		return Report{}, err
	}
	if c.absent {
		return Report{Outcome: NotRun}, nil
	}
	if exact && c.first == [3]string{} && !slices.Equal(was, is) && stage != record.CheckStage {
		c.first[unexplained] = "its figures agree, but not the evidence that is stored with them"
	}
	return c.report(), nil
}

// stages says what each stage stores, and how to compare that.
var stages = map[record.Stage]struct {
	// files is nil if the run lacks the stage's output.
	files   func(*ledger.Run) []record.Hash
	figures func(*comparison) error
	// always is set if there is something to compare even where the files are the same.
	always bool
}{
	record.CalibrateStage: {func(r *ledger.Run) []record.Hash { return made(r.Parts.Calibration) }, (*comparison).calibration, false},
	record.CorrelateStage: {func(r *ledger.Run) []record.Hash { return made(r.Parts.Correlation) }, (*comparison).correlation, false},
	record.ResolveStage:   {func(r *ledger.Run) []record.Hash { return made(r.Parts.Market, r.Parts.Model) }, (*comparison).market, false},
	record.PriceStage:     {pricing, (*comparison).prices, true},
	record.CheckStage:     {pricing, (*comparison).checks, true},
}

func made(files ...record.Hash) []record.Hash {
	if files[0] == "" {
		return nil
	}
	return files
}

func pricing(r *ledger.Run) []record.Hash {
	if !r.Good() {
		return nil
	}
	files := []record.Hash{r.Parts.Fixings, r.Parts.Policies, r.Parts.Subtotals, r.Parts.Martingale, r.Parts.Findings}
	for _, chunk := range r.Results {
		files = append(files, chunk.Hash)
	}
	return files
}

// A Figure is one that differs, as a revision sees it.
type Figure struct {
	Kind Kind
	// Was is its stored value, if it is a number.
	Was float64
	// Result is the stored result that it belongs to, if any.
	Result *record.Result
	// Calendar names that of the stored run.
	Calendar string
}

// Kind says what sort of figure differs.
type Kind int

// The kinds.
const (
	Value    Kind = iota // a level of the market, a price or a state
	Interval             // a price's standard error, or an end of its interval
	Greek
)

// The ways in which a figure can differ, gravest first.
const (
	unexplained = iota
	explained
	tolerated
)

// comparison sorts the differences of one stage.
type comparison struct {
	calendar   string
	old, again *ledger.Run
	exact      bool
	revisions  []Revision
	// used holds the numbers of the revisions that explained something, and first describes the first difference of each way.
	used  []int
	first [3]string
	// valueRevised is set once a revision has explained a Value or a Greek, so that sums may differ too.
	valueRevised bool
	// absent is set if the run did not ask for the stage.
	absent bool
	money  Money
}

// note records a figure whose bits differ. describe is called at most once.
func (c *comparison) note(f Figure, withinTolerance bool, describe func() string) {
	way := unexplained
	if withinTolerance && !c.exact {
		way = tolerated
	}
	for _, r := range c.revisions {
		f.Calendar = c.calendar
		if r.Explains != nil && !r.Explains(f) {
			continue
		}
		way, c.valueRevised = explained, c.valueRevised || f.Kind != Interval
		if !slices.Contains(c.used, r.Number) {
			c.used = append(c.used, r.Number)
		}
	}
	if c.first[way] == "" {
		c.first[way] = describe()
	}
}

// anyAmount is the tolerance of a figure that is evidence, which no price rests on.
const anyAmount = math.MaxFloat64

// number compares f, whose name is worked out only if it is needed.
func (c *comparison) number(f Figure, is, tolerance float64, name func() string) {
	if f.Was != is {
		c.note(f, math.Abs(f.Was-is) <= tolerance, func() string { return fmt.Sprintf("%s was %v and is now %v", name(), f.Was, is) })
	}
}

// text compares a figure that has no tolerance, and reports whether it is the same.
func (c *comparison) text(f Figure, was, is, name string) bool {
	if was != is {
		c.note(f, false, func() string { return fmt.Sprintf("%s was %q and is now %q", name, was, is) })
	}
	return was == is
}

func (c *comparison) report() Report {
	r := Report{Outcome: Identical, Money: c.money}
	for way, outcome := range [...]Outcome{unexplained: Differs, explained: Revised, tolerated: Tolerated} {
		if c.first[way] != "" {
			r.Outcome, r.Difference = outcome, c.first[way]
			break
		}
	}
	var names []string
	for _, revision := range c.revisions {
		if slices.Contains(c.used, revision.Number) {
			names = append(names, fmt.Sprintf("revision %d, %s", revision.Number, revision.Name))
		}
	}
	r.Revision = strings.Join(names, "; ")
	return r
}

func both[T any](c *comparison, read func(*ledger.Run) (T, error)) (was, is T, err error) {
	if was, err = read(c.old); err != nil {
		return was, is, err
	}
	is, err = read(c.again)
	return was, is, err
}
