package resolve

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Fund is a fund on one market, with the work that its policies share.
// A policy stands exactly as its Trade resolves. It is safe for concurrent use.
type Fund struct {
	fund  book.Fund
	today market.Date
	track *track
	// future holds the rebalancing days after today.
	future []market.Date
	// noModel is why no policy in force can be valued, if none can.
	noModel error
	// rolled holds the leg to today from each day since the start, with the fee, once it has been asked for.
	rolled []atomic.Pointer[leg]

	mu       sync.Mutex
	findings map[market.Finding]bool
}

// NewFund prepares f for its policies. An error holds for all of them, and does not name the fund.
func NewFund(f book.Fund, m Market) (*Fund, error) {
	symbols, today := f.Weights.Symbols(), m.Model.Date
	if home := m.home(); book.Quotation(home, f.Currency) != "" {
		return nil, fmt.Errorf("the fund is in %s, but policies are valued in the market's currency, %s: value them on a %[1]s market, "+
			"or correct its currency", f.Currency, home.Currency)
	}
	if f.Start > m.spotDate() {
		return nil, notStarted(f.Start)
	}
	if err := limit.Years.Check(int64(f.Start.YearsTo(today))); err != nil {
		return nil, fmt.Errorf("start: %w", err)
	}
	cal, err := calendar.New(m.Calendar)
	if err != nil {
		return nil, fmt.Errorf("calendar.%w", err)
	}
	days := f.Rebalance.Days(cal, f.Start, today.AddDays(int(limit.Years.Max)*book.DaysPerYear))
	made, _ := slices.BinarySearch(days, today+1)
	m.Held = Held{}
	all, fx, err := m.seriesIn(currencyTerms{fx: f.FX, needsVols: f.FX != product.Hedged, until: today}, symbols, cal)
	if err != nil {
		return nil, err
	}
	f.FX = fx
	return &Fund{
		fund: f, today: today, future: days[made:],
		noModel: cmp.Or(m.checkInputs(FundReliance(f, m.Model.Currency, m.Currencies)), needModel(all)),
		track:   m.newTrack(cal, all, f.Weights.Proportions(symbols), f.Dividends, append([]market.Date{f.Start}, days[:made]...)),
		rolled:  make([]atomic.Pointer[leg], today-f.Start+1), findings: map[market.Finding]bool{},
	}, nil
}

// Unit returns a holding worth 1 today, with today's drifted weights, which all
// policies share, and the times of the rebalancings after today and before horizon.
func (r *Fund) Unit(horizon market.Date) (price.Fund, error) {
	if r.noModel != nil {
		return price.Fund{}, r.noModel
	}
	t := r.track
	l := leg{weights: t.targets}
	if len(t.targets) > 1 {
		l = t.roll(nil, t.anchors[len(t.anchors)-1], t.now(r.today))
	}
	if l.err != nil {
		return price.Fund{}, l.err
	}
	r.keep(l.findings)
	f := price.Fund{Value: 1, Weights: weigh(r.fund.Weights.Symbols(), t.targets, l.weights), Fee: r.fund.Fee, Reinvested: r.fund.Dividends == book.Reinvested}
	for _, d := range r.Rebalances(horizon) {
		f.Rebalances = append(f.Rebalances, r.today.YearsTo(d))
	}
	return f, nil
}

// Growth returns a fund in the form that gives the law of its growth.
func Growth(f price.Fund) growth.Fund {
	out := growth.Fund{Rebalances: f.Rebalances, Fee: f.Fee, Reinvested: f.Reinvested}
	for _, weight := range f.Weights {
		out.Targets, out.Currents = append(out.Targets, weight.Target), append(out.Currents, weight.Current)
	}
	return out
}

// SamePast reports whether two markets agree in all that [NewFund] uses.
func SamePast(a, b Market) bool {
	a.Model, b.Model, a.Life = riskfactor.Observed(a.Model), riskfactor.Observed(b.Model), b.Life
	return reflect.DeepEqual(a, b)
}

// FX says how the fund's foreign holdings count. It is empty if it has none.
func (r *Fund) FX() product.FX { return r.fund.FX }

// Rebalances returns the rebalancing days after today and before maturity. The slice is shared.
func (r *Fund) Rebalances(maturity market.Date) []market.Date {
	n, _ := slices.BinarySearch(r.future, maturity)
	return r.future[:n:n]
}

// Standing is where a policy stands on the valuation date.
type Standing struct {
	// Value is the holding's worth today, or at maturity if the policy has Ended.
	Value float64
	Ended bool
	// Paid and Due are as in Resolved.
	Paid, Due float64
}

// Standing rolls a policy forward. For one in force it costs a look-up, and allocates nothing.
func (r *Fund) Standing(p book.Policy) (Standing, error) {
	from := cmp.Or(p.ValueDate, r.fund.Start)
	err := r.checkValueDate(from)
	switch {
	case from > p.Maturity && from >= r.fund.Start:
		return Standing{}, fmt.Errorf("maturity %s is before value_date, %s: correct one of them", p.Maturity, from)
	case err != nil:
		return Standing{}, err
	case p.Maturity <= r.today:
		return r.ended(p, from)
	case r.noModel != nil:
		return Standing{}, r.noModel
	}
	if err := limit.Years.Check(int64(p.Maturity-r.today+book.DaysPerYear-1) / book.DaysPerYear); err != nil {
		return Standing{}, fmt.Errorf("maturity: %w", err)
	}
	grown, err := r.since(from)
	return Standing{Value: p.Value * grown}, err
}

func (r *Fund) checkValueDate(day market.Date) error {
	switch {
	case day < r.fund.Start:
		return fmt.Errorf("value_date %s is before the fund's start, %s: correct one of them", day, r.fund.Start)
	case day > r.track.spotDate:
		return fmt.Errorf("value_date %s is after the valuation date: correct it, or value the extract from that day on", day)
	}
	return nil
}

// since returns the fund's growth from the close of a day to the model's spots, after its fee.
func (r *Fund) since(from market.Date) (float64, error) {
	slot := &r.rolled[from-r.fund.Start]
	l := slot.Load()
	if l == nil {
		l = new(r.roll(from, r.track.now(r.today), r.today))
		slot.Store(l)
	}
	return l.growth, l.err
}

func (r *Fund) ended(p book.Policy, from market.Date) (s Standing, err error) {
	l := r.roll(from, p.Maturity, p.Maturity)
	if l.err != nil {
		return s, l.err
	}
	s = Standing{Value: p.Value * l.growth, Ended: true}
	s.Paid, err = product.PaidOnFund(r.fund.Trade(p).Terms(), s.Value)
	if p.Maturity == r.today {
		s.Due = s.Paid
	}
	return s, err
}

func (r *Fund) roll(from, to, feeUntil market.Date) leg {
	l := r.track.roll(nil, from, to)
	r.keep(l.findings)
	return leg{growth: afterFee(l.growth, r.fund.Fee, from, feeUntil), err: l.err}
}

func (r *Fund) keep(findings []market.Finding) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, f := range findings {
		f.Contract = r.fund.Name
		r.findings[f] = true
	}
}

// Findings returns those of all the calls so far, each once and in a fixed order. Their Contract is the fund's name.
func (r *Fund) Findings() []market.Finding {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.SortedFunc(maps.Keys(r.findings), func(a, b market.Finding) int {
		return cmp.Or(cmp.Compare(a.Symbol, b.Symbol), cmp.Compare(a.Message, b.Message))
	})
}
