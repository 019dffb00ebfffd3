package hybrid

import (
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// A Frame is the law of a contract's holdings and of its deflator, under the risk-neutral measure of its currency.
//
// It rests on normal drivers of mean zero: a Brownian motion for each share and each currency, on the clock of its variance, and
// with random rates two more. Those are R = σW and Y = ∫x, where x = R − aY is the short rate less its mean.
type Frame struct {
	// Drivers has an asset for each driver, and their correlations in that order. Y has no vol there.
	Drivers market.Model
	// Legs follow the contract's symbols.
	Legs []Leg
	// Shares counts the first drivers, which are those of shares. The currencies' follow.
	Shares int

	curve market.RateCurve
	// rates is nil if no random rate matters. Otherwise R and Y are the last two drivers, and r is R's place.
	rates *market.RateModel
	r     int
	// home is set if the contract is in the market's currency. Otherwise numeraire is the driver of its own.
	home      bool
	numeraire Loading
	// payment, if set, is the time of the payment whose measure the law is under.
	payment float64
}

// A Leg is a holding's price in the contract's terms. Its logarithm is [Frame.Level], plus its share's ln M, plus Others times the drivers.
type Leg struct {
	// Share is its own driver, or −1 for a bond fund or cash.
	Share  int
	Others Loading
	// Accrues is set if it grows at the random short rate.
	Accrues bool

	// quanto is set if it grows at another currency's rate than the contract's.
	quanto         bool
	spot           float64
	rate, dividend market.RateCurve
	// bond is a bond fund's own driver, and exchange that of the rate that it is converted at.
	bond, exchange Loading
	// The covariance of its own driver with tilt is that driver's drift: the quanto adjustment.
	tilt Loading
}

// newFrame leaves out the drivers that stand still up to the horizon, but for the shares.
func newFrame(m market.Model, t Terms, quotes []quote) (*Frame, error) {
	pays, _ := m.Money(t.Currency)
	f := &Frame{curve: pays.Rate, home: pays.Code == "", Legs: make([]Leg, len(quotes))}
	add := func(a market.Asset) int {
		f.Drivers.Assets = append(f.Drivers.Assets, market.Asset{Symbol: a.Symbol, Spot: 1, Vol: a.Vol, Smile: a.Smile})
		return len(f.Drivers.Assets) - 1
	}
	for i, q := range quotes {
		f.Legs[i] = Leg{Share: -1, quanto: q.fx == product.Quanto, spot: q.unit() * q.Spot, rate: q.grows().Rate, dividend: q.Dividend}
		if q.Duration == nil {
			f.Legs[i].Share = add(q.Asset)
		}
	}
	f.Shares = len(f.Drivers.Assets)
	currencies := map[string]Loading{}
	for _, c := range crossed(quotes) {
		if c.Vol.Variance(t.Horizon) > 0 {
			currencies[c.Code] = Loading{{add(market.Asset{Symbol: c.Code, Vol: c.Vol}), 1}}
		}
	}
	f.numeraire = currencies[pays.Code]
	if m.RateModel != nil && m.RateModel.Vol > 0 && meetsRate(quotes, t) {
		f.rates = m.RateModel
		f.r = add(market.Asset{Symbol: market.ShortRate, Vol: market.FlatVol(f.rates.Vol)})
	}
	for i, q := range quotes {
		f.load(&f.Legs[i], q, currencies[q.own.Code])
	}
	return f, f.correlate(m.Correlation)
}

// load sets a leg's loadings, given the driver of its own currency.
func (f *Frame) load(l *Leg, q quote, currency Loading) {
	if q.crosses() {
		l.tilt = f.numeraire.Plus(-1, currency)
	}
	if q.fx == product.Convert {
		l.exchange = currency.Plus(-1, f.numeraire)
	}
	if f.rates != nil && q.own.Code == "" && q.Duration != nil && *q.Duration > 0 {
		l.bond = Loading{{f.r, -hullwhite.B(f.rates.MeanReversion, *q.Duration)}}
	}
	l.Others = l.exchange.Plus(1, l.bond)
	if l.Accrues = f.rates != nil && q.grows().Code == ""; l.Accrues {
		l.Others = l.Others.Plus(1, f.Bond(0))
	}
}

// correlate gives the drivers their correlations, and then adds Y.
func (f *Frame) correlate(all market.Correlation) (err error) {
	names := make([]string, len(f.Drivers.Assets))
	for i, a := range f.Drivers.Assets {
		names[i] = a.Symbol
	}
	c := &f.Drivers.Correlation
	if *c, err = all.Select(names); err != nil {
		return fmt.Errorf("correlation: %w", err)
	}
	if f.rates != nil {
		rows := make([]int, len(names)+1)
		for i := range names {
			rows[i] = i
		}
		rows[len(names)] = -1
		f.Drivers.Assets = append(f.Drivers.Assets, market.Asset{Symbol: integral, Spot: 1})
		*c = rearranged(*c, append(names, integral), rows)
	}
	return nil
}

// integral names Y among the drivers.
const integral = "the rate's integral"

// rearranged returns the given rows of c under new names. A row below 0 is correlated with no other.
func rearranged(c market.Correlation, names []string, rows []int) market.Correlation {
	out := market.Correlation{Symbols: names, Matrix: factor.Rearranged(c.Matrix, rows, 1)}
	if c.LongRun != nil {
		out.LongRun = &market.LongRun{Matrix: factor.Rearranged(c.LongRun.Matrix, rows, 1), HalfLifeDays: c.LongRun.HalfLifeDays}
	}
	return out
}

// Rates returns the rate model, or nil if no random rate matters.
func (f *Frame) Rates() *market.RateModel { return f.rates }

// Deflates reports whether the deflator is random.
func (f *Frame) Deflates() bool { return f.home && f.rates != nil && f.payment == 0 }

// UnderPayment returns the law for a contract that pays at one time only. The bond that matures then is the numeraire,
// so the deflator is today's discount factor, and each driver drifts by its covariance with that bond.
func (f *Frame) UnderPayment(time float64) *Frame {
	if !f.Deflates() {
		return f
	}
	under := *f
	under.payment = time
	return &under
}

// shift returns the mean that the measure of a payment gives a sum of the drivers.
func (f *Frame) shift(sum Loading, at Moment) float64 {
	if f.payment == 0 {
		return 0
	}
	return -at.Total.Of(sum, f.Bond(f.payment-at.Time))
}

// Curve returns that of the contract's currency.
func (f *Frame) Curve() market.RateCurve { return f.curve }

// Deflator returns the deflated value at a moment of 1 paid a lag later, over its value today.
// That is exp(level + sum·drivers), and has a mean of 1.
func (f *Frame) Deflator(at Moment, lag float64) (level float64, sum Loading) {
	if !f.Deflates() {
		return 0, nil
	}
	sum = sum.Plus(-1, f.Bond(lag))
	return -at.Total.Of(sum, sum) / 2, sum
}

// Bond returns Z = Y + B(term)·x, for random rates. A bond that then has the term left is worth, deflated, its value today × exp(−Z − Var Z/2).
func (f *Frame) Bond(term float64) Loading { return f.bondOf(hullwhite.B(f.rates.MeanReversion, term)) }

func (f *Frame) bondOf(b float64) Loading {
	return Loading{{f.r, b}, {f.r + 1, 1 - f.rates.MeanReversion*b}}
}

// Reversion returns x, the short rate less its mean, for random rates.
func (f *Frame) Reversion() Loading {
	return Loading{{f.r, 1}, {f.r + 1, -f.rates.MeanReversion}}
}

// Log returns the normal part of a leg's log price if its share has no smile.
func (l Leg) Log() Loading { return l.own().Plus(1, l.Others) }

func (l Leg) own() Loading {
	if l.Share < 0 {
		return nil
	}
	return Loading{{l.Share, 1}}
}

// Drift returns the risk-neutral mean of the driver of a leg's share, given the drivers' covariance.
func (l Leg) Drift(c Covariance) float64 { return c.Of(l.own(), l.tilt) }

// Drift is [Leg.Drift] under the frame's measure.
func (f *Frame) Drift(l Leg, at Moment) float64 { return l.Drift(at.Total) + f.shift(l.own(), at) }

// Level returns the certain part of a leg's log price.
func (f *Frame) Level(l Leg, at Moment) float64 {
	c := at.Total
	level := math.Log(l.spot) + l.rate.Integral(at.Time) - l.dividend.Integral(at.Time)
	level += c.Of(l.bond, l.tilt) - (c.Of(l.bond, l.bond)+c.Of(l.exchange, l.exchange))/2
	if l.Accrues {
		y := f.Bond(0)
		level += c.Of(y, y)/2 + c.Of(y, f.numeraire)
	}
	return level + f.shift(l.Others, at)
}

// LogForward returns the logarithm of a leg's mean, under the measure of a payment at a later time, if its share has no smile.
func (f *Frame) LogForward(l Leg, at Moment, payment float64) float64 {
	under, log := f.UnderPayment(payment), l.Log()
	return under.Level(l, at) + under.Drift(l, at) + (at.Total.Of(log, log)-at.Total.Of(l.own(), l.own()))/2
}

// Logs returns each leg's Log.
func (f *Frame) Logs() []Loading {
	logs := make([]Loading, len(f.Legs))
	for i, l := range f.Legs {
		logs[i] = l.Log()
	}
	return logs
}

// Feature names what keeps the legs from being plain assets.
func (f *Frame) Feature() string {
	if f.rates != nil {
		return "random rates"
	}
	return "exchange rates"
}
