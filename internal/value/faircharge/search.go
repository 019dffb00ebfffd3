package faircharge

import (
	"errors"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/price"
)

// ladder is the charges of a first look. The value bends over about 1/term, so the rungs are closest where long policies have their roots.
var ladder = []float64{0, 0.002, 0.005, 0.01, 0.016, 0.025, 0.04, 0.06, 0.09, 0.14, book.HighestYearly}

const (
	// A figure that is sureErrors standard errors from another is taken to differ from it.
	sureErrors = 4
	// Trials around a root reach at least leastReach, and reachShare of the charge, which is more than the ladder's parabola misses by.
	leastReach, reachShare = BasisPoint, 0.02
	// A root is settled once it is within settledShare of its standard error.
	settledShare = 0.05
	// These bound the closer looks at a dip, the passes around a root, and the steps that settle it. One of each is usual.
	mostZooms, mostRounds, mostSteps = 2, 12, 4
)

// A search solves for the charge that some rows share. It is a coroutine, which waits for each pass that it needs.
type search struct {
	Result
	rows   []policy.Row
	effort effort
	// wait returns once last is the pass at charges. It reports false if the work was given up.
	wait    func() bool
	charges []float64
	// curve holds the trials on paths.
	paths int64
	curve curve
	last  pass
}

// solve fills in the result. It yields the search whenever that needs a pass.
func (s *search) solve(yield func(*search) bool) {
	s.wait = func() bool { return yield(s) }
	if err := s.find(); err != nil {
		s.Error = err.Error()
	}
}

func (s *search) find() error {
	r, found, err := s.locate()
	switch {
	case err != nil:
		return err
	case !found:
		return s.shortfall()
	case r.charge == 0 && s.curve[0].Value < 0:
		return errors.New("its counts have both signs, and leave it worth less than nothing with no charge: solve for one policy at a time")
	}
	s.PathLimit = s.effort.stated == 0 && r.samplingError() > nearEnough*s.effort.aim(r.charge)
	s.Fair, err = s.settle(r)
	return err
}

// locate takes more paths, and trials closer to the root, until neither is needed.
func (s *search) locate() (r root, found bool, err error) {
	s.paths = s.effort.first
	r, found, err = s.scan()
	for round := 0; err == nil && round < mostRounds; round++ {
		if paths := s.nextPaths(r, found); paths != s.paths {
			s.paths, s.curve = paths, nil
		} else if !found || r.high-r.low <= 2*reach(r) {
			break
		}
		if found {
			r, found, err = s.around(r)
		} else {
			r, found, err = s.scan()
		}
	}
	return r, found, err
}

// nextPaths returns those that a root needs, or else those that could tell whether the best charge is enough.
func (s *search) nextPaths(r root, found bool) int64 {
	aim := s.effort.aim(r.charge)
	excess := r.samplingError() / aim
	if !found {
		best := s.curve.best()
		excess = sureErrors * best.StdErr() / best.Value
	}
	return s.effort.next(s.paths, s.effort.affordable(&s.last, aim), excess)
}

// scan looks for the lowest root among all charges.
func (s *search) scan() (_ root, found bool, _ error) {
	err := s.try(ladder...)
	for zoom := 0; err == nil && zoom < mostZooms; zoom++ {
		err = s.try(s.curve.dips()...)
	}
	r, found := s.curve.root()
	return r, found, err
}

// reach returns how far from a root that of other draws may be.
func reach(r root) float64 {
	return max(leastReach, reachShare*r.charge, min(sureErrors*r.samplingError(), r.charge/2))
}

// around looks for the root near where it was last seen, and then everywhere.
func (s *search) around(last root) (_ root, found bool, _ error) {
	by := reach(last)
	low := max(min(last.charge-by, book.HighestYearly-2*by), 0)
	if err := s.try(low, low+by, low+2*by); err != nil {
		return root{}, false, err
	}
	if r, found := s.curve.root(); found {
		return r, true, nil
	}
	return s.scan()
}

// try adds some charges to the curve.
func (s *search) try(charges ...float64) error {
	if charges = s.curve.untried(charges); charges == nil {
		return nil
	}
	if err := s.pass(charges...); err != nil {
		return err
	}
	s.curve = s.curve.with(charges, s.last.values)
	return nil
}

func (s *search) pass(charges ...float64) error {
	before := s.Priced
	s.charges = charges
	if !s.wait() {
		return errors.New("the work was given up")
	}
	p := &s.last
	s.Priced, s.Unpriced, s.Paths = p.priced, p.unpriced, p.paths
	switch {
	case p.priced == 0 && p.unpriced > 0:
		return errors.New("no row of it in force has a price: correct the faults that the other findings name")
	case p.priced == 0 && s.ID != "":
		return errors.New("it has ended, so there is nothing left to charge")
	case p.priced == 0:
		return errors.New(noneInForce)
	case p.fault != "":
		return errors.New(p.fault)
	case s.curve != nil && p.priced != before:
		return errors.New("some of its rows have a price only at some charges: check their amounts, and the vols")
	case p.count == 0:
		return errors.New("its counts sum to 0: correct them, or solve for one policy at a time")
	}
	return nil
}

// hasNews reports whether the pass that it is about to take is its first, or has other rows without a price.
func (s *search) hasNews() bool { return s.Priced == 0 || s.Unpriced != s.last.unpriced }

// settle values the rows at a root, and steps along its slope until they are worth nothing. Any value that is left counts as error.
func (s *search) settle(r root) (*Fair, error) {
	for step := 1; ; step++ {
		if err := s.pass(r.charge); err != nil {
			return nil, err
		}
		r.Estimate = s.last.values[0]
		if step == mostSteps || r.inCharge(r.Value) <= max(settledShare*r.inCharge(r.StdErr()), leastError) {
			break
		}
		r.charge = min(max(r.charge+math.Copysign(r.inCharge(r.Value), r.Value), r.low), r.high)
	}
	stdErr := r.inCharge(math.Hypot(r.StdErr(), r.Value))
	low, high := price.Estimate{Value: r.charge, Residual: stdErr}.Interval()
	f := &Fair{Charge: r.charge, StdErr: stdErr, Interval: [2]float64{max(low, 0), high}, Slope: r.slope}
	for k, part := range s.last.parts.Each() {
		*f.Parts.Each()[k], *f.PartsStdErr.Each()[k] = part.Value, part.StdErr()
	}
	return f, nil
}

// shortfall says what the best charge leaves.
func (s *search) shortfall() error {
	best := s.curve.best()
	s.Best = &Best{best.charge, best.Value, best.StdErr()}
	why := fmt.Sprintf("no charge up to %g%% a year pays for the claims: the best, %s, leaves %s ± %s of them unpaid",
		100*book.HighestYearly, inBasisPoints(best.charge), display.Money(best.Value), display.Error(&s.Best.StdErr))
	if best.Value < sureErrors*best.StdErr() {
		why += ", which may be noise: state more --paths"
	}
	return errors.New(why)
}

func inBasisPoints(charge float64) string { return display.Fixed(charge/BasisPoint, 0) + " bp" }
