package show

import (
	"io"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/events"
)

// BarrierKey explains the columns of [Barriers].
const BarrierKey = "The move takes today's figure to the level. Its standard deviations are up to the day on which the level is next watched."

// Events writes what is to come, and how near the barriers are.
func Events(w io.Writer, l events.Listing) {
	term.Line(w, "Run %s for %s", l.Run, l.Date)
	if coming := Coming(l); len(coming.Rows) == 0 {
		term.Heading(w, "%s: none", coming.Title)
	} else {
		coming.print(w)
		term.Line(w, " %s", ChanceKey)
	}
	if len(l.Barriers) > 0 {
		Barriers(l).print(w)
		term.Line(w, " %s", BarrierKey)
	}
	if l.LeftOut != nil {
		term.Heading(w, "%s", LeftOut(l))
	}
}

// LeftOut names the trades that a listing lacks. It is empty if there are none.
func LeftOut(l events.Listing) string {
	const most = 20
	if l.LeftOut == nil {
		return ""
	}
	names := strings.Join(l.LeftOut[:min(most, len(l.LeftOut))], ", ")
	if more := len(l.LeftOut) - most; more > 0 {
		names += " and " + display.Count(more) + " more"
	}
	return "Left out, since the run could not settle their terms: " + names
}

// Coming lays out a listing's events.
func Coming(l events.Listing) Grid {
	g := newGrid("Events", "Day", ContractColumn, "Event", ">Amount for one", ">For the position", "Currency",
		"Amount is", ">Chance", "Of being")
	if !l.Until.IsZero() {
		g.Title += " up to " + l.Until.String()
	}
	for _, e := range l.Events {
		what, standing := string(e.Kind), "expected"
		if !e.Until.IsZero() {
			what += ", daily until " + e.Until.String()
		}
		if e.ByMonth {
			what += ", with the figure of its whole month"
		}
		if e.Known {
			standing = "known"
		} else if e.Amount == nil {
			standing = ""
		}
		held := optional(e.Amount, func(x float64) string { return display.Money(x * e.Quantity) })
		g.row(e.Date.String(), e.Trade, what, optional(e.Amount, display.Amount), held, e.Currency, standing,
			optional(e.Chance, chance), e.Ending)
	}
	return g
}

// Barriers lays out a listing's barriers.
func Barriers(l events.Listing) Grid {
	g := newGrid("Barriers, nearest first",
		ContractColumn, "Barrier", "Next watched", ">Level", ">Figure", ">Move", ">Std deviations", ">Knocks in by its end")
	for _, b := range l.Barriers {
		move, deviations := Distance(b)
		g.row(b.Trade, b.Name, b.Date.String(), display.Amount(b.Level), display.Amount(b.Figure), move, deviations,
			optional(b.Chance, chance))
	}
	return g
}

// Distance writes the way to a barrier, as a percentage and in standard deviations. Either may be empty.
func Distance(b events.Barrier) (move, deviations string) {
	return optional(b.Move, func(x float64) string { return display.Change(100*x, 1) + "%" }),
		optional(b.Deviations, func(x float64) string { return display.Change(x, 2) })
}
