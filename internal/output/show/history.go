package show

import (
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/audit/history"
)

// IsExtrapolated reports whether so much of a variance is extrapolated that it reads as 1% or more.
func IsExtrapolated(share float64) bool { return share >= 0.005 }

func extrapolatedText(share float64) string {
	return display.Percent(share, 0) + " of variance extrapolated"
}

// OverrideText says what an override replaces, and why.
func OverrideText(o calibrate.Override) string {
	var what []string
	for i, figure := range []*float64{o.Spot, o.Vol, o.Dividend} {
		if figure != nil {
			what = append(what, [...]string{"spot", "vol", "dividend"}[i])
		}
	}
	return fmt.Sprintf("%s of %s overridden: %s", strings.Join(what, " and "), o.Symbol, o.Reason)
}

// withCaveats adds all the marks but that of a stale point.
func withCaveats(notes []string, m history.Caveats) string {
	for _, o := range m.Overrides {
		notes = append(notes, OverrideText(o))
	}
	if IsExtrapolated(m.Extrapolated) {
		notes = append(notes, extrapolatedText(m.Extrapolated))
	}
	if m.Damaged {
		notes = append(notes, "the run is damaged, so its marks are not known: see pannier verify")
	}
	return strings.Join(notes, "; ")
}

// PriceNotes says what a reader should know about a point of a price's history, or why it has no price.
func PriceNotes(p history.Price) string {
	var notes []string
	for _, note := range []string{p.Error, p.State} {
		if note != "" {
			notes = append(notes, note)
		}
	}
	if p.Paid != nil {
		notes = append(notes, "paid "+display.In(display.Amount(*p.Paid), p.Currency))
	}
	if p.Stale {
		notes = append(notes, "stale: on a carried fit")
	}
	return withCaveats(notes, p.Caveats)
}

// VolNotes says what a reader should know about a point of a vol's history.
func VolNotes(v history.Vol) string {
	var notes []string
	if v.Stale {
		notes = append(notes, "carried from "+v.CarriedFrom.String())
	}
	return withCaveats(notes, v.Caveats)
}
