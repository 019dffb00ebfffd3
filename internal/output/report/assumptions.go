package report

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// Assumptions gives a run's ranges, with the Results of the positions whose ranges are widest. Its memory does not grow with the book.
func Assumptions(ctx context.Context, e valuation.Engine, run *ledger.Run, sizes options.Assumptions) (risk.Assumed, error) {
	widest := []risk.AssumedContract{}
	assumed, err := risk.Assumptions(ctx, e, run, sizes, func(c risk.AssumedContract) error {
		widest = withLargest(widest, c, PageRows, risk.AssumedContract.Width)
		return nil
	})
	assumed.Results = widest
	return assumed, err
}

// withLargest adds an item to a list that keeps so many, the largest first.
func withLargest[T any](list []T, item T, most int, size func(T) float64) []T {
	i := len(list)
	for i > 0 && size(item) > size(list[i-1]) {
		i--
	}
	return first(slices.Insert(list, i, item), most)
}

const restsOn = "Widest range of an assumption"

func (v runView) assumptionCards() []card {
	switch a := v.Assumed.Value; {
	case v.Run.Total.Priced == 0:
		return nil
	case a == nil:
		return []card{{Label: restsOn, Figure: "not worked out", Detail: "see What the value rests on", Class: muted}}
	default:
		return widestCards(*a)
	}
}

func widestCards(a risk.Assumed) []card {
	if len(a.Assumptions) == 0 {
		return nil
	}
	widest := a.Assumptions[0]
	figure := display.Signed(widest.Low.Value) + " to " + display.Signed(widest.High.Value)
	return []card{{Label: restsOn, Figure: figure, Detail: widest.Name + ": " + widest.Size}}
}

func (v runView) assumptions() section {
	s := section{ID: "assumptions", Title: "What the value rests on"}
	page := v.toPage("Work out the ranges", "assumptions")
	switch a := v.Assumed.Value; {
	case !v.Run.Good() || v.Run.Total.Priced == 0:
	case a == nil:
		s.add(v.lacking(v.Assumed.Err, "The test of the assumptions", page))
	case v.site:
		s.add(append(v.ranges(*a), v.more("The cases, and the ranges of each position, are under", labelled("Assumptions", page)))...)
	default:
		s.add(v.ranges(*a)...)
		s.add(v.fold(show.Cases(*a))...)
		s.add(v.fold(show.ContractRanges(a.Results, show.FewRanges))...)
		s.add(widestOnly(*a, v.Run))
	}
	return s
}

// ranges is the table of the book's, each with a bar, and what is to be said of them.
func (l links) ranges(a risk.Assumed) []block {
	const barAt = 3
	g := show.Ranges(a)
	t := newTable("", slices.Insert(slices.Clone(g.Headings), barAt, "")...)
	for i, row := range l.cells(g, mostRows) {
		r := a.Assumptions[i].Range
		t.row(slices.Insert(row, barAt, cell{Class: "bar", Bar: &bar{Left: r.Low.Value, Width: r.Width()}})...)
	}
	blocks := []block{t.scaleBars().compact().lead("Low", "High")}
	if a.Unpriced > 0 {
		blocks = append(blocks, note{Text: "These ranges leave out " + plural(a.Unpriced, "contract") + " without a price.", Class: warn})
	}
	return slices.Concat(blocks, sentences(show.RangeNotes(a)), l.findingBlocks(a.Findings))
}

// sentences makes a paragraph of small print of each.
func sentences(all []string) (blocks []block) {
	for _, words := range all {
		blocks = append(blocks, note{Text: words, Class: muted})
	}
	return blocks
}

func widestOnly(a risk.Assumed, run *ledger.Run) note {
	n := cutShort(len(a.Results), run.Count(), "positions, those with the widest ranges", "pannier assumptions --csv lists them all.")
	n.shown = len(show.ContractRanges(a.Results, show.FewRanges).Rows)
	return n
}

// AssumptionsPage lays out what a run's value rests on.
func AssumptionsPage(run *ledger.Run, o Outcome[risk.Assumed]) Page {
	l := links{true, run.ID}
	p := subjectPage(run, "Assumptions of "+longDate(run.Date), "The range that each uncertain input leaves", l.toJSON("assumptions"))
	if o.Value == nil {
		p.Sections = []section{newSection("assumptions", "What the value rests on", waiting(o.Err))}
		return p
	}
	a := *o.Value
	total := card{
		Label: "Total value", Figure: display.In(display.Money(a.Base.Value), a.Currency), Detail: "standard error " + display.Error(a.Base.StdErr),
	}
	positions, cases := show.ContractRanges(a.Results, len(a.Assumptions)), show.Cases(a)
	rest := widestOnly(a, run)
	positions.Title, cases.Title, rest.shown = "", "", len(positions.Rows)
	p.Cards = append([]card{total}, widestCards(a)...)
	p.Sections = []section{
		newSection("assumptions", "What the value rests on", l.ranges(a)...),
		newSection("cases", "Each case", l.grid(cases, len(cases.Rows), "")...),
		newSection("positions", "The ranges of each position", l.grid(positions, len(positions.Rows), "")...).with(rest),
	}
	return p
}
