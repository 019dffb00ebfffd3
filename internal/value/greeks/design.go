package greeks

import (
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/pathwise"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Subject is what the Greeks are wanted of.
type Subject struct {
	// Groups holds the symbols of each contract or fund, in order of spelling.
	Groups [][]string
	// Horizon is the years to the first day that can decide the payoff, and Maturity those to the last.
	Horizon, Maturity float64
	// Lag is the years from the maturity to the last payment.
	Lag float64
	// Pays is the code of the foreign currency that it pays in, or "".
	Pays string
	// Drivers, if set, names all whose moves can matter. Otherwise any currency that it holds may, and the short rate.
	Drivers []string
	// FX, if set, is how all its foreign prices count.
	FX product.FX
	// Watched is set if each fixing can decide the payoff. Jumps are then the next places at which its value may break.
	Watched bool
	Jumps   []Jump
	// LastFixing, if set, is the years to the last day on which it reads the market.
	LastFixing float64
	// Analytic is set if delta, gamma and vega are known already.
	Analytic bool
	// Measured adds spot bumps of twice the size, which show how much error the size itself causes.
	Measured bool
	// Model is that of the price's method, and Sticky says how a smile follows its spot.
	Model  price.Model
	Sticky riskfactor.Sticky
	// Shared is set for a book of policies, of any maturities, which all take the same bumps.
	Shared bool
	// Projected is set if those are projected on plain paths, with all of their funds drawn together.
	Projected bool
	// Formula is set if the price draws no paths, and Plain if it runs the payoff on them, with its kinks and jumps.
	Formula, Plain bool
	// Exercisable is set if the holder may exercise early, and ExerciseNow if that is best done today.
	Exercisable, ExerciseNow bool
}

// A Jump is a level of a contract's figure: the years until it is next watched, and the way to it, as a share of the figure.
type Jump struct {
	Time, Clearance float64
	// Kink is set for a level that is being watched at every moment, at which today's price itself breaks.
	Kink bool
}

// SubjectOf describes one contract, whose price on a model came to base.
func SubjectOf(c price.Contract, m market.Model, base *price.Result) Subject {
	d := product.Find(c.Product)
	s := Subject{
		Groups: [][]string{c.Symbols()}, Horizon: product.Horizon(c), Maturity: c.Maturity, LastFixing: product.LastObserved(c),
		Watched: d.Watched, Measured: true, Formula: base.Paths == 0,
		Plain:       base.Paths > 0 && (c.Exercise != "" || strings.HasPrefix(base.Method, string(price.EngineGeneral))),
		Exercisable: c.Exercise != "",
		ExerciseNow: slices.ContainsFunc(base.Findings, func(f market.Finding) bool { return f.Code == "exercise-now" }),
	}
	s.Drivers, s.FX = append([]string{}, hybrid.Drivers(m, c)...), c.FX
	if c.Currency != "" {
		s.Pays = m.Foreign(c.Currency)
	}
	for _, lag := range c.Lags {
		s.Lag = max(s.Lag, lag)
	}
	if c.Formula != nil { // it may have other conditions than its levels
		s.Jumps = []Jump{{Time: s.Horizon}}
		return s
	}
	if d.Levels == nil || base.Underlying <= 0 {
		return s
	}
	for _, l := range d.Levels(c) {
		if c.WatchedContinuously() {
			l.Time = min(max(l.Time, day), c.Maturity)
		}
		kink := c.WatchedContinuously() && c.WatchOpens() == 0
		s.Jumps = append(s.Jumps, Jump{l.Time, math.Abs(math.Log(l.Level / base.Underlying)), kink})
	}
	return s
}

// Design is a set of bumped markets, and the weights that turn values in them into Greeks.
type Design struct {
	// Changes makes the markets from the base.
	Changes []scenario.Change
	// Moves says the same of each change that moves only one asset's spot, vol or skew. The others have a zero entry.
	Moves    []pathwise.Move
	Findings []market.Finding

	base    resolve.Market
	subject Subject
	options Options
	// assets are those that the subject holds.
	assets       []market.Asset
	holdsForeign bool
	// rows holds, for each group, the rows of the correlations that may matter. drivers are those that are no asset.
	rows    [][]string
	drivers []string
	// wide is set if the values come from plain paths, which need wide steps.
	wide     bool
	stencils []stencil
	// tomorrow is the place of theta's change.
	tomorrow int
	// spotBumps is by symbol and by currency's code.
	spotBumps map[string]spotBump
	// refusal is set if more is asked for than the limits allow.
	refusal error
}

// differentiate says which Greeks each risk factor has. A test fails if one is not here.
var differentiate = map[riskfactor.Kind]func(*Design){
	riskfactor.Spot:         (*Design).spots,
	riskfactor.Vol:          (*Design).vols,
	riskfactor.Skew:         (*Design).skews,
	riskfactor.Rate:         (*Design).rates,
	riskfactor.Correlation:  (*Design).correlations,
	riskfactor.ExchangeRate: (*Design).exchangeRates,
	riskfactor.ExchangeVol:  (*Design).exchangeVols,
	riskfactor.ForeignRate:  (*Design).foreignRates,
	riskfactor.RateVol:      (*Design).rateVol,
	riskfactor.Dividend:     (*Design).dividends,
	// These have none.
	riskfactor.MeanReversion:  func(*Design) {},
	riskfactor.Duration:       func(*Design) {},
	riskfactor.QuotedCurrency: func(*Design) {},
}

// NewDesign returns the bumps of base that give the subject's Greeks.
func NewDesign(base resolve.Market, s Subject, o Options) *Design {
	d := &Design{base: base, subject: s, options: o, spotBumps: map[string]spotBump{}}
	for _, a := range base.Model.Assets {
		if slices.ContainsFunc(s.Groups, func(g []string) bool { return slices.Contains(g, a.Symbol) }) {
			d.assets = append(d.assets, a)
		}
	}
	d.holdsForeign = slices.ContainsFunc(d.assets, func(a market.Asset) bool { return a.Currency != "" })
	for _, group := range s.Groups {
		drivers := d.driversOf(group)
		d.drivers = append(d.drivers, drivers...)
		d.rows = append(d.rows, append(slices.DeleteFunc(slices.Clone(group), d.isBondFund), drivers...))
	}
	d.wide = s.Plain || s.Projected || !s.Formula && slices.ContainsFunc(d.assets, d.onSmile)
	for _, f := range riskfactor.Table {
		differentiate[f.Kind](d)
	}
	if o.CrossGammas {
		d.crossGammas()
	}
	if s.Projected {
		d.decrements()
	}
	d.tomorrow = d.add(func(m resolve.Market) (resolve.Market, []string) { return m.Later(1), nil })
	d.stencils = append(d.stencils, stencil{Key: Key{Kind: Theta}, terms: []term{{d.tomorrow, 1}}})
	return d
}

// SeldomCrosses reports whether a change takes only a rare path across a jump. Theta's does, since a day cannot be made a wide step.
func (d *Design) SeldomCrosses(change int) bool {
	return change == d.tomorrow && d.wide && len(d.subject.Jumps) > 0
}

func (d *Design) spots() {
	if d.subject.Analytic && !d.options.CrossGammas {
		return
	}
	for _, a := range d.assets {
		if riskfactor.IsBondFund(a) {
			a = withLeastVol(a)
		}
		d.spot(riskfactor.Spot, a, Delta, Gamma)
	}
}

func (d *Design) isBondFund(symbol string) bool {
	a, _ := d.base.Model.Asset(symbol)
	return riskfactor.IsBondFund(a)
}

func (d *Design) vols() {
	for _, a := range d.assets {
		if !d.subject.Analytic && !riskfactor.IsBondFund(a) {
			d.slope(Key{Kind: Vega, Symbol: a.Symbol}, volStep(a), func(h float64) scenario.Change { return scenario.Bump(riskfactor.Vol, h, a.Symbol) })
		}
		for i := 0; d.options.VegaByExpiry && i < len(a.Vol) && (i == 0 || a.Vol[i-1].Maturity < d.subject.Maturity); i++ {
			key := Key{Kind: ExpiryVega, Symbol: a.Symbol, Maturity: a.Vol[i].Maturity}
			d.slope(key, volStep(a).over(10), func(h float64) scenario.Change { return scenario.VolAt(h, a.Symbol, i) })
		}
	}
}

// onSmile reports whether the subject's price rests on an asset's smile.
func (d *Design) onSmile(a market.Asset) bool {
	return d.subject.Model != price.Lognormal && !smile.IsFlat(a)
}

func (d *Design) skews() {
	for _, a := range d.assets {
		if d.onSmile(a) {
			bump := func(h float64) scenario.Change { return scenario.Bump(riskfactor.Skew, h, a.Symbol) }
			d.slope(Key{Kind: Skew, Symbol: a.Symbol}, step{fineSkew, wideSkew}, bump)
		}
	}
}

// dividends takes the rate's steps, since a yield moves a forward as the rate does.
func (d *Design) dividends() {
	for _, a := range d.assets {
		if d.options.DividendRisk && !riskfactor.IsBondFund(a) {
			bump := func(h float64) scenario.Change { return scenario.Bump(riskfactor.Dividend, h, a.Symbol) }
			d.slope(Key{Kind: DividendRisk, Symbol: a.Symbol}, d.subject.rateStep([]market.Asset{a}), bump)
		}
	}
}

func (d *Design) decrements() {
	add := func(kind Kind, shock func(by float64) life.Shock) {
		bump := func(h float64) scenario.Change { return scenario.Life(shock(h)) }
		d.stencils = append(d.stencils, stencil{Key: Key{Kind: kind}, terms: d.central(Key{Kind: kind}, decrementStep, bump)})
	}
	add(Mortality, func(by float64) life.Shock { return life.Shock{Mortality: by} })
	add(Lapse, func(by float64) life.Shock { return life.Shock{Lapse: by} })
}

// Markets returns the market of each of the Changes.
func (d *Design) Markets() []resolve.Market {
	markets := make([]resolve.Market, len(d.Changes))
	for i, change := range d.Changes {
		markets[i], _ = change(d.base)
	}
	return markets
}

func (d *Design) add(change scenario.Change) int {
	return d.addMove(pathwise.Move{}, change)
}

func (d *Design) addMove(move pathwise.Move, change scenario.Change) int {
	d.Changes, d.Moves = append(d.Changes, change), append(d.Moves, move)
	return len(d.Changes) - 1
}

func (d *Design) correlations() {
	bump := func(symbols ...string) func(float64) scenario.Change {
		return func(h float64) scenario.Change {
			return scenario.Chain(scenario.Bump(riskfactor.Correlation, h, symbols...), d.repair)
		}
	}
	// The currencies and the short rate come last, and have no part in this one.
	if slices.ContainsFunc(d.rows, func(g []string) bool { return len(g) > 1 && !d.isDriver(g[1]) }) {
		d.slope(Key{Kind: Correlation}, step{fineCorrelation, wideCorrelation}, bump())
	}
	if !d.options.Pairs {
		return
	}
	seen := map[Key]bool{}
	for _, group := range d.rows {
		if !d.allows(len(group), "Greeks by pair") {
			return
		}
		for i := range group {
			for _, other := range group[i+1:] {
				if key := (Key{Kind: Pair, Symbol: group[i], Other: other}); !seen[key] {
					seen[key] = true
					d.slope(key, step{fineCorrelation, wideCorrelation}, bump(key.Symbol, other))
				}
			}
		}
	}
}

// repair leaves the matrices alone as long as each group's part of them is valid.
func (d *Design) repair(m resolve.Market) (resolve.Market, []string) {
	lacksRow := func(name string) bool {
		return (d.subject.Projected || d.isDriver(name)) && !slices.Contains(m.Model.Correlation.Symbols, name)
	}
	for _, group := range d.rows {
		c, err := m.Model.Correlation.Select(slices.DeleteFunc(slices.Clone(group), lacksRow))
		if err == nil && (correlate.Check(c.Matrix) != nil || c.LongRun != nil && correlate.Check(c.LongRun.Matrix) != nil) {
			return scenario.Repaired(m)
		}
	}
	return m, nil
}
