package risk

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// factorMoves says how far each step of a path moves its risk factor, in the units of the Greeks.
type factorMoves struct {
	// spots is by symbol and by currency's code. A bond fund moves twice: by itself, and with its curve.
	spots map[string][]spotMove
	// curves is by currency's code, or under "" for the run's own. vols is by symbol and by currency's code.
	curves         map[string]change[market.RateCurve]
	vols           map[string]change[market.VolCurve]
	dividends      map[string]change[market.RateCurve]
	levels, shapes map[string]*surfaceMove
	rateVol        change[float64]
	correlation    change[correlations]
	timeStep       int
}

// A change is a factor before and after the step of that number.
type change[T any] struct {
	step          int
	before, after T
}

// A spotMove is in units of the earlier run's spot, as its delta is, so a split is no move.
type spotMove struct {
	step int
	by   float64
}

func newFactorMoves(p path, earlier market.Model) factorMoves {
	f := factorMoves{
		spots: map[string][]spotMove{}, curves: map[string]change[market.RateCurve]{}, vols: map[string]change[market.VolCurve]{},
		dividends: map[string]change[market.RateCurve]{}, levels: map[string]*surfaceMove{}, shapes: map[string]*surfaceMove{},
	}
	before, held := earlier, earlier
	for i, label := range p.labels {
		after := p.steps[i].Market.Model
		switch label.cause {
		case Time:
			f.timeStep = i
		case Fixings:
			held = after
		case Spots, ExchangeRates:
			f.addSpot(i, label.name, earlier, held, before, after)
		case Rates:
			code := before.Foreign(label.name)
			was, _ := before.Money(code)
			is, _ := after.Money(code)
			f.curves[code] = change[market.RateCurve]{i, was.Rate, is.Rate}
			for _, a := range earlier.Assets {
				if riskfactor.IsBondFund(a) {
					f.addSpot(i, a.Symbol, earlier, held, before, after)
				}
			}
		case Dividends:
			for _, was := range before.Assets {
				is, _ := after.Asset(was.Symbol)
				f.dividends[was.Symbol] = change[market.RateCurve]{i, was.Dividend, is.Dividend}
			}
		case Vols:
			f.addVol(i, label.name, before, after)
		case Smile:
			f.shapes[label.name] = newSurfaceMove(i, label.name, before, after)
		case Correlation:
			f.correlation = change[correlations]{i, newCorrelations(before.Correlation), newCorrelations(after.Correlation)}
		}
		before = after
	}
	return f
}

// spotOf returns that of a symbol or of a currency.
func spotOf(m market.Model, name string) float64 {
	if a, ok := m.Asset(name); ok {
		return a.Spot
	}
	money, _ := m.Money(name)
	return money.Spot
}

// addSpot takes held to be the earlier market in the later run's shares.
func (f *factorMoves) addSpot(step int, name string, earlier, held, before, after market.Model) {
	if by := spotOf(after, name) - spotOf(before, name); by != 0 {
		f.spots[name] = append(f.spots[name], spotMove{step, by * spotOf(earlier, name) / spotOf(held, name)})
	}
}

func (f *factorMoves) addVol(step int, name string, before, after market.Model) {
	if was, ok := before.Asset(name); ok {
		is, _ := after.Asset(name)
		f.vols[name] = change[market.VolCurve]{step, was.Vol, is.Vol}
		f.levels[name] = newSurfaceMove(step, name, before, after)
	} else if was, ok := before.Money(name); ok {
		is, _ := after.Money(name)
		f.vols[name] = change[market.VolCurve]{step, was.Vol, is.Vol}
	} else if before.RateModel != nil && after.RateModel != nil {
		f.rateVol = change[float64]{step, before.RateModel.Vol, after.RateModel.Vol}
	}
}

func rateMove(c change[market.RateCurve], years float64) float64 {
	return c.after.Rate(years) - c.before.Rate(years)
}

// A surfaceMove measures one step's change of a smile. It keeps what it has measured, since policies share their maturities.
type surfaceMove struct {
	change[market.Asset]
	// was and is are nil until they are needed. stronger is was with a Greek's bump of its skew.
	was, is, stronger *smile.Surface
	byDays            map[int]float64
}

// skewStep is small enough to measure the direction in which a smile moves as it grows stronger. It is taken
// downwards, since a smile may be at its strongest already.
const skewStep = -1e-3

func newSurfaceMove(step int, symbol string, before, after market.Model) *surfaceMove {
	was, _ := before.Asset(symbol)
	is, _ := after.Asset(symbol)
	return &surfaceMove{change: change[market.Asset]{step, was, is}, byDays: map[int]float64{}}
}

// at returns a measure of the move at a maturity, which is rounded to a month once it is over two years.
func (m *surfaceMove) at(years float64, measure func(m *surfaceMove, years float64) float64) float64 {
	const year, month = 365, 30
	days := max(int(math.Round(years*year)), 1)
	if days > 2*year {
		days -= days % month
	}
	move, known := m.byDays[days]
	if !known {
		if m.was == nil {
			m.was, m.is = smile.New(m.before, math.Inf(1)), smile.New(m.after, math.Inf(1))
		}
		move = measure(m, float64(days)/year)
		m.byDays[days] = move
	}
	return move
}

// level returns the shift of the vol curve that moves the vol at the forward as the step does. That is
// not the curve's own move if the smile's slices have levels, or if it has been kept in strike up to here.
func (m *surfaceMove) level(years float64) float64 {
	was := m.was.Vol(years, 0)
	if was == 0 {
		return 0
	}
	return m.before.Vol.Vol(years) * (m.is.Vol(years, 0)/was - 1)
}

// strength returns the move of the smile's strength that best fits the step's change of its vols, by least squares.
func (m *surfaceMove) strength(years float64) float64 {
	if m.stronger == nil {
		bumped, _ := riskfactor.Of(riskfactor.Skew).Bump(market.Model{Assets: []market.Asset{m.before}}, skewStep, m.before.Symbol)
		m.stronger = smile.New(bumped.Assets[0], math.Inf(1))
	}
	deviation := math.Sqrt(m.was.ATM.Variance(years))
	var along, length float64
	for _, deviations := range [...]float64{-1.5, -0.75, 0.75, 1.5} { // from the forward, where most of a book's vega lies
		k := deviations * deviation
		was := m.was.Vol(years, k)
		direction := (m.stronger.Vol(years, k) - was) / skewStep
		along, length = along+direction*(m.is.Vol(years, k)-was), length+direction*direction
	}
	if !(length > 0) {
		return 0
	}
	return along / length
}

// correlations finds a matrix's rows by name.
type correlations struct {
	market.Correlation
	rows map[string]int
	// reverts is set if the long run differs from today.
	reverts bool
}

func newCorrelations(c market.Correlation) correlations {
	rows := map[string]int{}
	for i, name := range c.Symbols {
		rows[name] = i
	}
	return correlations{c, rows, factor.Settled(c) > 0}
}

// meanUntil returns a function that gives a pair's mean correlation over so many years, if the matrix has the pair.
func (c correlations) meanUntil(years float64) func(a, b string) (float64, bool) {
	long, todays := c.Matrix, 0.0
	if c.reverts {
		long, todays = c.LongRun.Matrix, factor.TodaysShare(c.Correlation, 0, years)
	}
	return func(a, b string) (float64, bool) {
		i, hasA := c.rows[a]
		j, hasB := c.rows[b]
		if !hasA || !hasB {
			return 0, false
		}
		return long[i][j] + todays*(c.Matrix[i][j]-long[i][j]), true
	}
}
