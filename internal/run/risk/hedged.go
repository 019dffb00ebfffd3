package risk

import (
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Hedged sets a run's liabilities beside its hedges. All money is in the run's currency, but for a trade's Amount.
type Hedged struct {
	Run      string      `json:"run"`
	Date     market.Date `json:"date"`
	Currency string      `json:"currency"`
	// WorkedOut is set if the run did not store the Greeks that this takes.
	WorkedOut bool `json:"worked_out"`
	// Tag is the one whose values "hedge" and "liability" say which side a contract is on.
	Tag string `json:"tag"`
	// Liabilities and Hedges count the contracts that have a price. Whatever is no hedge is a liability.
	Liabilities int   `json:"liabilities"`
	Hedges      int   `json:"hedges"`
	Value       Sides `json:"value"`
	// Symbols and Currencies are in order of spelling. KeyRates has the run's own currency first.
	Symbols    []SpotRisk  `json:"symbols"`
	Currencies []SpotRisk  `json:"currencies"`
	KeyRates   []CurveRisk `json:"key_rates"`
	// SymbolTotal leaves out bond funds and cash, whose risk is among the key rates.
	SymbolTotal   SpotRisk `json:"symbol_total"`
	CurrencyTotal SpotRisk `json:"currency_total"`
	// Trades would, together, take every net exposure and key rate to zero.
	Trades []HedgeTrade `json:"trades"`
	// Unpriced counts the contracts that are in none of the figures, and LeftOut names the first of them.
	Unpriced int              `json:"unpriced"`
	LeftOut  []LeftOut        `json:"left_out"`
	Findings []market.Finding `json:"findings"`
}

// Sides is one figure of the liabilities, of the hedges and of both.
type Sides struct {
	Liabilities float64 `json:"liabilities"`
	Hedges      float64 `json:"hedges"`
	Net         float64 `json:"net"`
	// StdErr is that of Net, or nil where the points were not randomised. A total's is the sum of its rows', which is a bound.
	StdErr *float64 `json:"stderr"`
	// Hedged is the share of the liabilities' figure that the hedges offset, or nil if that figure is 0.
	// A total's is 1 less the sum of the net sizes over that of the liabilities', so that no row makes up for another.
	Hedged *float64 `json:"hedged"`
}

// SpotRisk is the risk to one symbol's spot or one exchange rate, or their total.
type SpotRisk struct {
	Name string `json:"name,omitempty"`
	// BondFund is set for a symbol that has a duration. The key rates hold the same risk.
	BondFund bool `json:"bond_fund,omitempty"`
	// Exposure is the delta times the spot, and OnePercent the gain by that delta if the spot rises by 1%.
	Exposure   Sides `json:"exposure"`
	OnePercent Sides `json:"one_percent"`
	// Gamma is what the delta gains if the spot rises by 1%, as an exposure. Vega is the gain if the vol rises by a point.
	Gamma Sides `json:"gamma"`
	Vega  Sides `json:"vega"`
}

// CurveRisk is what one currency's zero rates gain the book if they rise by a basis point.
type CurveRisk struct {
	Currency string        `json:"currency"`
	Tenors   []KeyRateRisk `json:"tenors"`
	Total    Sides         `json:"total"`
}

// KeyRateRisk is the part of a CurveRisk around one maturity, in years.
type KeyRateRisk struct {
	Maturity float64 `json:"maturity"`
	Sides
}

// HedgeTrade is a share, a zero-coupon bond or cash to buy, or to sell if its Amount is below 0.
type HedgeTrade struct {
	// ID is one that the run's book does not use.
	ID      string        `json:"id"`
	Product price.Product `json:"product"`
	// Symbol is a share's, and Maturity a bond's. Currency is that of a bond or of cash.
	Symbol   string      `json:"symbol,omitempty"`
	Maturity market.Date `json:"maturity,omitzero"`
	Currency string      `json:"currency,omitempty"`
	// Amount is a number of shares, or a notional. StdErr is a bound on its standard error, or nil if that is unknown.
	Amount float64  `json:"amount"`
	StdErr *float64 `json:"stderr"`
	// Value is what it costs, in the run's currency.
	Value float64 `json:"value"`
	// WithinNoise is set if Amount is within two errors of zero.
	WithinNoise bool `json:"within_noise,omitempty"`
}
