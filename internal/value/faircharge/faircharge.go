// Package faircharge solves for the charge at which a policy, or all policies of a type together, is worth nothing.
//
// A trial charge replaces the type's from the valuation date on. Trials on one number of paths take the same draws,
// so the value is a smooth function of the charge, and the noise only shifts its root.
package faircharge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// A Choice names one policy or one type. With neither, it is each of the book's types.
type Choice struct{ Policy, Type string }

// A Report is the fair charges of a run or a request.
type Report struct {
	// Run is empty for a request.
	Run     string      `json:"run,omitempty"`
	Date    market.Date `json:"date"`
	Results []Result    `json:"results"`
	// Unplaced counts the rows that failed and name none of the book's types, so that any result may lack them.
	Unplaced int              `json:"unplaced"`
	Findings []market.Finding `json:"findings"`
}

// A Result is the fair charge of one policy or one type, or why it has none.
type Result struct {
	// ID is set for a policy, whose amounts are then those of one, whatever its count.
	ID   string `json:"id,omitempty"`
	Type string `json:"policy_type"`
	// PresentCharge is the type's own. Every charge is continuous and yearly, as a fraction of the account.
	PresentCharge float64 `json:"present_charge"`
	// Priced counts the rows in force that the result rests on, and Unpriced those that failed and are left out.
	Priced   int `json:"priced"`
	Unpriced int `json:"unpriced"`
	// Paths are those of each policy. PathLimit is set if a bound on the work came before the error that was asked for.
	Paths     int64 `json:"paths"`
	PathLimit bool  `json:"path_limit,omitempty"`
	// Fair is nil if there is no fair charge. Error then says why, and Best is set if that is because none is enough.
	Fair  *Fair  `json:"fair"`
	Best  *Best  `json:"best,omitempty"`
	Error string `json:"error,omitempty"`
}

// Fair is the lowest charge at which the charges are worth as much as the claims.
type Fair struct {
	Charge float64 `json:"charge"`
	StdErr float64 `json:"stderr"`
	// Interval holds the true charge with a confidence of 95%.
	Interval [2]float64 `json:"interval"`
	// Parts sum count × each policy's at that charge. They are not negative, even if the policies are written.
	Parts       life.Parts[float64] `json:"parts"`
	PartsStdErr life.Parts[float64] `json:"parts_stderr"`
	// Slope is the change in the claims less the charges, per 1.00 of charge.
	Slope float64 `json:"slope"`
}

// Best is the charge that comes nearest to paying for the claims, with what it leaves unpaid.
type Best struct {
	Charge float64 `json:"charge"`
	Value  float64 `json:"value"`
	StdErr float64 `json:"stderr"`
}

// Name says what the result is of.
func (r Result) Name() string {
	if r.ID != "" {
		return "policy " + r.ID
	}
	return "type " + r.Type
}

// IsWhole reports whether every row was priced and nothing that was asked for has failed.
func (r Report) IsWhole() bool {
	return !slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Severity == market.Failure })
}

// Solve finds the fair charges of a job's policies. It reads the rows once, and keeps only those that were chosen.
// If the job's method states no paths, its tolerance is the error to aim for as a share of the charge, and 0 asks for 0.05 bp.
func Solve(ctx context.Context, e valuation.Engine, job policy.Job, choice Choice) (Report, error) {
	searches, unplaced, err := choice.gather(ctx, job)
	if err != nil {
		return Report{}, err
	}
	out := Report{Date: job.Base.Model.Date, Unplaced: len(unplaced), Findings: []market.Finding{}}
	if len(unplaced) > 0 { // valuing them words their faults as a run does
		job.Rows = each(unplaced)
		summary, err := e.Policies(ctx, job, func(policy.Chunk) error { return nil })
		if err != nil {
			return Report{}, err
		}
		out.note(summary.Findings...)
	}
	findings, err := together(ctx, e, job, searches)
	out.note(findings...)
	for _, s := range searches {
		out.add(s.Result, choice)
	}
	return out, err
}

// together runs some searches to their ends. Those that are furthest behind go first, so that most passes are shared.
// It returns the findings of the passes that had any news of the rows.
func together(ctx context.Context, e valuation.Engine, job policy.Job, searches []*search) (findings []market.Finding, _ error) {
	var waiting []*search
	resume := map[*search]func() (*search, bool){}
	for _, s := range searches {
		if s.rows == nil {
			s.Error = noneInForce
		}
		if s.Error != "" {
			continue
		}
		s.effort = effortOf(&job, len(s.rows))
		next, stop := iter.Pull(s.solve)
		defer stop()
		next()
		waiting, resume[s] = append(waiting, s), next
	}
	progress := func(a, b *search) int {
		return cmp.Or(cmp.Compare(a.paths, b.paths), cmp.Compare(len(b.charges), len(a.charges)))
	}
	for len(waiting) > 0 {
		first := slices.MinFunc(waiting, progress)
		group := slices.DeleteFunc(slices.Clone(waiting), func(s *search) bool { return progress(s, first) != 0 })
		if err := value(ctx, e, job, group); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(group, (*search).hasNews) {
			findings = append(findings, first.last.findings...)
		}
		for _, s := range group {
			if _, more := resume[s](); !more {
				waiting = slices.DeleteFunc(waiting, func(other *search) bool { return other == s })
			}
		}
	}
	return findings, nil
}

func (r *Report) note(findings ...market.Finding) {
	for _, f := range findings {
		if !slices.Contains(r.Findings, f) {
			r.Findings = append(r.Findings, f)
		}
	}
}

const noneInForce = "no policy of it is in force, so there is nothing to charge"

func (r *Report) add(result Result, choice Choice) {
	r.Results = append(r.Results, result)
	say := func(severity market.Severity, code, message string) {
		r.note(market.Finding{Stage: "fair-charge", Severity: severity, Code: code, Message: result.Name() + ": " + message})
	}
	switch {
	case result.Error == noneInForce && choice == Choice{}:
		say(market.Note, "no-fair-charge", result.Error)
	case result.Error != "":
		say(market.Failure, "no-fair-charge", result.Error)
	case result.PathLimit:
		say(market.Warning, "path-limit", fmt.Sprintf("the bound on the work came first, and leaves an error of %.2g bp on %s paths for each "+
			"policy: to go further, state --paths", result.Fair.StdErr/BasisPoint, display.Count(result.Paths)))
	}
}

// gather returns the chosen searches with their rows, and the rows that might have belonged to any.
func (c Choice) gather(ctx context.Context, job policy.Job) (searches []*search, unplaced []policy.Row, err error) {
	if len(job.Types) == 0 {
		return nil, nil, fault.Invalid(errors.New("the book has no policy_types, and only a policy with a type has a charge: " +
			"add a type, and name it in the column policy_type"))
	}
	byType, names := map[string]*search{}, make([]string, len(job.Types))
	for i, t := range job.Types {
		names[i], byType[t.Name] = t.Name, &search{Result: Result{Type: t.Name, PresentCharge: t.Charge}}
		if c.Type == "" || c.Type == t.Name {
			searches = append(searches, byType[t.Name])
		}
	}
	if searches == nil {
		return nil, nil, fault.Invalid(fmt.Errorf("the book has no policy type %.60q: %s", c.Type, document.Suggest(c.Type, names)))
	}
	var own []policy.Row
	for row, err := range job.Rows {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, nil, err
		}
		switch t := byType[typeOf(row)]; {
		case c.Policy != "":
			if row.ID == c.Policy {
				own = append(own, row)
			}
		case row.Fault == "" && (row.Projected == nil || row.Exit.Reason != "" && t == nil):
		case t == nil:
			unplaced = append(unplaced, row)
		case c.Type == "" || c.Type == t.Type:
			t.rows = append(t.rows, row)
		}
	}
	if c.Policy == "" {
		return searches, unplaced, nil
	}
	if own == nil {
		return nil, nil, fault.Invalid(fmt.Errorf("no policy has the id %.60q: check it", c.Policy))
	}
	return []*search{policySearch(own, byType[typeOf(own[0])])}, nil, nil
}

func typeOf(row policy.Row) string {
	if row.Projected == nil {
		return ""
	}
	return row.Projected.Type
}

// policySearch returns that of the rows with one id, of which all but the first have failed. ofType is nil if the book lacks its type.
func policySearch(rows []policy.Row, ofType *search) *search {
	t, first := cmp.Or(ofType, &search{}), &rows[0]
	t.ID, t.Type, t.rows, first.Count = first.ID, typeOf(*first), rows, 1
	if first.Projected == nil && first.Fault == "" && first.Exit.Reason == "" {
		t.Error = "it is a plain put, which has no charge: give its row a policy_type"
	}
	return t
}
