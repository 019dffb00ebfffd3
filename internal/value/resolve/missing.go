package resolve

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// An Input is a part of the market that belongs to no one symbol.
type Input struct {
	Kind InputKind `json:"kind"`
	// Currency is an ISO code, or empty for the market's own.
	Currency string `json:"currency,omitempty"`
}

// InputKind says what an Input is.
type InputKind string

// The kinds.
const (
	ExchangeRateInput InputKind = "exchange rate"
	ExchangeVolInput  InputKind = "exchange rate's vol"
	CurveInput        InputKind = "curve"
	RateModelInput    InputKind = "rate model"
)

// Missing is an input that a market lacks. Its Cause names it.
type Missing struct {
	Input
	Cause string `json:"cause"`
}

// Reliance is what one contract calls for of the market.
type Reliance struct {
	book.Needs
	// Inputs are those that its price rests on while it is in force. Some may be repeated.
	Inputs []Input
}

// TradeReliance returns that of a trade on a date, in a market of the given currency. Quoted holds the currency of each foreign symbol.
func TradeReliance(t book.Trade, date market.Date, currency string, quoted map[string]string) Reliance {
	m := market.Model{Currency: cmp.Or(currency, book.DefaultCurrency)}
	return reliance(t.Needs(date), m, t.PaysIn(m, quoted), t.FX, quoted)
}

// FundReliance returns that of a fund's policies.
func FundReliance(f book.Fund, currency string, quoted map[string]string) Reliance {
	return reliance(f.Needs(), market.Model{Currency: cmp.Or(currency, book.DefaultCurrency)}, "", f.FX, quoted)
}

func reliance(n book.Needs, m market.Model, paid string, fx product.FX, quoted map[string]string) Reliance {
	codes := []string{paid}
	for _, symbol := range n.Model {
		if code := m.Foreign(quoted[symbol]); !slices.Contains(codes, code) {
			codes = append(codes, code)
		}
	}
	r, crosses := Reliance{Needs: n}, len(codes) > 1
	add := func(needed bool, kind InputKind, code string) {
		if needed {
			r.Inputs = append(r.Inputs, Input{kind, code})
		}
	}
	// A hedge rests on forwards alone, unless it is a quanto.
	isRandom := n.Rates && (len(n.Vols) > 0 || crosses && fx == product.Quanto)
	for _, code := range codes {
		add(code != "", ExchangeRateInput, code)
		add(n.Rates, CurveInput, code)
		add(code != "" && crosses && isRandom && (fx == product.Convert || fx == product.Quanto), ExchangeVolInput, code)
		add(code == "" && isRandom, RateModelInput, "")
	}
	return r
}

// Unmet returns the causes for which the market lacks any of a contract's inputs.
func (m Market) Unmet(r Reliance) (causes []string) {
	for _, missing := range m.Missing {
		if slices.Contains(r.Inputs, missing.Input) && !slices.Contains(causes, missing.Cause) {
			causes = append(causes, missing.Cause)
		}
	}
	return causes
}

// checkTradeInputs refuses a trade in force that rests on something missing. It would else be priced as if that were zero.
func (m Market) checkTradeInputs(t book.Trade) error {
	if m.Missing == nil {
		return nil
	}
	return m.checkInputs(TradeReliance(t, m.Model.Date, m.Model.Currency, m.Currencies))
}

func (m Market) checkInputs(r Reliance) error {
	if causes := m.Unmet(r); causes != nil {
		return errors.New(strings.Join(causes, "; "))
	}
	return nil
}
