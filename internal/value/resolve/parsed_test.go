package resolve

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func TestACalibratedModelIsNotTakenForPercentages(t *testing.T) {
	m := marketOn("2026-02-02")
	m.Model.Assets[0].Dividend = market.RateCurve{{Maturity: 1.0 / 365, Rate: -4}, {Maturity: 150, Rate: 0.01}}
	checkRequest(t, trade(asian), resolved(t, trade(asian), m), m)
}

func yamlBook(n int) []byte {
	text := []byte("trades:\n")
	for i := range n {
		text = fmt.Appendf(text, "  - {id: t%d, %s}\n", i, everyProduct[i%len(everyProduct)])
	}
	return text
}

func TestABookReadsBackFromJSON(t *testing.T) {
	b := must(book.Parse("b", yamlBook(len(everyProduct)), table.Options{}))
	b.Funds, b.Policies = []book.Fund{growthFund}, "p.csv"
	b.Controls[0].File = "b.csv"
	if again := must(book.Parse("b.csv", must(json.Marshal(b)), table.Options{})); !reflect.DeepEqual(again, b) {
		t.Errorf("got %+v, want %+v", again, b)
	}
}

// settle resolves what a parser accepted. It may fail, but what it returns must be fit to price and to store.
func settle(t *testing.T, terms book.Trade, m Market) {
	if again := viaJSON(terms); !reflect.DeepEqual(must(json.Marshal(again)), must(json.Marshal(terms))) {
		t.Fatalf("%+v reads back as %+v", terms, again)
	}
	for _, m := range []Market{m, m.Later(3)} {
		r, err := Trade(terms, m)
		if err != nil {
			continue
		}
		must(json.Marshal(r))
		if err := r.Contract.Validate(); err != nil && !r.Ended() && !strings.Contains(err.Error(), "past the limit") {
			t.Fatalf("%+v resolves to a bad contract: %v", terms, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, keys := range everyProduct {
		f.Add([]byte("trades: [{id: t, " + keys + "}]"))
	}
	f.Add([]byte("id,product,option,strike,start,maturity,fixings,units\nt,asian,call,140,2026-01-05,2026-07-06,monthly,A=1;B=0.5\n"))
	f.Add(must(json.Marshal(book.Book{Funds: []book.Fund{growthFund}, Policies: "p"})))
	m := splitA(marketOn("2026-04-06"), "2026-03-10", 2, true)
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := book.Parse("b", data, table.Options{})
		if err != nil && fault.ExitCode(err) != fault.ExitInvalid {
			t.Fatalf("not marked as invalid: %v", err)
		}
		b.Needs(m.Model.Date)
		for _, terms := range b.Trades {
			settle(t, terms, m)
		}
		for _, fund := range b.Funds {
			settle(t, fund.Trade(book.Policy{ID: "p", Value: 1, Maturity: day("2030-01-01")}), m)
		}
	})
}

func FuzzParseRequest(f *testing.F) {
	for _, keys := range []string{statedFund + "maturity: 4.3, rebalance: 1, next_rebalance: 0.003", "product: lookback, units: {A: 1}, maturity: 0.01, fixings: 7"} {
		terms, m := stated("", keys)
		f.Add(must(json.Marshal(book.Request{Model: m.Model, Trades: []book.Trade{terms}})))
	}
	m := marketOn("2026-04-06")
	for _, keys := range everyProduct {
		f.Add(must(json.Marshal(must(RequestFor(trade(keys), must(Trade(trade(keys), m)), m, price.Method{})))))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := book.ParseRequest("r", data)
		if err != nil && fault.ExitCode(err) != fault.ExitInvalid {
			t.Fatalf("not marked as invalid: %v", err)
		}
		for _, terms := range r.Trades {
			settle(t, terms, MarketOf(r))
		}
	})
}

func BenchmarkResolve(b *testing.B) {
	m := marketOn("2026-04-06")
	for _, terms := range []book.Trade{trade(everyProduct[0]), trade(asian), trade(onFund)} {
		b.Run(string(terms.Product), func(b *testing.B) {
			for b.Loop() {
				must(Trade(terms, m))
			}
		})
	}
}

func TestARequestStatesEveryRiskFactor(t *testing.T) {
	terms := trade(asian + ", fx: convert")
	for _, f := range riskfactor.Table {
		if f.Kind == riskfactor.Duration || f.Kind == riskfactor.QuotedCurrency || f.Kind == riskfactor.MeanReversion {
			continue // these are never bumped, and the market states each
		}
		m := euroMarketOn("2026-02-02")
		m.Model, _ = f.Bump(m.Model, 0.0123)
		checkRequest(t, terms, resolved(t, terms, m), m)
	}
}
