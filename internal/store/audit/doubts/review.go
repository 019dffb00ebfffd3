package doubts

import (
	"slices"

	"github.com/pannier-go/pannier/internal/store/ledger"
)

// Review is the doubts of some runs, with what users have decided.
type Review struct {
	Runs   []string `json:"runs"`
	Doubts []Open   `json:"doubts"`
	// Decisions are the acknowledgements and the corrections of closes, and their reversals, the latest first.
	Decisions []ledger.Decision `json:"decisions"`
}

// ReviewCurrent returns the doubts that are open today, and every decision.
func ReviewCurrent(l *ledger.Ledger) (r Review, err error) {
	if r.Doubts, r.Runs, err = Current(l); err != nil {
		return r, err
	}
	r.Decisions, err = latestFirst(l)
	return r, err
}

// ReviewOf returns a run's doubts, and the decisions taken since it started, which it could not know.
func ReviewOf(l *ledger.Ledger, run *ledger.Run) (r Review, err error) {
	r.Runs = []string{run.ID}
	if r.Doubts, err = Of(l, run); err != nil {
		return r, err
	}
	r.Decisions, err = latestFirst(l)
	r.Decisions = slices.DeleteFunc(r.Decisions, func(d ledger.Decision) bool { return d.Time.Before(run.Started) })
	return r, err
}

func latestFirst(l *ledger.Ledger) ([]ledger.Decision, error) {
	all, err := l.Decisions()
	slices.Reverse(all)
	return append([]ledger.Decision{}, all...), err
}
