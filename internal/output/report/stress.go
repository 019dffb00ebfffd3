package report

import (
	"context"

	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// Stress revalues a run under the built-in scenarios, with the settings that it was made with.
func Stress(ctx context.Context, e valuation.Engine, run *ledger.Run) (risk.Stressed, error) {
	settings, err := stored.Settings(run)
	if err != nil {
		return risk.Stressed{}, err
	}
	scenarios, findings, err := risk.BuiltIn(run, settings.Risk.Solvency)
	if err != nil {
		return risk.Stressed{}, err
	}
	stressed, err := risk.Stress(ctx, e, run, scenarios, "", nil)
	stressed.Findings = append(stressed.Findings, findings...)
	return stressed, err
}

func (v runView) stress() section {
	s := section{ID: "stress", Title: "Stress"}
	switch {
	case !v.Run.Good() || v.Run.Total.Priced == 0:
	case v.Stress.Value == nil:
		s.add(v.lacking(v.Stress.Err, "The stress", v.to("Stress this run", "/runs/"+v.Run.ID+"/stress")))
	default:
		s.add(v.scenarios(*v.Stress.Value)...)
	}
	return s
}

func (l links) scenarios(s risk.Stressed) []block {
	t := newTable("", "Scenario", ">Value", ">Change", "", ">Std error", ">Lose their price")
	for _, b := range s.Scenarios {
		t.row(text(b.Name), money(b.Total.Price), signed(b.Total.Change), barOf(b.Total.Change), stdErr(b.Total.StdErr), countIfAny(b.Unpriced))
	}
	return append([]block{
		t.scaleBars().compact(),
		note{Text: "Each scenario revalues the book in full. The Solvency II rows are those shocks' effects on this book, not a capital figure.", Class: muted},
	}, l.findingBlocks(s.Findings)...)
}

// StressPage lays out the stress of a run.
func StressPage(run *ledger.Run, o Outcome[risk.Stressed]) Page {
	l := links{true, run.ID}
	s := section{ID: "stress", Title: "Change in the book's value"}
	if o.Value == nil {
		s.add(waiting(o.Err))
	} else {
		s.add(l.scenarios(*o.Value)...)
	}
	return Page{Title: "Stress of " + longDate(run.Date), Site: true, Badges: marks(run), Actions: []cell{labelled("Run "+run.ID, l.toRun(run.ID))}, Sections: []section{s}}
}
