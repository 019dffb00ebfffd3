package events

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/market"
)

// Kind says what happens on a day.
type Kind string

// The kinds, in their order within a trade's day.
const (
	Start    Kind = "start"
	Exercise Kind = "exercise"
	Fixing   Kind = "fixing"
	Watch    Kind = "watch"
	Maturity Kind = "maturity"
	Payment  Kind = "payment"
)

// Event is something that happens to a trade on a day, or on each of a series of days.
type Event struct {
	Trade string      `json:"trade"`
	Kind  Kind        `json:"kind"`
	Date  market.Date `json:"date"`
	// Until is set if it happens on every trading day from Date to this. Amount and Chance then cover all those days.
	Until    market.Date `json:"until,omitzero"`
	Quantity float64     `json:"quantity"`
	// Amount is a payment for one unit. It is the mean under the pricing measure, unless it is Known.
	Amount *float64 `json:"amount,omitempty"`
	Known  bool     `json:"known,omitempty"`
	// Currency is that of Amount, if it is not the run's.
	Currency string `json:"currency,omitempty"`
	// Chance is that of the trade's ending early here, and Ending is the state that it would then be in, such as "called".
	Chance *float64 `json:"chance,omitempty"`
	Ending string   `json:"ending,omitempty"`
	// ByMonth is set if the Amount or the Chance is the sum of its month up to Date, as it is for a trade with very many days.
	ByMonth bool `json:"by_month,omitempty"`
}

// events returns all that is to come, kind by kind.
func (t trade) events() ([]Event, error) {
	c := t.resolved.Contract
	var all []Event
	if c.Start > 0 {
		all = t.on(Start, c.Start)
	} else if t.start > t.model.Date {
		all = t.on(Start, t.model.Date.YearsTo(t.start))
	}
	switch c.Exercise {
	case product.American:
		all = append(all, t.throughout(Exercise))
	case product.Bermudan:
		all = append(all, t.on(Exercise, c.Fixings...)...)
	default:
		all = append(all, t.on(Fixing, c.Fixings...)...)
	}
	switch {
	case t.knockedIn():
	case c.WatchedContinuously():
		all = append(all, t.throughout(Watch))
	default:
		// A formula's watches include its other days.
		all = append(all, slices.DeleteFunc(t.on(Watch, c.Watches...), func(e Event) bool {
			return e.Until.IsZero() && slices.ContainsFunc(c.Fixings, func(time float64) bool { return t.dayOf(time) == e.Date })
		})...)
	}
	if c.Owed == nil { // else it has ended, and only its payments are left
		all = append(all, t.on(Maturity, c.Maturity)...)
	}
	payments, err := t.payments()
	return append(t.withEndings(all), payments...), err
}

func (t trade) event(kind Kind, day market.Date) Event {
	return Event{Trade: t.result.ID, Kind: kind, Date: day, Quantity: t.result.Quantity}
}

// on returns an event at each of the times that is still to come.
func (t trade) on(kind Kind, times ...float64) (events []Event) {
	for _, time := range times {
		if day := t.dayOf(time); day > t.model.Date {
			events = append(events, t.event(kind, day))
		}
	}
	return t.joinDaily(events)
}

// throughout returns an event that lasts from the next trading day, or from the start if that is later, to the maturity.
func (t trade) throughout(kind Kind) Event {
	c := t.resolved.Contract
	last := t.dayOf(c.Maturity)
	e := t.event(kind, min(max(t.calendar.Next(t.model.Date), t.dayOf(max(c.Start, c.FirstExercise))), last))
	if last > e.Date {
		e.Until = last
	}
	return e
}

// joinDaily makes one event of each series that leaves out no trading day. Two days in a row are no series.
func (t trade) joinDaily(events []Event) (joined []Event) {
	for len(events) > 0 {
		n := 1
		for n < len(events) && events[n].Date <= t.calendar.Next(events[n-1].Date) {
			n++
		}
		if n <= 2 {
			joined, events = append(joined, events[:n]...), events[n:]
			continue
		}
		e := events[0]
		e.Until = events[n-1].Date
		for _, next := range events[1:n] {
			if e.Amount != nil {
				e.Amount = new(*e.Amount + *next.Amount)
			}
		}
		joined, events = append(joined, e), events[n:]
	}
	return joined
}

// withEndings gives each chance of an early end to the first event that covers its day.
func (t trade) withEndings(events []Event) []Event {
	outlook := t.outlook()
	if outlook == nil {
		return events
	}
	for _, ending := range outlook.Endings {
		day := t.dayOf(ending.Years)
		i := slices.IndexFunc(events, func(e Event) bool { return e.Kind != Start && day <= max(e.Date, e.Until) && e.Date <= day })
		if i < 0 { // a continuous watch also covers the days on which the exchange is closed
			i = slices.IndexFunc(events, func(e Event) bool { return e.Kind != Start && day <= e.Until })
		}
		if i < 0 {
			i, events = len(events), append(events, t.event(Fixing, day))
		}
		e := &events[i]
		e.Chance, e.Ending = new(*cmp.Or(e.Chance, new(0.0))+ending.Chance.Value), ending.State
		e.ByMonth = outlook.EndingsByMonth && e.Until.IsZero()
	}
	return events
}

// payments returns those that are known, and then what is expected besides them.
func (t trade) payments() ([]Event, error) {
	rest, err := product.Remaining(t.resolved.Contract)
	if err != nil {
		return nil, err
	}
	known := t.known(rest)
	byMonth := t.outlook() != nil && t.outlook().CashFlowsByMonth
	var sure, expected []Event
	for _, p := range known {
		sure = append(sure, t.payment(p, true))
	}
	for _, p := range t.expected(rest, known) {
		// What is left of a payment that is wholly known is rounding.
		whole := p.Amount
		for _, k := range known {
			if covers(t.dayOf(p.Time), t.dayOf(k.Time), byMonth) {
				p.Amount -= k.Amount
			}
		}
		if p.Amount == whole || math.Abs(p.Amount) > 1e-9*math.Abs(whole) {
			e := t.payment(p, false)
			e.ByMonth = byMonth
			expected = append(expected, e)
		}
	}
	return slices.DeleteFunc(append(sure, t.joinDaily(expected)...), func(e Event) bool { return e.Date <= t.model.Date }), nil
}

// covers reports whether the expected cash flow of a day includes what is paid on another.
func covers(day, other market.Date, byMonth bool) bool {
	first := day
	if byMonth {
		first -= market.Date(day.Time().Day() - 1)
	}
	return first <= other && other <= day
}

func (t trade) payment(p product.Payment, known bool) Event {
	e := t.event(Payment, t.dayOf(p.Time))
	e.Amount, e.Known, e.Currency = &p.Amount, known, t.resolved.Contract.Currency
	return e
}

var errNotYetSeen = errors.New("it lies in the future")

// known runs what is left of the program as far as it goes without a price. The coupons of a note that has no
// coupon level and cannot be called are known too, since any figure gives the same.
func (t trade) known(rest *program.Runner) (payments []product.Payment) {
	a := t.resolved.Contract.Autocall
	fixedCoupons := a != nil && a.CouponLevels == nil && a.CallLevels == nil
	observe := func(*program.Expr) (float64, error) {
		if fixedCoupons {
			return 1, nil
		}
		return 0, errNotYetSeen
	}
	s := rest.Settle()
	for event := range rest.Events {
		if s.Run(event, observe) != nil {
			break
		}
	}
	for _, flow := range s.Flows {
		if !fixedCoupons || flow.Kind == product.Coupon || a.KnockIn == nil {
			payments = append(payments, product.Payment{Time: rest.Events[flow.Event].PaymentTime(), Amount: flow.Amount})
		}
	}
	return payments
}

// expected returns the mean of all that is paid on each day. A trade that can pay on one day alone needs no outlook:
// its mean is its price carried forward to that day.
func (t trade) expected(rest *program.Runner, known []product.Payment) (payments []product.Payment) {
	if outlook := t.outlook(); outlook != nil {
		for _, flow := range outlook.ExpectedCashFlows {
			payments = append(payments, product.Payment{Time: flow.Years, Amount: flow.Amount.Value})
		}
		return payments
	}
	c := t.resolved.Contract
	if t.result.Valuation == nil || len(known) > 0 || c.Exercise != "" || product.Find(c.Product).Margined || !paysOnlyAtTheEnd(rest) {
		return nil
	}
	time := rest.Events[len(rest.Events)-1].PaymentTime()
	money, _ := t.model.Money(c.Currency) // the trade has a price, so the model has its currency
	return []product.Payment{{Time: time, Amount: t.result.Price / money.Rate.Discount(time)}}
}

func paysOnlyAtTheEnd(p *program.Runner) bool {
	pays := func(e program.Event) bool {
		return slices.ContainsFunc(p.Routines[e.Routine], func(s program.Statement) bool { return s.Do == program.DoPay })
	}
	return len(p.Events) > 0 && slices.IndexFunc(p.Events, pays) == len(p.Events)-1
}
