package product

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/quant/program"
)

// Autocall is a note that pays coupons, ends early if its figure is high enough, and loses with the figure once knocked in.
const Autocall Name = "autocall"

// Called is the state of a note that has ended early.
const Called = "called"

// The kinds of payment.
const (
	Coupon     = "coupon"
	Redemption = "redemption"
	Rebate     = "rebate"
)

// AutocallTerms are fractions of the notional or of the initial levels. The contract's Strike is where the loss starts.
type AutocallTerms struct {
	// Coupons are paid where the figure is at least CouponLevels.
	Coupons      ByFixing `json:"coupon,omitempty"`
	CouponLevels ByFixing `json:"coupon_level,omitempty"`
	// Memory pays the coupons that were missed along with the next that is paid.
	Memory bool `json:"memory,omitempty"`
	// CallLevels end the note where the figure is at least that, from fixing number FirstCall on. It has none if it cannot be called.
	CallLevels ByFixing `json:"call_level,omitempty"`
	FirstCall  int      `json:"first_call,omitempty"`
	KnockIn    *KnockIn `json:"knock_in,omitempty"`
}

// KnockIn is a barrier that the figure touches from above.
type KnockIn struct {
	Level float64 `json:"level" required:"true"`
	// Watched is maturity, fixings or daily.
	Watched Watch `json:"watched" required:"true"`
}

// ByFixing is one figure for all the fixings, or one for each, those already made included.
type ByFixing []float64

// At returns the figure of a fixing, counted from 0. It is 0 if there is none.
func (f ByFixing) At(fixing int) float64 {
	if len(f) == 0 {
		return 0
	}
	return f[min(fixing, len(f)-1)]
}

var autocall = Definition{
	Name: Autocall, Needs: []string{"notional", "maturity", "fixings"},
	Allows:   onHoldings("strike", "coupon", "coupon_level", "memory", "call_level", "first_call", "knock_in"),
	Schedule: OnFixingsAndAtMaturity, Performance: Worst, Watched: true,
	Program: autocallProgram, Check: checkAutocall, Levels: autocallLevels,
}

// callable reports whether the note can be called at a fixing, counted from 0.
func (a *AutocallTerms) callable(fixing int) bool {
	return a.CallLevels != nil && fixing+1 >= a.FirstCall
}

func autocallProgram(p *program.Program, c Contract, performance program.Expr, fixings []float64) {
	a, one := c.Autocall, program.Number(1)
	figure, missed := p.Variable("figure", 0), p.Variable("coupons missed", 0)
	p.Variables[missed.Index].Shown = a.Memory
	waiting := p.Variable("waiting", 1) // a margin, which turns negative at the knock-in
	observe := program.Observe(figure, performance)
	reaches := func(level float64) program.Expr { return program.Sub(figure, program.Number(level-slack(level))) }
	var knockIn program.Statement
	var watched Watch
	if k := a.KnockIn; k != nil {
		touches := program.Sub(program.Number(k.Level+slack(k.Level)), figure)
		knockIn, watched = program.Set(waiting, program.Number(-1)).If(touches).Entering(KnockedIn), k.Watched
	}

	if watched == WatchedDaily {
		p.At(c.Watches, observe.If(waiting), knockIn)
	}
	for i, t := range fixings {
		var routine []program.Statement
		if a.KnockIn != nil || a.CallLevels != nil || a.CouponLevels != nil { // or else it is a bond with coupons
			routine = append(routine, observe)
		}
		if watched == WatchedOnFixings {
			routine = append(routine, knockIn)
		}
		switch coupon, level := program.Number(a.Coupons.At(i)), a.CouponLevels.At(i); {
		case a.Coupons == nil:
		case a.Memory:
			routine = append(routine,
				program.Set(missed, program.Add(missed, coupon)),
				program.Pay(missed).If(reaches(level)).As(Coupon),
				program.Set(missed, program.Number(0)).If(reaches(level)))
		default:
			routine = append(routine, program.Pay(coupon).If(reaches(level)).As(Coupon))
		}
		if a.callable(i) {
			called := reaches(a.CallLevels.At(i))
			routine = append(routine, program.Pay(one).If(called).As(Redemption), program.Stop().If(called).Entering(Called))
		}
		p.Once(min(t, c.Maturity), routine...)
	}
	inOrder(p)

	redeem := program.Pay(program.Select(waiting, one, program.Min(program.Div(figure, program.Number(c.Strike)), one))).As(Redemption)
	switch watched {
	case "":
		p.Once(c.Maturity, program.Pay(one).As(Redemption))
	case WatchedAtMaturity:
		p.Once(c.Maturity, observe, knockIn, redeem)
	default:
		p.Once(c.Maturity, observe, redeem)
	}
}

func autocallLevels(c Contract) (levels []Level) {
	a, all := c.Autocall, c.allFixings()
	next := len(all) - len(c.Fixings)
	if next < len(all) && a.CouponLevels.At(next) > 0 {
		levels = append(levels, Level{Coupon, a.CouponLevels.At(next), all[next]})
	}
	if call := max(next, a.FirstCall-1); call < len(all) && a.callable(call) {
		levels = append(levels, Level{"call", a.CallLevels.At(call), all[call]})
	}
	if k := a.KnockIn; k != nil {
		when := c.nextWatched()
		if k.Watched == WatchedAtMaturity {
			when = c.Maturity
		}
		levels = append(levels, Level{"knock-in", k.Level, when})
	}
	return levels
}

func checkAutocall(c Contract) error {
	a, count := c.Autocall, len(c.allFixings())
	if a == nil {
		return errors.New("coupon: an autocall needs its terms")
	}
	if err := a.Check(count); err != nil {
		return err
	}
	if daily := a.KnockIn != nil && a.KnockIn.Watched == WatchedDaily; daily != (c.Watches != nil) {
		return errors.New("knock_in: it needs Watches if it is watched daily, and takes none otherwise")
	}
	if a.KnockIn != nil && c.Strike <= 0 {
		return fmt.Errorf("strike: %v is not above 0: give the figure below which the note loses, such as 1", c.Strike)
	}
	return nil
}

// Check refuses terms that contradict each other, or the number of fixings if that is not 0. The error starts with the key.
func (a *AutocallTerms) Check(fixings int) error {
	if err := cmp.Or(
		a.Coupons.check("coupon", fixings), a.CouponLevels.check("coupon_level", fixings), a.CallLevels.check("call_level", fixings),
	); err != nil {
		return err
	}
	switch {
	case a.Coupons == nil && a.CouponLevels != nil:
		return errors.New("coupon_level: there is no coupon to pay at it: add coupon, or remove it")
	case a.Coupons == nil && a.Memory:
		return errors.New("memory: there is no coupon to remember: add coupon, or remove it")
	case a.CallLevels == nil && a.FirstCall != 0:
		return errors.New("first_call: the note is never called without a call_level: add one, or remove this")
	case a.FirstCall < 0 || fixings > 0 && a.FirstCall > fixings:
		return fmt.Errorf("first_call: %d is not the number of one of the %d fixings: count them from 1", a.FirstCall, fixings)
	case slices.Contains(a.CallLevels, 0):
		return errors.New("call_level: 0 would call the note for certain: give a level, and use first_call to leave out the early fixings")
	case a.KnockIn == nil:
		return nil
	}
	return cmp.Or(
		checkFraction("knock_in: level", a.KnockIn.Level),
		choice.Required("knock_in: watched", a.KnockIn.Watched, WatchedAtMaturity, WatchedOnFixings, WatchedDaily))
}

func (f ByFixing) check(key string, fixings int) error {
	if f != nil && len(f) != 1 && (len(f) == 0 || fixings > 0 && len(f) != fixings) {
		return fmt.Errorf("%s: it lists %d figures for %d fixings: give one for all, or one for each", key, len(f), fixings)
	}
	for _, x := range f {
		if err := checkFraction(key, x); err != nil {
			return err
		}
	}
	return nil
}
