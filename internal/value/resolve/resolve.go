// Package resolve settles a trade's dates and its past against a market, which
// leaves the times and amounts that the pricer takes.
package resolve

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// State says where a contract is in its life. It is empty for one that is simply in force.
type State string

// The states.
const (
	ForwardStarting State = "forward-starting"
	KnockedIn       State = product.KnockedIn
	KnockedOut      State = product.KnockedOut
	Called          State = product.Called
	Expired         State = "expired"
)

// Resolved is a trade with its dates and its past settled.
type Resolved struct {
	// Contract is what the pricer takes. Do not price it if the trade has Ended. Once only known amounts are left to pay, it is a bond.
	Contract price.Contract `json:"contract"`
	State    State          `json:"state,omitempty"`
	// CashFlows are what one unit has paid so far. None is zero.
	CashFlows []CashFlow `json:"cash_flows,omitempty"`
	// Owed are the payments that are fixed but not yet made.
	Owed []CashFlow `json:"owed,omitempty"`
	// Carried are the figures that the trade remembers, such as the coupons that it has missed.
	Carried []record.Carried `json:"carried,omitempty"`
	// Paid is the sum of CashFlows, and EndedOn the day of the fixing that ended the trade. They are set once all is paid.
	Paid    *float64    `json:"paid,omitempty"`
	EndedOn market.Date `json:"ended_on,omitzero"`
	// Due is the price of a trade that has ended: what it pays on the valuation date.
	Due float64 `json:"due,omitempty"`
	// Underlying, like every amount here but the Closes, is in the contract's currency.
	// It is today's value of the basket or fund, or its last if the trade has ended.
	Underlying float64 `json:"underlying"`
	// Schedule holds every fixing or rebalancing day, past and to come, if the terms are dated.
	Schedule []market.Date `json:"schedule,omitempty"`
	// Payments holds the day of payment of each of Schedule's fixings, and last that of the maturity, if they lag.
	Payments []market.Date `json:"payments,omitempty"`
	// Units are the holdings, in today's shares, of a trade whose Contract has become a bond.
	Units book.Amounts `json:"units,omitempty"`
	// Initial holds the initial levels of a trade with a notional, for today's shares, once they are set.
	Initial book.Amounts `json:"initial,omitempty"`
	// SplitFactors holds, where it is not 1, the number of today's shares that one share of a formula's prices has become.
	SplitFactors book.Amounts `json:"split_factors,omitempty"`
	// Fixings are those made so far. For an expired trade the last is its final value.
	Fixings []Fixing `json:"fixings,omitempty"`
	// Closes are those that Fixings rest on.
	Closes   []Close          `json:"closes,omitempty"`
	Findings []market.Finding `json:"findings,omitempty"`
}

// CashFlow is a payment to the holder.
type CashFlow = record.CashFlow

// Fixing is a value of the underlying that is settled.
type Fixing struct {
	Date  market.Date `json:"date,omitzero"`
	Value float64     `json:"value"`
	// Prices are those of today's shares, for a trade that observes each holding.
	Prices book.Amounts `json:"prices,omitempty"`
	// Source is the least firm of those of its closes.
	Source Source `json:"source"`
}

// Ended reports whether the trade has nothing left to pay. Its price is then Due, exactly.
func (r Resolved) Ended() bool { return r.Paid != nil }

// CashPaid returns the sum of CashFlows.
func (r Resolved) CashPaid() (sum float64) {
	for _, flow := range r.CashFlows {
		sum += flow.Amount
	}
	return sum
}

// PaidOut returns the cash that has left the trade's price: all that it has paid, but for what is Due.
func (r Resolved) PaidOut() float64 { return r.CashPaid() - r.Due }

// Trade settles a trade that package book has read against a market. The
// valuation is after the close: that day's fixing, rebalancing and expiry have happened.
// An error does not name the trade.
func Trade(t book.Trade, m Market) (Resolved, error) {
	r, err := newResolver(t, m)
	if err != nil {
		return Resolved{}, err
	}
	if err := cmp.Or(r.checkNominal(t), r.checkScale(t)); err != nil {
		return Resolved{}, err
	}
	switch {
	case r.product.HoldsFund():
		err = r.fund(t)
	case t.Exercise != "":
		err = r.exercisable(t)
	case r.product.Takes("maturity"):
		err = r.holdings(t)
	default:
		err = r.held(t)
	}
	if err == nil && !r.out.Ended() {
		err = m.checkTradeInputs(t)
	}
	if err != nil {
		return Resolved{}, err
	}
	if x := r.out.Underlying + r.out.Due; math.IsNaN(x) || math.IsInf(x, 0) {
		return Resolved{}, errors.New("the value of the underlying overflows: check the units, the value and the prices")
	}
	r.reportSize(t)
	r.settleAtOpen(t)
	if r.out.State == "" && t.Start > m.Model.Date && !r.product.Linear {
		r.out.State = ForwardStarting
		if r.out.Contract.Start <= 0 {
			r.report(market.Note, "strike-already-set", "",
				"it starts on %s, but its strike and levels are fixed already: to have them set on that day, give a notional and no initial", t.Start)
		}
	}
	for i := range r.out.Findings {
		r.out.Findings[i].Contract = t.ID
	}
	return r.out, nil
}

// resolver holds the work on one trade.
type resolver struct {
	Market
	product  *product.Definition
	calendar *calendar.Calendar
	series   []*series
	// A maturity in years has the date by which it has passed, or none if the market has no date.
	today, spotDate, start, maturity market.Date
	// watched holds the days, besides those of the schedule, on which the trade may read the market.
	watched []market.Date
	// term is the years from spotDate to maturity, and elapsed those from spotDate to today.
	term, elapsed float64
	// rested holds the exchange rates that are among out's Closes.
	rested map[Close]bool
	out    Resolved
}

func newResolver(t book.Trade, m Market) (*resolver, error) {
	if m.Model.Date.IsZero() && t.NamesDate() {
		return nil, errors.New("the trade names a date but the market has none: add market.date")
	}
	terms := t.Terms()
	symbols := terms.Symbols()
	paid, err := m.currencyOf(t, symbols)
	if err != nil {
		return nil, err
	}
	cal, err := calendar.New(m.Calendar)
	if err != nil {
		return nil, fmt.Errorf("calendar.%w", err)
	}
	r := &resolver{Market: m, product: t.Definition(), calendar: cal, today: m.Model.Date, spotDate: m.spotDate()}
	r.start, r.elapsed = cmp.Or(t.Start, r.spotDate), r.spotDate.YearsTo(r.today)
	r.maturity, r.term = t.Maturity.Date, r.spotDate.YearsTo(t.Maturity.Date)
	left := r.today.YearsTo(r.maturity)
	if r.maturity.IsZero() {
		r.term, left = t.Maturity.Years, t.Maturity.Years-r.elapsed
		if !r.today.IsZero() {
			r.maturity = book.DayAfter(r.spotDate, r.term)
		}
	}
	if err := limit.Years.Check(int64(math.Ceil(left))); err != nil {
		return nil, fmt.Errorf("maturity: %w", err)
	}
	if left <= book.SameTime {
		left = 0
	}
	r.out.Contract = terms
	r.out.Contract.Maturity, r.out.Contract.Currency = left, paid
	in := currencyTerms{paid: paid, fx: t.FX, needsVols: needsVols(r.product, t.FX), until: r.today}
	if r.product.Takes("maturity") {
		in.until = min(r.today, r.maturity)
	}
	if r.product.HoldsFund() {
		m.Held = Held{}
	}
	r.series, r.out.Contract.FX, err = m.seriesIn(in, symbols, cal)
	return r, err
}

func needModel(all []*series) error {
	for _, s := range all {
		if s.now == 0 {
			return &NoAssetError{Symbol: s.symbol}
		}
		if s.lacks != nil {
			return s.lacks
		}
	}
	return nil
}

func (r *resolver) matured() bool { return r.out.Contract.Maturity == 0 }

// timeTo returns the years to a scheduled day, which never pass maturity.
func (r *resolver) timeTo(d market.Date) float64 {
	return min(r.today.YearsTo(d), r.out.Contract.Maturity)
}

// timeOf returns the time of any day. The valuation date's is past.
func (r *resolver) timeOf(d market.Date) float64 {
	if d > r.today {
		return r.timeTo(d)
	}
	return min(r.today.YearsTo(d), -program.Moment)
}

// latestPast returns the time of the last day of the trade's life that has passed.
func (r *resolver) latestPast() float64 { return r.timeOf(min(r.today, r.maturity)) }

// dayOf returns the day by which a time has passed, or none if the market has no date.
func (r *resolver) dayOf(time float64) market.Date {
	if r.today.IsZero() {
		return 0
	}
	return book.DayAfter(r.today, time)
}

func finding(severity market.Severity, code, symbol, format string, args ...any) market.Finding {
	return market.Finding{Stage: "resolve", Severity: severity, Code: code, Symbol: symbol, Message: fmt.Sprintf(format, args...)}
}

func (r *resolver) report(severity market.Severity, code, symbol, format string, args ...any) {
	r.out.Findings = append(r.out.Findings, finding(severity, code, symbol, format, args...))
}
