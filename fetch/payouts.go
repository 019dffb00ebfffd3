package fetch

import (
	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/market"
)

// payout is what a fund or share paid on one ex-date, as two columns of a file give it.
type payout struct {
	date           market.Date
	dividend, gain float64
}

// gainRounding is the share of a capital gain by which a dividend that includes it may fall short, as the two are rounded apart.
const gainRounding = 0.02

// apart reports whether the dividend is too small to include the capital gain.
func (p payout) apart() bool { return p.dividend > 0 && p.dividend < p.gain*(1-gainRounding) }

// wholePayouts returns each day's whole payout once. Yahoo's dividends include its capital gains,
// so the two are added only in a file that shows on some day that it lists them apart.
func wholePayouts(payouts []payout, found *parse.Findings) []market.Dividend {
	var shown market.Date
	for _, p := range payouts {
		if p.apart() {
			shown = p.date
			found.Add(market.Note, "gains-added",
				"the dividend of %s is less than its capital gain, so the two are listed apart, and were added", shown)
			break
		}
	}
	var whole []market.Dividend
	for _, p := range payouts {
		amount := max(p.dividend, p.gain)
		if !shown.IsZero() {
			amount = p.dividend + p.gain
		}
		whole = append(whole, market.Dividend{Date: p.date, Amount: amount})
	}
	return whole
}
