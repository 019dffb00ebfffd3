package risk

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// An instrument is one unit of a trade, and the one Greek of a book that it is there to cancel.
type instrument struct {
	HedgeTrade
	target func(*record.Greeks) float64
	// unit holds its Greeks as a book of it alone has them.
	unit *record.Greeks
}

// instruments lists a share for each symbol, a bond for each key rate and cash for each foreign currency, with an Amount of 1.
func (h *hedger) instruments(net *record.Greeks) (all []instrument) {
	taken := map[string]bool{}
	for _, t := range h.book.Trades {
		taken[t.ID] = true
	}
	add := func(name string, t HedgeTrade, target func(*record.Greeks) float64) {
		t.ID, t.Amount = fmt.Sprintf("hedge-%s-%s", h.Date, name), 1
		for n := 2; taken[t.ID]; n++ {
			t.ID = fmt.Sprintf("hedge-%s-%s-%d", h.Date, name, n)
		}
		taken[t.ID] = true
		all = append(all, instrument{HedgeTrade: t, target: target})
	}
	for _, row := range h.out.Symbols {
		if slices.Contains(h.market.Accruing, row.Name) {
			h.out.Findings = append(h.out.Findings, finding(market.Note, "fund-not-traded",
				"%s has no closes, so no trade can hold it and its exposure stays: the bonds and the cash cancel the risk that it stands for",
				row.Name))
			continue
		}
		add(row.Name, HedgeTrade{Product: product.Share, Symbol: row.Name}, func(g *record.Greeks) float64 { return g.Delta[row.Name] })
	}
	// A bond that ends on a whole day may lie a little off its tenor, and so reach the next one. Every tenor therefore has its own.
	for _, curve := range h.out.KeyRates {
		code := h.market.Model.Foreign(curve.Currency)
		for _, tenor := range greeks.Tenors(h.hedgeGreeks()) {
			bond := HedgeTrade{Product: product.Bond, Currency: curve.Currency, Maturity: h.Date.AddDays(int(math.Round(tenor / oneDay)))}
			add(curve.Currency+"-"+display.Tenor(tenor), bond, func(g *record.Greeks) float64 { return keyRate(g, code, tenor) })
		}
	}
	for _, code := range net.Currencies() {
		add(code, HedgeTrade{Product: product.Cash, Currency: code}, func(g *record.Greeks) float64 { return g.FXDelta[code] })
	}
	return all
}

// valued gives instruments their values and Greeks, by reading and pricing them as a later run of their file will.
// It leaves out any that has no price, with a warning if the book has a risk for it to cancel.
func (h *hedger) valued(ctx context.Context, workers int, net *record.Greeks, all []instrument) (priced []instrument, err error) {
	trades := make([]HedgeTrade, len(all))
	for i := range all {
		trades[i] = all[i].HedgeTrade
	}
	b, err := book.Parse("the trades that hedge", HedgeBook(h.Date, trades), h.settings.Tables)
	if err != nil {
		return nil, err
	}
	task := valuation.Task{Trades: b.Trades, Market: h.market, Greeks: new(h.hedgeGreeks())}
	err = valuation.Each(ctx, valuation.Local{Workers: workers}, task, func(t book.Trade, o valuation.Outcome) error {
		one, r := all[0], o.Record(t)
		all = all[1:]
		if r.Valuation == nil {
			if one.target(net) != 0 {
				h.out.Findings = append(h.out.Findings, finding(market.Warning, "hedge-not-priced",
					"%s cannot be priced, so the risk that it would cancel stays: %s", t.ID, r.Error))
			}
			return nil
		}
		var sum greeks.Sum
		sum.Add(r.InRunCurrency(1), o.Greeks)
		one.Value = r.Value()
		one.unit, _ = greeks.Record(sum.All())
		priced = append(priced, one)
		return nil
	})
	return priced, err
}

const (
	// noiseErrors is how many errors from zero a trade must be to count as more than noise.
	noiseErrors = 2
	// dustShare of the book's largest exposure is what the Greeks' finite steps can leave of a position that is flat.
	dustShare = 1e-7
)

// flatten solves for all of the trades at once, since a foreign share or bond is also a position in its currency,
// and a bond fund has key rates.
func (h *hedger) flatten(ctx context.Context, workers int, net record.Total) error {
	all := h.instruments(net.Greeks)
	if len(all) == 0 {
		return nil
	}
	all, err := h.valued(ctx, workers, net.Greeks, all)
	if err != nil || len(all) == 0 {
		return err
	}
	effects := mat.NewDense(len(all), len(all), nil)
	effects.Apply(func(i, j int, _ float64) float64 { return all[i].target(all[j].unit) }, effects)
	var inverse mat.Dense
	if err := inverse.Inverse(effects); err != nil {
		return fmt.Errorf("no trades can flatten run %s, since some have no effect of their own (%w): check its spots and key_rate_tenors",
			h.ID, err)
	}
	dust := dustShare * h.out.largestExposure()
	for j, one := range all {
		t, stdErr := one.HedgeTrade, 0.0
		t.Amount = 0
		for i, other := range all {
			t.Amount -= inverse.At(j, i) * other.target(net.Greeks)
			if net.GreeksStdErr != nil {
				stdErr += math.Abs(inverse.At(j, i)) * other.target(net.GreeksStdErr)
			}
		}
		t.Value *= t.Amount
		if net.GreeksStdErr != nil {
			t.StdErr, t.WithinNoise = &stdErr, math.Abs(t.Amount) < noiseErrors*stdErr
		}
		if math.Abs(t.Value) > dust {
			h.out.Trades = append(h.out.Trades, t)
		}
	}
	return nil
}

// largestExposure counts a curve's rho as the exposure of a bond of one year.
func (h *Hedged) largestExposure() (largest float64) {
	size := func(s Sides) float64 { return max(math.Abs(s.Liabilities), math.Abs(s.Hedges)) }
	for _, row := range slices.Concat(h.Symbols, h.Currencies) {
		largest = max(largest, size(row.Exposure))
	}
	for _, curve := range h.KeyRates {
		for _, k := range curve.Tenors {
			largest = max(largest, size(k.Sides)/basisPoint)
		}
	}
	return largest
}

// HedgeBook returns the YAML of a book of trades that are made on a date.
func HedgeBook(date market.Date, trades []HedgeTrade) []byte {
	text := fmt.Appendf(nil, "# These trades flatten the deltas, currencies and key rates of %s. Gamma and vega stay.\ntrades:", date)
	if len(trades) == 0 {
		text = append(text, " []"...)
	}
	for _, t := range trades {
		const digits = 10 // far more than any Greek has
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(t.Amount, 'g', digits, 64), 64)
		amount := strconv.FormatFloat(rounded, 'f', -1, 64)
		text = fmt.Appendf(text, "\n  - {id: %s, product: %s, ", quoted(t.ID), t.Product)
		switch t.Product {
		case product.Share:
			text = fmt.Appendf(text, "symbol: %s, start: %s, quantity: %s}", quoted(t.Symbol), date, amount)
		case product.Bond:
			text = fmt.Appendf(text, "currency: %s, maturity: %s, notional: %s}", t.Currency, t.Maturity, amount)
		default:
			text = fmt.Appendf(text, "currency: %s, notional: %s}", t.Currency, amount)
		}
		if t.WithinNoise {
			text = append(text, " # within noise"...)
		}
	}
	return append(text, '\n')
}

// quoted keeps a user's text as text in YAML, which reads JSON's strings.
func quoted(s string) []byte {
	text, _ := json.Marshal(s) // every string can be written
	return text
}
