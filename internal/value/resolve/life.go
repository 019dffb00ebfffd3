package resolve

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/market"
)

// A Life is where a projected policy stands on the valuation date, or where it stood at its maturity.
type Life struct {
	life.State
	// Past is what it did from its value_date to the day on which it was known to be in force. Nobody left in that time.
	Past life.Passage `json:"past"`
	// Since is what was expected of it from then to the valuation date, on the same closes.
	Since life.Passage `json:"since"`
}

// Ended reports whether nothing of the policy is still in force.
func (l *Life) Ended() bool { return l.Since.InForce == 0 }

// Settle runs a checked policy's events on its funds' closes. It had the given state on one day, and was in force on a later one,
// known, which is not after the funds' valuation date. The funds follow the state's holdings.
func Settle(p life.Policy, stated life.State, on, known market.Date, funds []*Fund, withheld life.Withheld) (Life, error) {
	today := funds[0].today
	ended := !p.Maturity.IsZero() && p.Maturity <= today
	grow, err := growthFrom(on, funds, ended)
	if err != nil {
		return Life{}, err
	}
	w := life.NewWalk(p, stated)
	w.Withheld = withheld
	if err := w.Advance(on, known, false, grow); err != nil {
		return Life{}, err
	}
	past := w.Passage
	w.Passage = life.Passage{InForce: past.InForce}
	if err := w.Advance(known, today, true, grow); err != nil {
		return Life{}, err
	}
	if !ended {
		err = toSpots(w.Holdings, funds)
	}
	return Life{w.State, past, w.Passage}, err
}

// Stay is [Settle] for a policy that neither dies nor lapses up to the close of until, which is from on to the funds' valuation date.
// It returns where the policy then stands, and what it did after known. That is nothing if until is the earlier.
func Stay(p life.Policy, stated life.State, on, known, until market.Date, funds []*Fund) (life.State, life.Passage, error) {
	today := funds[0].today
	ended := until < today || !p.Maturity.IsZero() && p.Maturity <= today
	grow, err := growthFrom(on, funds, ended)
	if err != nil {
		return life.State{}, life.Passage{}, err
	}
	w, known := life.NewWalk(p, stated), min(known, until)
	if err := w.Advance(on, known, false, grow); err != nil {
		return life.State{}, life.Passage{}, err
	}
	w.Passage = life.Passage{InForce: w.InForce}
	if err := w.Advance(known, until, false, grow); err != nil || ended {
		return w.State, w.Passage, err
	}
	return w.State, w.Passage, toSpots(w.Holdings, funds)
}

// growthFrom returns what gives the funds' growth between two closes, from a day on. Each answer lasts until the next.
func growthFrom(on market.Date, funds []*Fund, ended bool) (func(from, to market.Date) ([]float64, error), error) {
	for _, f := range funds {
		if err := f.checkValueDate(on); err != nil {
			return nil, fmt.Errorf("fund %s: %w", f.fund.Name, err)
		}
	}
	growth := make([]float64, len(funds))
	return func(from, to market.Date) (_ []float64, err error) {
		for k, f := range funds {
			if growth[k], err = f.growth(from, to, ended); err != nil {
				return nil, fmt.Errorf("fund %s: %w", f.fund.Name, err)
			}
		}
		return growth, nil
	}, nil
}

// toSpots takes holdings from today's closes to the model's spots.
func toSpots(holdings []float64, funds []*Fund) error {
	for k, f := range funds {
		shock, err := f.since(f.today)
		if err != nil {
			return fmt.Errorf("fund %s: %w", f.fund.Name, err)
		}
		holdings[k] *= shock
	}
	return nil
}

// growth returns the fund's from one close to another, after its fee. A policy in force takes it from the legs to today, which
// all share. One that has ended must not rest on any later close.
func (r *Fund) growth(from, to market.Date, ended bool) (float64, error) {
	if ended {
		l := r.roll(from, to, to)
		return l.growth, l.err
	}
	whole, err := r.since(from)
	if err != nil {
		return 0, err
	}
	rest, err := r.since(to)
	return whole / rest, err
}
