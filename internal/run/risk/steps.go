package risk

import (
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// path leads from one run's market to another's. Each step keeps the changes of those before it.
type path struct {
	steps  []valuation.Scenario
	labels []label
	// repairs says what it took to keep the surfaces along the way free of arbitrage.
	repairs []string
	// withheld is what the step of time leaves undone of projected policies' events, for steps of their own.
	withheld life.Withheld
}

// A label says which line a step is on, and under which name if the line is split.
type label struct {
	cause Cause
	name  string
}

func (p *path) step(cause Cause, name string, m resolve.Market) {
	p.steps, p.labels = append(p.steps, valuation.Scenario{Market: m}), append(p.labels, label{cause, name})
}

// bySymbol adds a step for each of m's assets, in which it becomes the one of moved and its closes are held no longer.
// The steps' assets are windows on the old list followed by the new, so together they take no more room than two markets.
func (p *path) bySymbol(cause Cause, m resolve.Market, moved []market.Asset) {
	both, n := slices.Concat(m.Model.Assets, moved), len(moved)
	for i, a := range moved {
		m.Model.Assets = both[i+1 : i+1+n : i+1+n]
		if len(m.Held.Symbols) > 0 {
			m.Held.Symbols = m.Held.Symbols[1:]
		}
		p.step(cause, a.Symbol, m)
		p.steps[len(p.steps)-1].Only = a.Symbol
	}
}

// byCurrency adds a step for each of m's foreign currencies, in which it and its assets become those of moved.
func (p *path) byCurrency(cause Cause, m resolve.Market, moved market.Model) {
	for i, c := range moved.Currencies {
		m.Model = withAssetsIn(c.Code, m.Model, moved)
		m.Model.Currencies = slices.Clone(m.Model.Currencies)
		m.Model.Currencies[i] = c
		if len(m.Held.Symbols) > 0 {
			m.Held.Symbols = m.Held.Symbols[1:]
		}
		p.step(cause, c.Code, m)
	}
}

// withAssetsIn returns m with the assets of one currency as they are in moved, which lists the same ones.
func withAssetsIn(code string, m, moved market.Model) market.Model {
	m.Assets = slices.Clone(m.Assets)
	for i, a := range moved.Assets {
		if riskfactor.CodeOf(moved, a) == code {
			m.Assets[i] = a
		}
	}
	return m
}

// byCurve moves the run's own curve, and then each foreign one.
func (p *path) byCurve(m resolve.Market, moved market.Model) {
	m.Model = withAssetsIn("", m.Model, moved)
	m.Model.Rate = moved.Rate
	name := ""
	if len(moved.Currencies) > 0 {
		name = moved.Currency
	}
	p.step(Rates, name, m)
	p.byCurrency(Rates, m, moved)
}

// byVol moves each symbol's vols, each currency's, and then the rate model.
func (p *path) byVol(m resolve.Market, moved market.Model) {
	p.bySymbol(Vols, m, moved.Assets)
	m.Model.Assets = moved.Assets
	p.byCurrency(Vols, m, moved)
	if !reflect.DeepEqual(m.Model.RateModel, moved.RateModel) {
		m.Model = moved
		p.step(Vols, market.ShortRate, m)
	}
}

// onEarlierCurves returns the later model as it would be on the earlier curves, which takes out of each bond fund's move what
// its curve explains. A fund with no closes has the same nominal spot each day, and so no move to explain.
func onEarlierCurves(later resolve.Market, earlier market.Model) market.Model {
	m := later.Model
	for _, code := range append(riskfactor.Codes(earlier), "") {
		money, _ := earlier.Money(code)
		m = riskfactor.Reshape(m, code, func(market.RateCurve) market.RateCurve { return money.Rate })
	}
	m.Assets = slices.Clone(m.Assets)
	for i, a := range later.Model.Assets {
		if slices.Contains(later.Accruing, a.Symbol) {
			m.Assets[i] = a
		}
	}
	return m
}

// newPath goes from the earlier run's market to the later one's.
func newPath(earlier resolve.Market, w waypoints, rule riskfactor.Sticky, types []life.Type) path {
	var p path
	if len(types) > 0 && w.to.Model.Date > earlier.Model.Date {
		ratchets := slices.ContainsFunc(types, func(t life.Type) bool { return t.Ratchet })
		p.withheld = life.Withheld{After: earlier.Model.Date, Premiums: true, Ratchets: ratchets}
	}
	if !reflect.DeepEqual(earlier, w.from) {
		p.step(Method, "", w.from)
	}
	p.follow(w.from, w.like, rule)
	if !reflect.DeepEqual(w.like, w.to) {
		p.step(Settings, "", w.to)
	}
	if !reflect.DeepEqual(w.to, w.end) {
		p.step(Method, "", w.end)
	}
	return p
}

// follow adds the steps of time, of the past and of each risk factor.
func (p *path) follow(from, like resolve.Market, rule riskfactor.Sticky) {
	later := from.Later(int(like.Model.Date - from.Model.Date))
	later.Life.Withheld = p.withheld
	p.step(Time, "", later)
	if p.withheld.Premiums {
		later.Life.Withheld.Premiums = false
		p.step(Premiums, "", later)
	}

	// The later past, with the earlier model: to it, the earlier spots are a shock. The fixings since then move with their spots.
	m := like
	m.Held.After = from.Model.Date
	m.Model = from.Model
	m.Model.Date = like.Model.Date
	m.Model.Assets = slices.Clone(m.Model.Assets)
	for i, a := range m.Model.Assets {
		m.Model.Assets[i].Spot /= like.SplitRatio(a.Symbol, from.Model.Date, like.Model.Date)
		m.Held.Symbols = append(m.Held.Symbols, a.Symbol)
	}
	codes := riskfactor.Codes(m.Model)
	m.Held.Symbols = append(m.Held.Symbols, codes...)
	m.Life = later.Life
	p.step(Fixings, "", m)
	m.Life = like.Life
	if p.withheld.Ratchets {
		p.step(Ratchets, "", m)
	}

	// Each step is priced in shown. That is m, but that the smiles follow the spots by the rule until the vols move.
	start, shown := m.Model, m
	set := func(f *riskfactor.Factor, to market.Model) {
		m.Model, shown.Model = f.Set(m.Model, to), f.Set(shown.Model, to)
	}
	for _, line := range riskfactor.Lines {
		before := shown
		for _, f := range riskfactor.Table {
			if f.Line == line {
				set(f, like.Model)
			}
		}
		switch line {
		case riskfactor.SpotsLine:
			set(riskfactor.Of(riskfactor.Spot), onEarlierCurves(like, start))
			shown.Model, shown.Held.Symbols = p.mended(line, start, riskfactor.Follow(rule, start, m.Model)), codes
			p.bySymbol(Spots, before, shown.Model.Assets)
		case riskfactor.ExchangeLine:
			shown.Held = resolve.Held{}
			p.byCurrency(ExchangeRates, before, shown.Model)
		case riskfactor.RatesLine:
			set(riskfactor.Of(riskfactor.Spot), like.Model)
			p.byCurve(before, shown.Model)
		case riskfactor.VolsLine:
			shown.Model = p.mended(line, start, m.Model)
			p.byVol(before, shown.Model)
		case riskfactor.SmileLine:
			if riskfactor.HasSmiles(start) || riskfactor.HasSmiles(like.Model) {
				p.bySymbol(Smile, before, shown.Model.Assets)
			}
		default:
			p.step(Cause(line), "", shown)
		}
	}
	// Every factor has now moved, and all that is left to change is which symbols the market has.
	p.steps[len(p.steps)-1] = valuation.Scenario{Market: like}
}

func (p *path) mended(line riskfactor.Line, start, m market.Model) market.Model {
	m, repairs := riskfactor.Mend(start, m)
	for _, repair := range repairs {
		p.repairs = append(p.repairs, "after the step of "+string(line)+", "+repair)
	}
	return m
}
