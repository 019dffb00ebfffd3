package risk

import (
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/market"
)

// predictedCauses are the lines that a Greek predicts.
var predictedCauses = []Cause{Time, Spots, ExchangeRates, Rates, Dividends, RatesAndDividends, Vols, Smile, Correlation}

// IsPredicted reports whether a line is one that the Greeks predict.
func IsPredicted(c Cause) bool { return slices.Contains(predictedCauses, c) }

const (
	oneDay = 1.0 / 365
	// lifelongYears stands for the maturity of a policy that has none: about the years that a new pensioner has left.
	lifelongYears = 20
)

// A predictor says what a contract's Greeks make of each step of a path: a Taylor series, of
// the second order in the spots and exchange rates, and of the first in everything else.
type predictor struct {
	factorMoves
	from, to market.Date
	tenors   []float64
	// bondFunds is by symbol, as in the earlier run, and so are equities.
	bondFunds map[string]bondFund
	equities  map[string]bool
	// steps holds the last contract's predictions, for one unit and in its own currency.
	steps []float64
}

type bondFund struct {
	code           string
	spot, duration float64
}

func newPredictor(p path, from source, to market.Date) *predictor {
	m := from.market.Model
	x := &predictor{
		factorMoves: newFactorMoves(p, m), from: from.Date, to: to, tenors: greeks.Tenors(from.settings.Risk.Options),
		bondFunds: map[string]bondFund{}, equities: map[string]bool{}, steps: make([]float64, len(p.steps)),
	}
	for _, a := range m.Assets {
		x.equities[a.Symbol] = riskfactor.IsEquity(a)
		if riskfactor.IsBondFund(a) {
			x.bondFunds[a.Symbol] = bondFund{riskfactor.CodeOf(m, a), a.Spot, *a.Duration}
		}
	}
	return x
}

// predict returns the change in one unit's price in each step. It lasts until the next call. onFund is set for a policy, or an option on a fund.
func (p *predictor) predict(g *record.Greeks, maturity market.Date, onFund bool) []float64 {
	clear(p.steps)
	ends, until := p.from < maturity && maturity <= p.to, p.to
	if ends {
		until = maturity
	}
	p.steps[p.timeStep] = g.Theta * float64(until-p.from)
	if ends && onFund { // a fund's final value is on the line of fixings
		return p.steps
	}
	symbols, codes := slices.Sorted(maps.Keys(g.Delta)), g.Currencies()
	for _, symbol := range symbols {
		p.spot(symbol, g.Delta[symbol], g.Gamma[symbol])
	}
	for _, code := range codes {
		p.spot(code, g.FXDelta[code], g.FXGamma[code])
	}
	for _, c := range g.CrossGammas {
		p.product(c.Symbols[0], c.Symbols[1], c.Gamma)
	}
	if ends { // nothing but its spots can move what it pays
		return p.steps
	}
	// The curves move after the date has, so it is what is left of the contract's life that reads them.
	years := max(p.to.YearsTo(maturity), oneDay)
	if maturity.IsZero() {
		years = lifelongYears
	}
	p.curve("", g.Rho, g, symbols, years)
	for _, code := range codes {
		p.curve(code, g.ForeignRho[code], g, symbols, years)
		p.vol(code, g.FXVega[code], years, false)
	}
	for _, symbol := range symbols {
		p.asset(symbol, g, years)
	}
	if g.RateVega != nil {
		p.steps[p.rateVol.step] += *g.RateVega * (p.rateVol.after - p.rateVol.before)
	}
	p.correlations(g, symbols, years)
	return p.steps
}

func (p *predictor) spot(name string, delta, gamma float64) {
	for _, move := range p.spots[name] {
		p.steps[move.step] += delta * move.by
	}
	p.product(name, name, gamma/2)
}

// product adds a multiple of the product of two spots' moves. As in the revaluation, it falls on the later step.
func (p *predictor) product(a, b string, multiple float64) {
	for _, one := range p.spots[a] {
		for _, other := range p.spots[b] {
			p.steps[max(one.step, other.step)] += multiple * one.by * other.by
		}
	}
}

// curve predicts from a currency's key rates if the contract has any, and else from its rho and the move at its maturity.
func (p *predictor) curve(code string, rho float64, g *record.Greeks, symbols []string, years float64) {
	c := p.curves[code]
	// The first key rate stands for all shorter terms, and a contract that ends sooner knows which is its own.
	atTenor := func(tenor float64) float64 {
		if tenor == p.tenors[0] {
			tenor = min(tenor, years)
		}
		return rateMove(c, tenor)
	}
	var sum float64
	var byKeyRate bool
	for _, k := range g.KeyRates {
		if k.Currency == code {
			sum, byKeyRate = sum+k.Rho*atTenor(k.Maturity), true
		}
	}
	if !byKeyRate {
		sum = rho * rateMove(c, years)
	}
	// Those Greeks include a bond fund's move with its curve. Its delta has predicted that already, on the move that it really made.
	for _, symbol := range symbols {
		fund, ok := p.bondFunds[symbol]
		if !ok || fund.code != code {
			continue
		}
		move := rateMove(c, years)
		if byKeyRate {
			move = interpolate(p.tenors, atTenor, fund.duration)
		}
		sum += g.Delta[symbol] * fund.spot * fund.duration * move
	}
	p.steps[c.step] += sum
}

// interpolate is linear between some rising terms, and flat outside them.
func interpolate(terms []float64, at func(float64) float64, t float64) float64 {
	i, _ := slices.BinarySearch(terms, t)
	if i == 0 || i == len(terms) {
		return at(terms[min(i, len(terms)-1)])
	}
	share := (t - terms[i-1]) / (terms[i] - terms[i-1])
	return (1-share)*at(terms[i-1]) + share*at(terms[i])
}

// asset predicts from a symbol's dividend risk, vega and skew.
func (p *predictor) asset(symbol string, g *record.Greeks, years float64) {
	if risk := g.DividendRisk[symbol]; risk != 0 {
		c := p.dividends[symbol]
		p.steps[c.step] += risk * rateMove(c, years)
	}
	skew, onSmile := g.Skew[symbol]
	var byExpiry bool
	for _, v := range g.VegaByExpiry {
		if v.Symbol != symbol {
			continue
		}
		expiry := max(v.Maturity-p.from.YearsTo(p.to), oneDay) // it too has come nearer
		if curve := p.vols[symbol].before; len(curve) > 0 && v.Maturity >= curve[len(curve)-1].Maturity {
			expiry = max(expiry, years) // the last point stands for all longer terms
		}
		p.vol(symbol, v.Vega, expiry, onSmile)
		byExpiry = true
	}
	if !byExpiry {
		p.vol(symbol, g.Vega[symbol], years, onSmile)
	}
	if shape := p.shapes[symbol]; skew != 0 && shape != nil {
		p.steps[shape.step] += skew * shape.at(years, (*surfaceMove).strength)
	}
}

func (p *predictor) vol(name string, vega, years float64, onSmile bool) {
	switch c := p.vols[name]; {
	case vega == 0:
	case onSmile:
		p.steps[c.step] += vega * p.levels[name].at(years, (*surfaceMove).level)
	default:
		p.steps[c.step] += vega * (c.after.Vol(years) - c.before.Vol(years))
	}
}

// correlations predicts pair by pair if it can, and else from the mean move of the pairs of the contract's shares.
func (p *predictor) correlations(g *record.Greeks, symbols []string, years float64) {
	if g.Correlation == 0 && g.Pairs == nil {
		return
	}
	c := &p.correlation
	before, after := c.before.meanUntil(years), c.after.meanUntil(years)
	move := func(a, b string) float64 {
		was, had := before(a, b)
		if is, has := after(a, b); had && has {
			return is - was
		}
		return 0
	}
	for _, pair := range g.Pairs {
		p.steps[c.step] += pair.Correlation * move(pair.Symbols[0], pair.Symbols[1])
	}
	shares := slices.DeleteFunc(slices.Clone(symbols), func(s string) bool { return !p.equities[s] })
	for i := 0; g.Pairs == nil && i < len(shares); i++ {
		pairs := float64(len(shares) * (len(shares) - 1) / 2)
		for _, other := range shares[i+1:] {
			p.steps[c.step] += g.Correlation * move(shares[i], other) / pairs
		}
	}
}
