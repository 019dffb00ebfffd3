package price

import (
	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/product"
)

// certain reports whether nothing that the payoff depends on can still move.
func (j *job) certain() bool {
	c := j.contract
	open := c.Exercise != "" && c.Maturity > 0 || j.awaitsTouch() // the day of an exercise or of a touch is still to be found
	return !open && (!j.moves() || j.knockedOutNow())
}

// moves reports whether any asset that is held has some variance before it is last observed.
func (j *job) moves() bool {
	c := j.contract
	last := product.LastObserved(c)
	if j.frame != nil {
		return last > 0
	}
	for i, a := range j.model.Assets {
		if a.Vol.Variance(last) > 0 && (c.Fund != nil || c.Holdings[i].Units != 0) {
			return true
		}
	}
	return false
}

// onForwards returns the exact design of a contract that pays, on average, what it would if every asset followed its forward.
func (j *job) onForwards() (design, error) {
	c := j.contract
	if c.Fund != nil && c.Start <= 0 { // its forward has a closed form, which is more exact than thousands of rebalancings
		p := j.process()
		paid, err := product.PaidOnFund(c, c.Fund.Value*p.Prepaid(p.Periods(c.Maturity), c.Maturity)/j.discount())
		return design{Name: exact, Value: j.discount() * paid}, err
	}
	rest, err := j.remaining()
	if err != nil {
		return design{}, err
	}
	work := make([]float64, 1+rest.Rows())
	rest.Value(work[:1], work[1:], dynamics.Forwards{Model: j.model, Events: rest.Events})
	return design{Name: exact, Value: work[0]}, nil
}
