// Package doubts sets the doubts that runs have raised beside the acknowledgements on the ledger's chain.
package doubts

import (
	"context"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

// Open is a doubt that was open in a run.
type Open struct {
	record.Doubt
	Run string `json:"run"`
	// Days is its age at the run's date, in calendar days.
	Days int `json:"days"`
	// Acknowledged is set if someone has acknowledged it since. The next run closes it.
	Acknowledged *record.Signature `json:"acknowledged,omitempty"`
}

// In returns a run's doubts, as the run itself knew them.
func In(run record.Run) []Open {
	open := make([]Open, len(run.Doubts))
	for i, d := range run.Doubts {
		open[i] = Open{Doubt: d, Run: run.ID}
		if !d.Since.IsZero() {
			open[i].Days = max(0, int(run.Date-d.Since))
		}
	}
	return open
}

// Of returns a run's doubts, with the acknowledgements that are in force.
func Of(l *ledger.Ledger, run *ledger.Run) ([]Open, error) {
	open := In(run.Run)
	if len(open) == 0 {
		return open, nil
	}
	all, err := l.Acknowledgements()
	for i := range open {
		at := slices.IndexFunc(all, func(a record.Acknowledgement) bool { return a.Doubt == open[i].ID })
		if at >= 0 {
			open[i].Acknowledged = &all[at].Signature
		}
	}
	return open, err
}

// Current returns the doubts of the latest date's last run, and the ids of the runs that it read. A run that failed
// may not have come to every check, so the doubts of the last run with prices are then added to its own.
func Current(l *ledger.Ledger) (open []Open, runs []string, err error) {
	open, runs = []Open{}, []string{}
	for _, statuses := range [][]record.Status{{record.OK, record.Partial, record.Failed}, {record.OK, record.Partial}} {
		last, _, err := l.List(ledger.Filter{Status: statuses, Limit: 1})
		if err != nil {
			return nil, nil, err
		}
		if len(last) == 0 || slices.Contains(runs, last[0].ID) {
			break
		}
		run, err := l.Resolve(last[0].ID)
		if err != nil {
			return nil, nil, err
		}
		more, err := Of(l, run)
		if err != nil {
			return nil, nil, err
		}
		open, runs = append(open, slices.DeleteFunc(more, func(d Open) bool { return Has(open, d.ID) })...), append(runs, run.ID)
	}
	return open, runs, nil
}

// Has reports whether one of the doubts has the given id.
func Has(open []Open, id string) bool {
	return slices.ContainsFunc(open, func(d Open) bool { return d.ID == id })
}

// Find returns the doubt of each id, in the words of the latest run that had it.
func Find(ctx context.Context, l *ledger.Ledger, ids []string) ([]record.Doubt, error) {
	found := make([]record.Doubt, len(ids))
	for run, err := range l.Runs(ctx, ledger.Filter{}) {
		if err != nil {
			return nil, err
		}
		for _, d := range run.Doubts {
			i := slices.Index(ids, d.ID)
			if i >= 0 && found[i].ID == "" {
				found[i] = d
			}
		}
		if !slices.Contains(found, record.Doubt{}) {
			return found, nil
		}
	}
	unknown := ids[slices.Index(found, record.Doubt{})]
	return nil, fault.Invalid(fmt.Errorf("no run has raised a doubt %q: `pannier doubts` lists the open ones with their ids", unknown))
}
