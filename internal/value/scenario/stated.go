package scenario

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// Stated is one of a scenario's shocks, as its reader is told of it.
type Stated struct {
	// Key is the one that a file of scenarios has for it, such as spot or lapse.
	Key string `json:"key"`
	// Size is in that key's unit. It is nil for a shock that no one figure describes.
	Size *float64 `json:"size"`
	Text string   `json:"text"`
}

// Describe writes a scenario's shocks as one line.
func Describe(shocks []Stated) string {
	texts := make([]string, len(shocks))
	for i, s := range shocks {
		texts[i] = s.Text
	}
	return cmp.Or(strings.Join(texts, "; "), "nothing moves")
}

// size writes a move in a unit of which perOne make 1, without the digits that rounding leaves.
func size(by, perOne float64, unit string) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(by*perOne, 'g', 10, 64), 64) // it parses what it wrote
	return fmt.Sprintf("%+g%s", rounded, unit)
}

// subjects say what a shock of each kind moves: where it names nothing, and where it names symbols or currencies.
var subjects = map[riskfactor.Kind]struct{ all, some string }{
	riskfactor.Spot:         {"every share's price", "the price of %s"},
	riskfactor.Vol:          {"every share's implied vols", "the implied vols of %s"},
	riskfactor.Skew:         {"the strength of every share's smile", "the strength of the smile of %s"},
	riskfactor.Dividend:     {"every share's dividend yield", "the dividend yield of %s"},
	riskfactor.Rate:         {"every currency's zero rates", "the zero rates in %s"},
	riskfactor.ExchangeRate: {"the value of every foreign currency", "the value of %s"},
	riskfactor.ExchangeVol:  {"the vol of every exchange rate", "the vol of the exchange rate of %s"},
	riskfactor.RateVol:      {all: "the short rate's vol"},
	riskfactor.Correlation:  {"every correlation between shares", "the correlations among %s"},
}

// mostNamed bounds the symbols that the text of a shock lists, since an equity shock may have hundreds.
const mostNamed = 12

// stated describes the move of a risk factor, for the named symbols or currencies or else for all.
func stated(kind riskfactor.Kind, by float64, names ...string) Stated {
	words, stress := subjects[kind], riskfactor.Of(kind).Stress
	what := cmp.Or(words.all, string(kind))
	switch {
	case len(names) == 0 || words.some == "":
	case len(names) == 1 && kind == riskfactor.Correlation:
		what = "every correlation of " + names[0]
	case len(names) > mostNamed:
		what = fmt.Sprintf(words.some, fmt.Sprintf("%s and %d more", strings.Join(names[:mostNamed], ", "), len(names)-mostNamed))
	default:
		what = fmt.Sprintf(words.some, strings.Join(names, ", "))
	}
	return Stated{string(kind), &by, what + " " + size(by, stress.PerOne, stress.Unit)}
}

// between limits the text of a rate's shock to some maturities, of which the last may be infinite.
func (s Stated) between(from, to float64) Stated {
	if from > 0 {
		s.Text += fmt.Sprintf(" from %g years", from)
	}
	if !math.IsInf(to, 1) {
		s.Text += fmt.Sprintf(" up to %g years", to)
	}
	return s
}

// stated describes one of the moves of a file's shock.
func (s Shock) stated(f *riskfactor.Factor, by float64) Stated {
	switch {
	case f.Scope == riskfactor.OfCurrency:
		return stated(f.Kind, by, s.Currencies...)
	case f.Kind != riskfactor.Rate:
		return stated(f.Kind, by, s.Symbols...)
	}
	rate := stated(f.Kind, by, s.Currencies...)
	if len(s.KeyRates) == 0 {
		return rate.between(s.FromYears, s.toYears())
	}
	tenors := make([]string, len(s.KeyRates))
	for i, t := range s.KeyRates {
		tenors[i] = display.Tenor(t)
	}
	rate.Text += " at the key rates " + strings.Join(tenors, ", ")
	return rate
}

// statedLife describes a shock of deaths and lapses.
func statedLife(s life.Shock) (all []Stated) {
	add := func(key string, by float64, text string) {
		if by == 0 {
			return
		}
		if s.Adverse {
			text += ", for the policies whose price the scenario raises"
		}
		all = append(all, Stated{key, &by, text})
	}
	lapse := "the yearly rates of lapse " + size(s.Lapse, 100, "%")
	if s.MostLapseFall > 0 {
		lapse += ", by at most " + size(s.MostLapseFall, 100, " points")[1:]
	}
	add("mortality", s.Mortality, "the yearly rates of mortality "+size(s.Mortality, 100, "%"))
	add("lapse", s.Lapse, lapse)
	add("mass_lapse", s.MassLapse, size(s.MassLapse, 100, "%")[1:]+" lapse at once")
	add("catastrophe", s.Catastrophe, "the next year's rate of mortality "+size(s.Catastrophe, 100, " points"))
	return all
}

// statedAnnual gives what a shock of the annually compounded zero rates comes to on each of a model's curves.
func statedAnnual(m market.Model, shock func(t, rate float64) float64) (all []Stated) {
	add := func(code string, curve market.RateCurve) {
		var moves []string
		for _, t := range []float64{1, 5, 10, 30} {
			rate := math.Expm1(curve.Rate(t))
			moves = append(moves, fmt.Sprintf("%s at %s", size(math.Round(1e4*(shock(t, rate)-rate))+0, 1, " bp"), display.Tenor(t)))
		}
		what := "the annual zero rates"
		if code != "" {
			what += " in " + code
		}
		all = append(all, Stated{Key: string(riskfactor.Rate), Text: what + " " + strings.Join(moves, ", ")})
	}
	add(m.Currency, m.Rate)
	for _, c := range m.Currencies {
		add(c.Code, c.Rate)
	}
	return all
}
