package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/scenario"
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
	t := newTable("", "Scenario", ">Change", "", ">Value", ">Std error", ">Lose their price", "Shocks")
	shocks := func(words string) cell { return cell{Text: words, Class: "prose shocks"} }
	t.row(text("base"), cell{}, cell{}, money(s.Base.Value), stdErr(s.Base.StdErr), cell{}, shocks("none: each change is from this value"))
	for _, b := range s.Scenarios {
		t.row(text(b.Name), signed(b.Total.Change), barOf(b.Total.Change), money(b.Total.Price), stdErr(b.Total.StdErr),
			countIfAny(b.Unpriced), shocks(scenario.Describe(b.Shocks)))
	}
	key := "Each scenario revalues the book in full. The Solvency II rows are those shocks' effects on this book, not a capital figure."
	if s.Sticky != "" {
		key += fmt.Sprintf(" A move of a spot keeps its smile in %s.", s.Sticky)
	}
	var lacking note
	if s.Unpriced > 0 {
		lacking = note{Text: "These values leave out " + plural(s.Unpriced, "contract") + " without a price.", Class: warn}
	}
	omissions, all := show.Omissions(s)
	leftOut := newTable("Left out for want of a price", "Contract", "From", "Cause")
	for _, o := range first(omissions, mostFindings) {
		leftOut.row(l.toContract(o.ID), prose(o.From), prose(o.Error))
	}
	return append([]block{
		lacking, t.scaleBars().compact(), note{Text: key, Class: muted},
		leftOut, cutShort(len(leftOut.Rows), all, "omissions", "pannier stress --csv lists them."),
	}, l.findingBlocks(s.Findings)...)
}

// StressPage lays out the stress of a run.
func StressPage(run *ledger.Run, o Outcome[risk.Stressed]) Page {
	l := links{true, run.ID}
	p := Page{Title: "Stress of " + longDate(run.Date), Site: true, Badges: ownBadges(run), Actions: []cell{l.toJSON("stress")}}
	s := section{ID: "stress", Title: "Change in the book's value"}
	if o.Value == nil {
		s.add(waiting(o.Err))
	} else {
		p.Cards = stressCards(*o.Value)
		s.add(l.scenarios(*o.Value)...)
	}
	p.Sections = []section{s}
	return p
}

func stressCards(s risk.Stressed) []card {
	cards := []card{{Label: "Base value", Figure: display.Money(s.Base.Value), Detail: "standard error " + display.Error(s.Base.StdErr)}}
	if len(s.Scenarios) > 0 {
		worst := slices.MinFunc(s.Scenarios, func(a, b risk.StressedBook) int { return cmp.Compare(a.Total.Change, b.Total.Change) })
		if worst.Total.Change < 0 {
			cards = append(cards, card{Label: "Largest fall in value", Figure: display.Signed(worst.Total.Change), Detail: worst.Name})
		}
	}
	if s.Unpriced > 0 {
		cards = append(cards, card{Label: "Left out", Figure: plural(s.Unpriced, "contract"), Detail: "without a price", Class: bad})
	}
	return cards
}
