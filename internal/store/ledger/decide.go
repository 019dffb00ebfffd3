package ledger

import (
	"database/sql"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Decided is what a call added to the chain, and the new head.
type Decided struct {
	Decisions []Decision  `json:"decisions"`
	Head      record.Hash `json:"head"`
}

// Correct replaces a close, or an earlier correction of it, for every later run.
func (l *Ledger) Correct(c Close, user, reason string) (Decided, error) {
	if !(c.Price > 0) || math.IsInf(c.Price, 0) {
		return Decided{}, fault.Invalid(fmt.Errorf("the price %v is not a positive number: give that of one share as it traded", c.Price))
	}
	c.Symbol = validText(c.Symbol)
	return l.decide(user, reason, func(earlier []Decision) ([]Decision, error) {
		old, found := find(earlier, Corrected, subject{symbol: c.Symbol, date: c.Date})
		if found && old.Close.Price == c.Price {
			return nil, fmt.Errorf("%s has already corrected the close of %s on %s to %v", old.User, c.Symbol, c.Date, c.Price)
		}
		return []Decision{{Kind: Corrected, Close: &c}}, nil
	})
}

// Withdraw takes back the correction that is in force for a close.
func (l *Ledger) Withdraw(symbol string, date market.Date, user, reason string) (Decided, error) {
	return l.decide(user, reason, func(earlier []Decision) ([]Decision, error) {
		old, found := find(earlier, Corrected, subject{symbol: symbol, date: date})
		if !found {
			return nil, fmt.Errorf("no correction of %s on %s is in force: `pannier fixings` lists those that are", symbol, date)
		}
		return []Decision{{Kind: Withdrawn, Close: old.Close}}, nil
	})
}

// Acknowledge records that the data behind each doubt is right as it stands. It records all of them or none.
func (l *Ledger) Acknowledge(doubts []record.Doubt, user, reason string) (Decided, error) {
	return l.decide(user, reason, func(earlier []Decision) (added []Decision, _ error) {
		for _, doubt := range doubts {
			old, found := find(earlier, Acknowledged, subject{doubt: doubt.ID})
			if found {
				return nil, fmt.Errorf("%s has already acknowledged the doubt %s: run the day again to close it", old.User, doubt.ID)
			}
			added = append(added, Decision{Kind: Acknowledged, Doubt: &doubt})
		}
		return added, nil
	})
}

// Reopen takes back the acknowledgement of each doubt. It takes back all of them or none.
func (l *Ledger) Reopen(ids []string, user, reason string) (Decided, error) {
	return l.decide(user, reason, func(earlier []Decision) (added []Decision, _ error) {
		for _, id := range ids {
			old, found := find(earlier, Acknowledged, subject{doubt: id})
			if !found {
				return nil, fmt.Errorf("no acknowledgement of a doubt %q is in force: `pannier doubts` lists those that are", id)
			}
			added = append(added, Decision{Kind: Reopened, Doubt: old.Doubt})
		}
		return added, nil
	})
}

// find returns the last decision on a subject, and whether it is of the given kind.
func find(decisions []Decision, kind DecisionKind, about subject) (Decision, bool) {
	for _, d := range slices.Backward(decisions) {
		if d.subject() == about {
			return d, d.Kind == kind
		}
	}
	return Decision{}, false
}

// A proposal returns the decisions to add after the earlier ones, or the user's mistake.
type proposal func(earlier []Decision) ([]Decision, error)

func (p proposal) on(db querier) ([]Decision, error) {
	earlier, err := readDecisions(db)
	if err != nil {
		return nil, err
	}
	added, err := p(earlier)
	if err != nil {
		return nil, fault.Invalid(err)
	}
	if len(added) == 0 || slices.ContainsFunc(added, func(d Decision) bool { return !d.wellFormed() }) {
		return nil, fault.Invalid(errors.New("a decision must name a symbol and a date, or a doubt"))
	}
	return added, nil
}

// decide signs what is proposed and adds it to the chain, in one transaction.
func (l *Ledger) decide(user, reason string, propose proposal) (Decided, error) {
	if strings.TrimSpace(user) == "" || strings.TrimSpace(reason) == "" {
		return Decided{}, fault.Invalid(errors.New("a decision must say who takes it and why: state --by and --reason"))
	}
	// A trial first, so that a refused decision leaves the ledger in its format.
	if _, err := propose.on(l.db); err != nil {
		return Decided{}, l.explain(err)
	}
	if err := l.withSchemaLock(func() error { return l.migrate(decisionsFormat) }); err != nil {
		return Decided{}, l.explain(err)
	}
	var out Decided
	err := l.update(func(tx *sql.Tx) error {
		added, err := propose.on(tx)
		if err != nil {
			return err
		}
		for _, d := range added {
			e := entry{Kind: string(d.Kind), Close: d.Close, Doubt: d.Doubt}
			e.User, e.Reason = validText(user), validText(reason)
			if out.Head, err = extend(tx, &e); err != nil {
				return err
			}
			out.Decisions = append(out.Decisions, e.decision())
		}
		return nil
	})
	if err != nil {
		return Decided{}, l.explain(err)
	}
	l.noteHead("decision", out.Head)
	return out, nil
}
