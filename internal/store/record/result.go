package record

import (
	"cmp"
	"encoding/json"

	"github.com/pannier-go/pannier/market"
)

// Result is one contract's price, or the reason that it has none.
type Result struct {
	ID string `json:"id"`
	// Valuation is nil exactly when Error is set.
	*Valuation
	Error string `json:"error,omitempty"`
	// Quantity is the signed number held: a trade's quantity, or a policy's count, with its sign turned if the book wrote it.
	Quantity float64     `json:"quantity"`
	Maturity market.Date `json:"maturity,omitzero"`
	// Fund and Line are set for a policy: its fund, and its line in the file of policies.
	Fund string `json:"fund,omitempty"`
	Line int    `json:"line,omitempty"`
	// PolicyType is set for a policy that is projected.
	PolicyType string `json:"policy_type,omitempty"`
	Tags       Tags   `json:"tags,omitempty"`
	// Trace is a trade's terms and how they were resolved and priced. It is stored, and shown only on request.
	Trace json.RawMessage `json:"trace,omitempty"`
}

// Valuation is the value of one unit of a contract.
type Valuation struct {
	Price float64 `json:"price"`
	// StdErr, Low and High are nil where the points were not randomised. Low and High bound the 95% interval.
	StdErr *float64 `json:"stderr"`
	Low    *float64 `json:"low"`
	High   *float64 `json:"high"`
	Paths  int64    `json:"paths"`
	Method string   `json:"method"`
	// Parts and their errors are set for a projected policy. Its price is the first three less the charges.
	Parts       *PolicyParts `json:"parts,omitempty"`
	PartsStdErr *PolicyParts `json:"parts_stderr,omitempty"`
	// Currency is set for a trade that pays in another than the run's. Its price, Greeks and cash flows are then in that
	// currency, and totals convert them at ExchangeRate, the price of one unit in the run's.
	Currency     string  `json:"currency,omitempty"`
	ExchangeRate float64 `json:"exchange_rate,omitempty"`
	// Multiplier, if set, is the shares, or the money for each point, that the price and the Greeks are for.
	Multiplier float64 `json:"multiplier,omitempty"`
	// Underlying is today's value of the basket or fund.
	Underlying float64 `json:"underlying"`
	// State is empty for a contract in force, else "expired", "knocked-out", "knocked-in", "called", "exercised" or "forward-starting".
	// A policy that has left before its maturity is "dead" or "lapsed".
	State string `json:"state,omitempty"`
	// Paid is what one unit paid when it ended.
	Paid *float64 `json:"paid,omitempty"`
	// Life is set for a trade that can pay or end before its maturity, or pay after it.
	Life *Life `json:"life,omitempty"`
	// Stale is set when the price rests on a fit carried from an earlier day.
	Stale bool `json:"stale,omitempty"`
	// PathLimit is set when the path limit came before the tolerance.
	PathLimit bool `json:"path_limit,omitempty"`
	// Extrapolated is the share of the variance that lies past the last quoted expiry.
	Extrapolated float64 `json:"extrapolated,omitempty"`
	Greeks       *Greeks `json:"greeks,omitempty"`
	GreeksStdErr *Greeks `json:"greeks_stderr,omitempty"`
	// Check is the price by an independent method, where that was asked for.
	Check *Check `json:"check,omitempty"`
}

// PolicyParts are the claims that an insurer pays on a policy, and the charges that it receives for them.
type PolicyParts struct {
	Maturity   float64 `json:"maturity"`
	Death      float64 `json:"death"`
	Withdrawal float64 `json:"withdrawal"`
	Charges    float64 `json:"charges"`
}

// Claims returns the sum of the three claims.
func (p PolicyParts) Claims() float64 { return p.Maturity + p.Death + p.Withdrawal }

// InRunCurrency returns what an amount in the valuation's currency is worth in the run's.
func (v *Valuation) InRunCurrency(amount float64) float64 { return cmp.Or(v.ExchangeRate, 1) * amount }

// Value returns quantity × price in the run's currency. The contract must have a price.
func (r Result) Value() float64 { return r.InRunCurrency(float64(r.Quantity * r.Price)) }

// Check is a second price of a contract.
type Check struct {
	Price  float64  `json:"price"`
	StdErr *float64 `json:"stderr"`
	Method string   `json:"method"`
}

// Total sums quantity × price over the priced contracts, in the run's currency, and counts the others.
type Total struct {
	Price float64 `json:"price"`
	// StdErr is nil if any price has none.
	StdErr   *float64 `json:"stderr"`
	Priced   int      `json:"priced"`
	Unpriced int      `json:"unpriced"`
	Stale    int      `json:"stale,omitempty"`
	// Currencies is set if some contract pays in another currency than the run's. It lists the run's too.
	Currencies []CurrencyTotal `json:"currencies,omitempty"`
	// Greeks are the book's. Hedge is the shares to hold to be delta-neutral.
	Greeks       *Greeks  `json:"greeks,omitempty"`
	GreeksStdErr *Greeks  `json:"greeks_stderr,omitempty"`
	Hedge        BySymbol `json:"hedge,omitempty"`
	// FXHedge is the amount of each foreign currency to hold besides those shares.
	FXHedge BySymbol `json:"fx_hedge,omitempty"`
}

// CurrencyTotal sums the priced contracts that pay in one currency, in that currency.
type CurrencyTotal struct {
	Currency string   `json:"currency"`
	Price    float64  `json:"price"`
	StdErr   *float64 `json:"stderr"`
	Priced   int      `json:"priced"`
	// ExchangeRate is the price of one unit in the run's currency.
	ExchangeRate float64 `json:"exchange_rate"`
}
