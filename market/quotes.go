package market

// Right says whether an option is a call or a put.
type Right string

// The two rights.
const (
	Call Right = "call"
	Put  Right = "put"
)

// Chain is one symbol's listed options, as a source gave them.
type Chain struct {
	Symbol string `json:"symbol"`
	// Date is the day of the quotes, or zero if the source does not state it.
	Date Date `json:"date,omitzero"`
	// Spot is the underlying's price, or 0 if the source gives none.
	Spot float64 `json:"spot,omitempty"`
	// Currency is empty if the source does not state it.
	Currency string `json:"currency,omitempty"`
	// Index is set when the source says that the underlying is an index.
	Index  bool    `json:"index,omitempty"`
	Quotes []Quote `json:"quotes"`
}

// Quote is one listed option. Prices are for one share; 0 means "not quoted".
type Quote struct {
	// Contract is the OCC symbol and Root its leading part (SPXW); either may be empty.
	Contract     string  `json:"contract,omitempty"`
	Root         string  `json:"root,omitempty"`
	Expiry       Date    `json:"expiry"`
	Right        Right   `json:"right"`
	Strike       float64 `json:"strike"`
	Bid          float64 `json:"bid"`
	Ask          float64 `json:"ask"`
	Last         float64 `json:"last,omitempty"`
	Volume       float64 `json:"volume,omitempty"`
	OpenInterest float64 `json:"open_interest,omitempty"`
	LastTrade    Date    `json:"last_trade,omitzero"`
}

// History is one symbol's daily closes and events from one download, oldest first.
type History struct {
	Symbol string `json:"symbol"`
	// Currency is empty if the source does not state it.
	Currency  string     `json:"currency,omitempty"`
	Closes    []Close    `json:"closes"`
	Splits    []Split    `json:"splits,omitempty"`
	Dividends []Dividend `json:"dividends,omitempty"`
	// Undone lists the splits for which the source had restated its closes. Traded has them taken out again.
	Undone []Split `json:"undone,omitempty"`
	// Until is the day to which the source restates its adjusted closes, if that is after the last of Closes.
	Until Date `json:"until,omitzero"`
}

// Close is one day's closing price. Either figure is 0 where the source lacks it.
type Close struct {
	Date Date `json:"date"`
	// Adjusted is restated for splits and dividends, so its ratios are total returns.
	Adjusted float64 `json:"adjusted,omitempty"`
	// Traded is the price of one share as it traded that day, before any later split.
	Traded float64 `json:"traded,omitempty"`
}

// Split is a change in the number of a company's shares.
type Split struct {
	// Symbol is spelt as in the book.
	Symbol string `json:"symbol"`
	// Date is the first day on which the new shares traded.
	Date Date `json:"date"`
	// Ratio is the new shares for each old one: 4 for four-for-one.
	Ratio float64 `json:"ratio"`
}

// Dividend is cash for each share as it then traded, on its ex-date.
type Dividend struct {
	Date   Date    `json:"date"`
	Amount float64 `json:"amount"`
}

// Basis says how quoted yields are to be read.
type Basis string

// The bases. All but Par are zero rates with the named compounding.
const (
	Par        Basis = "par" // semiannual bond-equivalent par yields, as the US Treasury's
	Continuous Basis = "continuous"
	Annual     Basis = "annual"
	Semiannual Basis = "semiannual"
	Simple     Basis = "simple"
)

// Yields is one day's quoted rate curve, as fractions by rising maturity.
type Yields struct {
	// Date is the day of the quotes, or zero if the source does not state it.
	Date  Date  `json:"date,omitzero"`
	Basis Basis `json:"basis"`
	// Currency is empty if the source does not state it.
	Currency string      `json:"currency,omitempty"`
	Points   []RatePoint `json:"points"`
}
