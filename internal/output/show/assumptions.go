package show

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/risk"
)

// FewRanges is how many of a contract's ranges are listed unless all are asked for.
const FewRanges = 3

// Assumptions writes the range that each input leaves the book, and then those of the contracts that a lists.
func Assumptions(w io.Writer, a risk.Assumed, verbose, allRanges bool) {
	term.Line(w, "Run %s for %s, worth %s with a standard error of %s",
		a.Run, a.Date, display.In(display.Money(a.Base.Value), a.Currency), display.Error(a.Base.StdErr))
	if a.Unpriced > 0 {
		term.Line(w, "Contracts left out for want of a price: %s", display.Count(a.Unpriced))
	}
	Ranges(a).print(w)
	for _, line := range RangeNotes(a) {
		term.Line(w, "%s", line)
	}
	if verbose {
		Cases(a).print(w)
	}
	most := FewRanges
	if verbose || allRanges {
		most = len(a.Assumptions)
	}
	ContractRanges(a.Results, most).print(w)
	term.Findings(w, a.Findings, verbose)
}

// Ranges lays out each assumption's range, the widest first.
func Ranges(a risk.Assumed) Grid {
	g := newGrid("What the value rests on", "Assumption", ">Low", ">High", ">Low, of value", ">High, of value", ">Std error", "Moved by", "Note")
	for _, one := range a.Assumptions {
		g.row(one.Name, display.Signed(one.Low.Value), display.Signed(one.High.Value),
			shareOf(one.Low.Value, a.Base.Value), shareOf(one.High.Value, a.Base.Value), rangeError(one.Range), one.Size,
			remarkOn(one.Range, one.Whole()))
	}
	return g
}

// shareOf writes a change as a share of a value's size. Past ten times that, as in a hedged book, a share says nothing.
func shareOf(change, value float64) string {
	const most = 10
	share := change / math.Abs(value)
	switch {
	case !(math.Abs(share) <= most):
		return ""
	case share >= 0.0005:
		return "+" + display.Percent(share, 1)
	}
	return display.Percent(share, 1)
}

// rangeError writes the larger error of a range's two ends.
func rangeError(r risk.Range) string {
	if r.Low.StdErr == nil || r.High.StdErr == nil {
		return display.Error(nil)
	}
	return display.Error(new(max(*r.Low.StdErr, *r.High.StdErr)))
}

// remarkOn says if a range lacks a case, or if neither end is two standard errors from zero.
func remarkOn(r risk.Range, whole bool) string {
	inNoise := func(end risk.Amount) bool { return end.StdErr != nil && math.Abs(end.Value) <= 2**end.StdErr }
	switch {
	case !whole:
		return "incomplete"
	case r.Width() > 0 && inNoise(r.Low) && inNoise(r.High):
		return "within noise"
	}
	return ""
}

// RangeNotes says how to read the ranges, and what they leave out.
func RangeNotes(a risk.Assumed) (notes []string) {
	if len(a.Assumptions)+len(a.Unmeasured) == 0 {
		return []string{"No price in this run rests on an input that the market does not fix."}
	}
	notes = append(notes, "Each range moves one input, for all symbols together. The ranges are no probabilities, and do not add up.")
	for _, one := range a.Assumptions {
		// Offsets matter once the positions' own ranges are twice the book's.
		if gross := one.GrossHigh - one.GrossLow; gross > 2*one.Width() && gross > a.Assumptions[0].Width()/10 {
			notes = append(notes, fmt.Sprintf("On %s: the positions offset each other, and their own ranges add up to %s and %s.",
				one.Name, display.Signed(one.GrossLow), display.Signed(one.GrossHigh)))
		}
		for _, c := range one.Outcomes {
			if c.Repaired {
				notes = append(notes, fmt.Sprintf("On %s: the case %q was repaired to a valid market, and may have moved by less than "+
					"its size; the routine notes say how.", one.Name, c.Name))
			}
		}
		if one.Caveat != "" {
			notes = append(notes, fmt.Sprintf("On %s: %s.", one.Name, one.Caveat))
		}
	}
	for _, in := range a.Unmeasured {
		cause := in.Caveat
		if cause == "" {
			cause = in.Setting + " leaves it out"
		}
		notes = append(notes, fmt.Sprintf("There is no range for %s: %s.", in.Name, cause))
	}
	return notes
}

// Cases lays out the book's value in each case, with what a run needs to repeat it.
func Cases(a risk.Assumed) Grid {
	const longestValue = 80 // a matrix is only in the JSON
	g := newGrid("Each case", "Assumption", "Case", ">Change", ">Value", ">Std error", ">Lose their price", "To repeat it in a run")
	for _, one := range a.Assumptions {
		for _, c := range one.Outcomes {
			var steps []string
			for _, change := range c.Changes {
				value := string(change.Value)
				if len(value) > longestValue {
					value = "(see the JSON)"
				}
				steps = append(steps, change.Key+": "+value)
			}
			if c.InBook != "" {
				steps = append(steps, c.InBook)
			}
			repeat := strings.Join(steps, "; ")
			if c.Shift == nil {
				g.row(one.Name, c.Name, "none", "", "", "", repeat)
				continue
			}
			g.row(one.Name, c.Name, display.Signed(c.Change), display.Money(c.Price), display.Error(c.StdErr), countIfAny(c.Unpriced), repeat)
		}
	}
	return g
}

// ContractRanges lays out so many of each position's widest ranges.
func ContractRanges(contracts []risk.AssumedContract, most int) Grid {
	g := newGrid("The widest ranges of each position", ContractColumn, ">Low", ">High", "Assumption", ">Std error", ">Value", "Note")
	for _, c := range contracts {
		switch {
		case c.Error != "":
			g.row(c.ID, "", "", "", "", "no price")
		case len(c.Ranges) == 0:
			g.row(c.ID, "", "", "none", "", display.Money(c.Value))
		}
		for _, r := range c.Ranges[:min(most, len(c.Ranges))] {
			g.row(c.ID, display.Signed(r.Low.Value), display.Signed(r.High.Value), r.Name, rangeError(r.Range), display.Money(c.Value),
				remarkOn(r.Range, r.Whole()))
		}
	}
	return g
}
