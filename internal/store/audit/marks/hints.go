package marks

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/value/marksheet"
	"github.com/pannier-go/pannier/market"
)

// A hint is another reading of the file. It is tried on each break, and never applied.
type hint struct {
	reading
	// how completes "it would be within", and advice follows "if that is how the file is meant".
	how, advice string
	// changed counts the breaks to which it gives another value or quantity.
	changed int
}

// hintsFor lists the readings that are one step from r, the likeliest first. There are at most 16, for position.mendedBy.
func hintsFor(r reading, currency string) (hints []hint) {
	try := func(how, advice string, change func(*reading)) {
		other := r
		if change(&other); other != r {
			hints = append(hints, hint{reading: other, how: how, advice: advice})
		}
	}
	toggle := func(flag string, isSet bool) string {
		if isSet {
			return "leave out " + flag
		}
		return "pass " + flag
	}
	opposite := toggle("--opposite", r.Opposite)
	try("with the other sign", opposite, func(o *reading) { o.Opposite = !o.Opposite })
	try("if quantities have no sign", "pass --unsigned", func(o *reading) { o.Unsigned = true })
	if !r.Unsigned {
		try("with the other sign, if quantities have none", opposite+", and pass --unsigned", func(o *reading) {
			o.Opposite, o.Unsigned = !o.Opposite, true
		})
	}
	try("if quoted for one share, a factor of 100 for a listed option", "pass --per-share", func(o *reading) { o.PerShare = true })
	try("if quoted for a whole contract", "leave out --per-share", func(o *reading) { o.PerShare = false })
	try("if quoted in percent of the notional", "pass --percent", func(o *reading) { o.Percent = true })
	try("if in "+currency, "pass --currency "+currency, func(o *reading) { o.Currency = currency })
	try("if in the contract's own currency", "pass --currency "+OwnCurrency, func(o *reading) { o.Currency = OwnCurrency })
	const hundredths = "give the figures in whole units of money, or state pence as the currency GBp"
	try("if divided by a factor of 100", hundredths, func(o *reading) { o.scale = 0.01 })
	try("if multiplied by a factor of 100", "correct the file, or the book's multiplier", func(o *reading) { o.scale = 100 })
	try("if in thousands", `say so in the heading, as in "MTM (000s)"`, func(o *reading) { o.scale = 1000 })
	switch r.basis {
	case marksheet.Value:
		try("if for one unit", "pass --column 'price=HEADING'", func(o *reading) { o.basis = marksheet.Price })
	case marksheet.Price:
		try("if for the whole position", "pass --column 'value=HEADING'", func(o *reading) { o.basis = marksheet.Value })
	}
	return hints
}

// tryHints notes under which readings a break would be within.
func (c *comparer) tryHints(m marksheet.Mark, p *position) {
	for i := range c.hints {
		h, err := c.hints[i].holding(m, p, c.model)
		if err != nil || h == p.theirs {
			continue
		}
		c.hints[i].changed++
		if c.thresholds.within(p, h) {
			p.mendedBy |= 1 << i
		}
	}
}

// hintFindings names each reading that would mend most of the breaks that it bears on, and that no likelier one mends.
func (c *comparer) hintFindings(breaks int) (findings []market.Finding) {
	var named uint16
	for i, h := range c.hints {
		mended := 0
		for k := range c.positions {
			if by := c.positions[k].mendedBy; by&(1<<i) != 0 && by&named == 0 {
				mended++
			}
		}
		if 2*mended > h.changed {
			named |= 1 << i
			findings = append(findings, market.Finding{Severity: market.Warning, Code: "marks-convention", Message: fmt.Sprintf(
				"%s of the %s breaks would vanish %s: if that is how the file is meant, %s",
				display.Count(mended), display.Count(breaks), h.how, h.advice)})
		}
	}
	return findings
}
