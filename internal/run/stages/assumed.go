package stages

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// assumedCurrencies names the symbols whose currency nothing states, since a slip in market.currencies would leave one among them.
// It warns of those for which there is a sign of such a slip.
func (d Demand) assumedCurrencies(s config.Settings, stated map[string]string) []market.Finding {
	held := sortedSet(d.held, d.Fits)
	isStated := func(symbol string) bool {
		return s.Market.QuotedIn(symbol)+stated[symbol] != "" || isBondFund(symbol, s)
	}
	assumed := slices.DeleteFunc(slices.Clone(held), isStated)
	if len(assumed) == 0 {
		return nil
	}
	findings := []market.Finding{{
		Stage: "fetch", Severity: market.Note, Code: "currency-assumed",
		Message: fmt.Sprintf("these are taken to be quoted in %s, since neither market.currencies nor their data says otherwise: %s",
			s.Market.Currency, strings.Join(assumed, ", ")),
	}}
	signs := d.idleFX(s, d.quotedIn(s, stated))
	for _, c := range s.Market.Currencies {
		for _, listed := range c.Symbols {
			if meant := document.Nearest(listed, assumed); meant != "" && !slices.Contains(held, listed) {
				signs[meant] = fmt.Sprintf("market.currencies lists %s under %s, which the book does not hold", listed, c.Code)
			}
		}
	}
	for _, symbol := range assumed {
		if sign := signs[symbol]; sign != "" {
			findings = append(findings, market.Finding{
				Stage: "fetch", Severity: market.Warning, Code: "currency-doubtful", Symbol: symbol,
				Message: fmt.Sprintf("it is taken to be quoted in %s, but %s: list it under its currency in market.currencies", s.Market.Currency, sign),
			})
		}
	}
	return findings
}

// idleFX names, by symbol, a contract on it that states fx although nothing about it is foreign.
func (d Demand) idleFX(s config.Settings, quoted map[string]string) map[string]string {
	signs := map[string]string{}
	check := func(name string, fx product.FX, pays string, symbols []string) {
		isForeign := func(symbol string) bool { return foreign(quoted[symbol], s) != "" }
		if fx == "" || pays != "" && foreign(pays, s) != "" || slices.ContainsFunc(symbols, isForeign) {
			return
		}
		for _, symbol := range symbols {
			signs[symbol] = fmt.Sprintf("%q states fx and holds nothing foreign", name)
		}
	}
	for _, t := range d.trades {
		check(t.ID, t.FX, t.Currency, t.Symbols())
	}
	for _, f := range d.funds {
		check(f.Name, f.FX, "", f.Weights.Symbols())
	}
	return signs
}
