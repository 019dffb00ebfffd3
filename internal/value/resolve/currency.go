package resolve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// A conversion says what one quoted unit of a symbol counts for in a contract. A nil one is 1 on every day.
type conversion struct {
	// fx is empty if the two currencies are one, as pence and pounds are.
	fx product.FX
	// scale allows for a quote, or a contract, in hundredths.
	scale float64
	// from is the symbol's currency, and to the contract's.
	from, to *money
	// until is the day to which a hedge has run, and on which a hedged price counts as it is.
	until market.Date
}

// A factor is a figure that a price is multiplied by, with the exchange rates that it rests on.
type factor struct {
	value    float64
	rates    []Close
	findings []market.Finding
}

// over returns f divided by g.
func (f factor) over(g factor) factor {
	return factor{f.value / g.value, slices.Concat(g.rates, f.rates), slices.Concat(g.findings, f.findings)}
}

// now returns what one quoted unit counts for on the model.
func (c *conversion) now() float64 { return c.at(func(m *money) float64 { return m.now }) }

// observed returns what one quoted unit counts for at the spots as they were observed, or 0 if one is unknown.
func (c *conversion) observed() float64 { return c.at(func(m *money) float64 { return m.spot }) }

func (c *conversion) at(price func(*money) float64) float64 {
	switch {
	case c == nil:
		return 1
	case c.fx != product.Convert:
		return c.scale
	case price(c.to) == 0:
		return 0
	}
	return c.scale * price(c.from) / price(c.to)
}

// on returns what one quoted unit counted for at the close of d.
func (c *conversion) on(d market.Date) (f factor, err error) {
	switch {
	case c == nil:
		return factor{value: 1}, nil
	case c.fx == product.Convert:
		from, fromErr := c.from.priceOn(d)
		to, toErr := c.to.priceOn(d)
		f, err = from.over(to), cmp.Or(fromErr, toErr)
	case c.fx == product.Hedged:
		f, err = c.carry(d, c.until)
		f.value = 1 / f.value
	default:
		f.value = 1
	}
	f.value *= c.scale
	return f, err
}

// growth returns how many times more a quoted unit counts for on one day than on an earlier one.
func (c *conversion) growth(from, to market.Date) (factor, error) {
	if c.isHedged() {
		return c.carry(from, to)
	}
	before, err := c.on(from)
	if err != nil {
		return factor{}, err
	}
	after, err := c.on(to)
	return after.over(before), err
}

func (c *conversion) isHedged() bool { return c != nil && c.fx == product.Hedged }

func (c *conversion) isConverted() bool { return c != nil && c.fx == product.Convert }

// carry returns what a hedge earns between two days: the contract's short rate less the symbol's.
func (c *conversion) carry(from, to market.Date) (factor, error) {
	from, to = min(from, c.until), min(to, c.until)
	earned, earnedErr := c.to.accrual(from, to)
	paid, paidErr := c.from.accrual(from, to)
	return earned.over(paid), cmp.Or(earnedErr, paidErr)
}

// currencyTerms is what a contract says of currencies.
type currencyTerms struct {
	// paid is its currency, or "" for the market's.
	paid string
	fx   product.FX
	// needsVols is set if its price rests on how the exchange rates vary.
	needsVols bool
	until     market.Date
}

// home returns the model with its currency named, even if that is the default.
func (m Market) home() market.Model {
	m.Model.Currency = cmp.Or(m.Model.Currency, book.DefaultCurrency)
	return m.Model
}

// quotedIn returns a symbol's currency, or "" for the market's. Known is false if the market has nothing of the symbol.
func (m Market) quotedIn(symbol string) (quoted string, known bool, err error) {
	home := m.home()
	history, hasHistory := m.Histories[symbol]
	stated := cmp.Or(m.Currencies[symbol], history.Currency)
	a, hasAsset := home.Asset(symbol)
	if !hasAsset {
		return book.Quotation(home, stated), hasHistory || stated != "", nil
	}
	if taken := cmp.Or(a.Currency, home.Currency); stated != "" && !sameCurrency(stated, taken) {
		err = fmt.Errorf("%s is quoted in %s but the market takes it to be in %s: list it under %[2]s in market.currencies, "+
			"or use a listing in %[3]s", symbol, stated, taken)
	}
	return book.Quotation(home, a.Currency), true, err
}

func sameCurrency(a, b string) bool {
	codeA, amountA := market.Major(a)
	codeB, amountB := market.Major(b)
	return codeA == codeB && amountA == amountB
}

// currencyOf returns the currency that a trade pays in, or "" for the market's.
func (m Market) currencyOf(t book.Trade, symbols []string) (string, error) {
	var first string
	if len(symbols) > 0 {
		first, _, _ = m.quotedIn(symbols[0]) // its series reports the error
	}
	home := m.home()
	paid := t.CurrencyFor(home, first)
	if _, ok := home.Money(paid); !ok {
		return "", &NoAssetError{Symbol: home.Foreign(paid), IsCurrency: true}
	}
	return paid, nil
}

// seriesIn returns the symbols' prices as they count in a contract, and its fx key, which is empty if it holds nothing foreign.
func (m Market) seriesIn(terms currencyTerms, symbols []string, cal *calendar.Calendar) (all []*series, fx product.FX, err error) {
	for _, symbol := range symbols {
		quoted, known, err := m.quotedIn(symbol)
		if err := cmp.Or(book.CheckSymbol(m.Model, symbol), err); err != nil {
			return nil, "", err
		}
		if !known {
			quoted = terms.paid
		}
		s := m.seriesOf(symbol)
		s.calendar = cal.Of(symbol)
		s.accrual = m.accrualOf(s, quoted, cal)
		if quoted != terms.paid {
			if err := m.convert(s, quoted, terms, cal); err != nil {
				return nil, "", err
			}
			fx = cmp.Or(fx, s.unit.fx)
		}
		all = append(all, s)
	}
	return all, fx, nil
}

// convert gives a series its conversion, and notes what the model lacks for it.
func (m Market) convert(s *series, quoted string, terms currencyTerms, cal *calendar.Calendar) error {
	home := m.home()
	from, fromAmount := market.Major(cmp.Or(quoted, home.Currency))
	to, toAmount := market.Major(cmp.Or(terms.paid, home.Currency))
	s.unit = &conversion{scale: fromAmount / toAmount}
	if from == to {
		return nil
	}
	if terms.fx == "" {
		return fmt.Errorf("%s is quoted in %s but the contract is in %s: add the key fx, as convert, quanto or hedged, "+
			"to say how its price counts; or give a trade the currency %[2]s", s.symbol, from, to)
	}
	if terms.fx != product.Convert {
		s.unit.scale = 1 // the price counts as it is quoted, even in pence
	}
	s.unit.fx, s.unit.until = terms.fx, terms.until
	s.unit.from, s.unit.to = m.moneyOf(quoted, cal), m.moneyOf(terms.paid, cal)
	for _, code := range []string{from, to} {
		switch c, ok := home.Money(code); {
		case !ok:
			s.lacks = &NoAssetError{Symbol: code, IsCurrency: true}
		case c.Code != "" && len(c.Vol) == 0 && terms.needsVols && s.lacks == nil:
			s.lacks = fmt.Errorf("the market has no vol for the currency %s, which fx: %s needs: state one in a request's currencies, "+
				"or under calibrate.currencies in the settings", code, terms.fx)
		}
	}
	return nil
}

// needsVols reports whether the price of a product rests on how exchange rates vary.
func needsVols(d *product.Definition, fx product.FX) bool {
	return fx != product.Hedged && (!d.Linear || d.Margined && fx == product.Quanto)
}
