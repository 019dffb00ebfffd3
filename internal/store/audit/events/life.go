package events

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Life sets the figure that a trade watches against its levels, from its start to its maturity.
type Life struct {
	Run   string      `json:"run"`
	Date  market.Date `json:"date"`
	Trade string      `json:"trade"`
	// State is empty for a trade in force that has touched no barrier.
	State resolve.State `json:"state,omitempty"`
	// Relative is set if the figure and the levels are fractions of the initial levels.
	Relative bool `json:"relative"`
	// Figures has each trading day whose closes the run stored, up to its date or the trade's end.
	Figures []resolve.Point `json:"figures"`
	// End is the maturity, or the day on which the trade ended before that.
	End market.Date `json:"end"`
	// Levels are those that do not go by fixing. Observations has an autocall's others.
	Levels       []Level       `json:"levels"`
	Observations []Observation `json:"observations"`
	// Barriers are those that are still watched, nearest first.
	Barriers []Barrier `json:"barriers"`
}

// Level is a line that the figure is set against, such as "knock-in".
type Level struct {
	Name  string  `json:"name"`
	Level float64 `json:"level"`
}

// Observation is one of a trade's fixings, past or to come.
type Observation struct {
	Date market.Date `json:"date"`
	// Figure is nil for one that is to come, or at which the trade had no need of it.
	Figure      *float64 `json:"figure,omitempty"`
	CouponLevel *float64 `json:"coupon_level,omitempty"`
	CallLevel   *float64 `json:"call_level,omitempty"`
	// Coupon is what one unit earned at a past fixing, with any that it had missed. It is 0 if an autocall's was missed.
	Coupon *float64 `json:"coupon,omitempty"`
	// Ending is the state in which the trade ended here, such as "called". For a fixing to come it is
	// the one in which it may, and Chance is that of its doing so since the fixing before.
	Ending string   `json:"ending,omitempty"`
	Chance *float64 `json:"chance,omitempty"`
}

// LifeOf returns that of a traced contract, or nil if it has no levels or its past could not be settled.
func LifeOf(run *ledger.Run, p stored.Provenance) (*Life, error) {
	if p.Resolved == nil || p.Terms.Definition().Levels == nil && p.Terms.Product != product.Note {
		return nil, nil
	}
	w, err := worldOf(run)
	if err != nil {
		return nil, err
	}
	m, err := stored.Market(run)
	if err != nil {
		return nil, err
	}
	watched, err := resolve.Watch(p.Terms, m)
	if err != nil {
		return nil, err
	}
	t, c := trade{w, p.Result, p.Resolved, p.Terms.Start}, watched.Contract
	l := &Life{
		Run: run.ID, Date: run.Date, Trade: p.Result.ID, Relative: c.Notional != 0, End: cmp.Or(t.end(), w.dayOf(c.Maturity)),
		State: p.Resolved.State, Figures: []resolve.Point{}, Levels: fixedLevels(c), Barriers: []Barrier{},
	}
	if len(l.Levels) == 0 && c.Autocall == nil {
		return nil, nil
	}
	for _, point := range watched.Figures {
		if point.Date <= l.End {
			l.Figures = append(l.Figures, point)
		}
	}
	l.Observations = t.observations(c.Autocall, l.End)
	if !p.Resolved.Ended() {
		l.Barriers = append(l.Barriers, t.barriers()...)
		slices.SortStableFunc(l.Barriers, nearestFirst)
	}
	return l, nil
}

// end returns the day of the fixing that ended the trade, though it may still owe its last payment. It is zero for one in force.
func (t trade) end() market.Date {
	r := t.resolved
	if n := len(r.Fixings); r.Contract.Owed != nil && n > 0 {
		return r.Fixings[n-1].Date
	}
	return r.EndedOn
}

func fixedLevels(c price.Contract) []Level {
	levels := []Level{}
	switch {
	case c.Autocall != nil && c.Autocall.KnockIn != nil:
		levels = append(levels, Level{"knock-in", c.Autocall.KnockIn.Level})
	case c.Autocall != nil:
	case c.Note != nil:
		levels = append(levels, Level{"strike", c.Strike})
		if c.Note.Cap != nil {
			levels = append(levels, Level{"cap", *c.Note.Cap})
		}
	case c.Knock != nil:
		levels = append(levels, Level{string(c.Knock.Type), c.Knock.Level}, Level{"strike", c.Strike})
	default:
		for _, level := range product.Find(c.Product).Levels(c) {
			levels = append(levels, Level{level.Name + ", as next watched", level.Level}) // a formula may move it from day to day
		}
	}
	return levels
}

// observations lists the fixings up to the trade's end. The terms are nil unless it is an autocall.
func (t trade) observations(terms *product.AutocallTerms, end market.Date) []Observation {
	r, all := t.resolved, []Observation{}
	figures := map[market.Date]*float64{}
	for _, f := range r.Fixings {
		figures[f.Date] = &f.Value
	}
	coupons := slices.DeleteFunc(slices.Concat(r.CashFlows, r.Owed), func(f resolve.CashFlow) bool { return f.Kind != product.Coupon })
	for i, day := range r.Schedule {
		if day > end {
			break
		}
		o := Observation{Date: day, Figure: figures[day]}
		if day == t.end() && r.State != resolve.Expired {
			o.Ending = string(r.State)
		}
		due := 0.0
		if terms != nil {
			o.setLevels(terms, i)
			due = terms.Coupons.At(i)
		}
		if day <= t.model.Date {
			coupons = o.takeCoupon(coupons, due, t.paymentDay(i))
		}
		all = append(all, o)
	}
	t.addChances(all)
	return all
}

func (t trade) paymentDay(fixing int) market.Date {
	if fixing < len(t.resolved.Payments) {
		return t.resolved.Payments[fixing]
	}
	return t.resolved.Schedule[fixing]
}

func (o *Observation) setLevels(terms *product.AutocallTerms, fixing int) {
	if level := terms.CouponLevels.At(fixing); level > 0 {
		o.CouponLevel = &level
	}
	if terms.CallLevels != nil && fixing+1 >= terms.FirstCall {
		o.CallLevel = new(terms.CallLevels.At(fixing))
	}
}

// takeCoupon takes the first of the coupons if it is this fixing's, and returns the rest. Several fixings may share a day of payment.
func (o *Observation) takeCoupon(coupons []resolve.CashFlow, due float64, paidOn market.Date) []resolve.CashFlow {
	const rounding = 1e-12 // by which a figure may miss a level and still reach it
	isUnder := o.CouponLevel != nil && o.Figure != nil && *o.Figure < *o.CouponLevel*(1-rounding)
	switch {
	case isUnder && due != 0:
		o.Coupon = new(0.0)
	case !isUnder && len(coupons) > 0 && coupons[0].Date == paidOn:
		o.Coupon, coupons = &coupons[0].Amount, coupons[1:]
	}
	return coupons
}

// addChances gives each chance of an early end to the first fixing on or after its day.
func (t trade) addChances(all []Observation) {
	outlook := t.outlook()
	if outlook == nil {
		return
	}
	for _, e := range outlook.Endings {
		day := t.dayOf(e.Years)
		if i := slices.IndexFunc(all, func(o Observation) bool { return o.Date >= day }); i >= 0 {
			all[i].Ending, all[i].Chance = e.State, new(*cmp.Or(all[i].Chance, new(0.0))+e.Chance.Value)
		}
	}
}
