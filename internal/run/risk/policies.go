package risk

import (
	"cmp"
	"math"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/price"
)

// policy explains one row of runs that have policy types. It is nil in the run that does not hold it.
func (x *explainer) policy(s *causeSums, was, is *holding, r revalued) {
	var to float64 // on the earlier run's side
	if is != nil {
		to = is.value()
	}
	if before, now := was.end(), is.end(); before != "" && now != "" && now != before {
		x.remarks.add(exitRevised, is.id, nil)
	}
	switch {
	case was == nil && is.exit != nil:
		x.remarks.add(exitUnmatched, is.id, nil)
	case !was.inForce():
		x.newBusiness(s, is)
	case was.ended && to == 0: // a claim is in the price on the day of the maturity, and then leaves it
		s.add(Claims, -s.from)
	case was.ended:
		s.add(ChangedTerms, to-s.from)
	case r.result.Valuation == nil: // this build cannot price what the earlier one could
		s.add(Method, to-s.from)
	default:
		x.inForce(s, was, is, r)
	}
}

// newBusiness explains a row that was not in force in the earlier run. It may have come and matured since.
func (x *explainer) newBusiness(s *causeSums, is *holding) {
	if !is.inForce() {
		return
	}
	if is.restated != nil {
		s.addWithError(NewBusiness, 0, is.quantity, is.restated.terms.estimate())
	}
	s.add(NewBusiness, is.value())
	if is.maturity > x.out.From.Date {
		s.add(NewBusiness, is.quantity*is.cash)
		s.add(Claims, -is.quantity*is.cash)
	}
}

// droppedPut explains a plain put that has matured and that the later extract lacks, in runs without policy types.
func (x *explainer) droppedPut(s *causeSums, was *holding, r revalued) {
	matured, err := x.roller.roll(r.row, x.out.To.Date)
	if err != nil {
		x.remarks.add(claimUnknown, was.id, err)
		s.add(Ended, -s.from)
		return
	}
	paid := was.quantity * matured.Paid.Maturity
	s.add(Fixings, paid-s.from)
	s.add(Cash, -paid)
}

// inForce explains a policy that was in force in the earlier run.
func (x *explainer) inForce(s *causeSums, was, is *holding, r revalued) {
	q, expected := was.quantity, r.expected
	s.widening = r.widening
	s.add(Method, q*(r.base.Value-was.price))
	stayed, err := x.roller.roll(r.row, x.out.To.Date)
	actual := stayed
	if err == nil && is != nil && is.exit != nil {
		actual, err = x.exit(r.row, *is.exit)
	}
	if r.row.Projected == nil {
		expected = stayed.Passage
	}
	// value is that of the policies expected to be left, with the cash expected on the way.
	value, arrived := r.base, true
	if r.row.Projected != nil || r.row.Maturity >= x.out.To.Date {
		value, arrived = x.advance(s, q, r)
	} else if err == nil { // a plain put's scenarios do not count a claim that is past
		value = price.Estimate{Value: stayed.Paid.Maturity}
		s.addWithError(Fixings, q*(value.Value-r.base.Value), -q, r.base)
	}
	if err != nil || !arrived {
		x.unrolled(s, was, is, r.row, value, err)
		return
	}
	var one price.Estimate // the value of a policy that is still in force
	if expected.InForce > 0 {
		value.Value -= life.Net(expected.Paid)
		one = value.Times(1 / expected.InForce)
	}
	s.addExperience(q, one, expected, stayed.Passage, actual.Passage)
	s.add(Charges, q*actual.Paid.Charges)
	s.add(Claims, -q*life.Claims(actual.Paid))
	left := actual.InForce // the share of the earlier count that leaves with no reason
	if is.inForce() {
		left = x.held(s, was, is, one, &actual)
	} else {
		s.addWithError(OtherExits, -q*left*one.Value, -q*left, one)
	}
	x.out.Experience.add(r.row.Count, expected, actual.Passage, left)
	if is.inForce() && !is.ended && actual.InForce > 0 {
		x.out.Experience.Accounts.add(r.row.Count*(1-left), actual.Account(), is.account)
	}
}

// exit returns what a policy did up to the day on which it is said to have left. One that had matured by then has done just that.
func (x *explainer) exit(row *policy.Row, exit book.Exit) (stay, error) {
	day := cmp.Or(exit.Date, x.out.To.Date)
	switch {
	case exit.Reason == book.Matured && !row.Maturity.IsZero() && row.Maturity <= x.out.To.Date:
		day = row.Maturity
	case exit.Reason != book.Matured && exit.Date.IsZero() && !row.Maturity.IsZero():
		day = min(day, row.Maturity-1) // it cannot have died or lapsed once it had matured
	case day < x.out.From.Date:
		x.remarks.add(exitLate, row.ID, nil)
	}
	s, err := x.roller.roll(row, day)
	if err != nil || s.InForce == 0 {
		return s, err
	}
	s.InForce = 0
	switch exit.Reason {
	case book.Died:
		s.Deaths, s.Paid.Death = 1, max(s.DeathGuarantee-s.Account(), 0)
	case book.Lapsed:
		s.Lapses = 1
	case book.Matured:
		x.remarks.add(maturityEarly, row.ID, nil)
		s.Maturities, s.Paid.Maturity = 1, max(s.Guarantee-s.Account(), 0)
	}
	return s, nil
}

// addExperience adds the actual less the expected of each decrement, for a quantity q of policies that are each worth one in force.
// A policy that leaves takes its value with it, makes its claim, and stops the charges and withdrawal claims of one that stayed.
func (s *causeSums) addExperience(q float64, one price.Estimate, expected, stayed, actual life.Passage) {
	stopped := func(p life.Passage) float64 {
		return (p.Paid.Withdrawal - p.Paid.Charges) - (stayed.Paid.Withdrawal - stayed.Paid.Charges)
	}
	// What the expected leavers stop is shared between deaths and lapses by their numbers.
	var perLeaver float64
	if leavers := expected.Deaths + expected.Lapses; leavers > 0 {
		perLeaver = stopped(expected) / leavers
	}
	for _, d := range [...]struct {
		cause                  Cause
		actual, expected, cash float64
	}{
		{Deaths, actual.Deaths, expected.Deaths, actual.Paid.Death - expected.Paid.Death - expected.Deaths*perLeaver},
		{Lapses, actual.Lapses, expected.Lapses, -expected.Lapses * perLeaver},
		{Maturities, actual.Maturities, expected.Maturities, actual.Paid.Maturity - expected.Paid.Maturity},
	} {
		more := d.actual - d.expected
		s.addWithError(d.cause, q*(d.cash+d.actual*stopped(actual)-more*one.Value), -q*more, one)
	}
}

// strayShare of an account is more than real funds stray from their indices between two extracts.
const strayShare = 0.05

// held takes a policy from one, its value after the last step, to the later run's row. That row has the last word on whether it has
// matured, and for how much, so held corrects actual. It returns the share by which the count has fallen.
func (x *explainer) held(s *causeSums, was, is *holding, one price.Estimate, actual *stay) (fallen float64) {
	q, kept := was.quantity, was.quantity
	if !is.ended && q != 0 && is.quantity/q < 1 {
		fallen = 1 - max(is.quantity/q, 0)
		kept = q * (1 - fallen)
	}
	s.addWithError(OtherExits, (kept-q)*one.Value, kept-q, one)
	// worth counts a claim at maturity with the price, as the later run's figures do.
	claim := actual.Paid.Maturity
	worth := one.Value + claim
	s.add(ChangedTerms, (kept-q)*claim)
	s.add(Claims, q*claim)
	actual.Maturities, actual.Paid.Maturity = 0, 0
	if is.ended {
		if is.quantity != q || math.Abs(is.worth()-claim) > strayShare*max(actual.Account(), claim) {
			x.remarks.add(claimRestated, is.id, nil)
		}
		actual.InForce, actual.Maturities, actual.Paid.Maturity = 0, 1, is.worth()
		s.add(Claims, is.value()-q*is.worth())
	} else {
		s.add(ChangedTerms, (is.quantity-kept)*is.price)
	}
	s.add(Method, kept*(is.worth()-is.repriced))
	rest, laterError := is.repriced-worth, is.stdErr
	if re := is.restated; re != nil {
		terms, assumptions := re.terms.estimate(), re.assumptions.estimate()
		s.addWithError(ChangedTerms, kept*terms.Value, kept, terms)
		s.addWithError(ChangedAssumptions, kept*assumptions.Value, kept, assumptions)
		rest, laterError = rest-terms.Value-assumptions.Value, re.stdErr
	} else if was.terms != is.terms {
		x.remarks.add(notRolled, is.id, nil)
		s.addWithError(ChangedTerms, kept*rest, -kept, one)
		return fallen
	}
	x.leave(s, was, is, kept*rest, one.Times(kept), math.Abs(kept)*laterError)
	return fallen
}

// unrolled puts the rest of a policy's change on one line, since the later run lacks what it takes to follow the policy.
func (x *explainer) unrolled(s *causeSums, was, is *holding, row *policy.Row, value price.Estimate, cause error) {
	var reason book.ExitReason
	switch {
	case is != nil && is.exit != nil:
		reason = is.exit.Reason
	case is == nil && !row.Maturity.IsZero() && row.Maturity <= x.out.To.Date:
		reason = book.Matured
	}
	line, said, rest, e := OtherExits, notRolled, -was.quantity*value.Value, x.out.Experience
	switch {
	case reason == book.Died:
		line, said = Deaths, claimUnknown
		e.Deaths.Number.Actual += row.Count
	case reason == book.Lapsed:
		line = Lapses
		e.Lapses.Number.Actual += row.Count
	case reason == book.Matured:
		line, said = Maturities, claimUnknown
		e.Maturities.Number.add(row.Count, 1, 1)
	case is == nil:
		e.OtherExits += row.Count
	default:
		line, rest = ChangedTerms, rest+is.value()+was.quantity*is.cash
		s.add(Claims, -was.quantity*is.cash)
	}
	x.remarks.add(said, was.id, cause)
	s.addWithError(line, rest, -was.quantity, value)
}
