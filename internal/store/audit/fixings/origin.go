package fixings

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// addOrigins names the run that first saw each close, and the inputs that held it.
func addOrigins(ctx context.Context, l *ledger.Ledger, run *ledger.Run, all []Fixing) error {
	byDate := map[market.Date][]*Fixing{}
	for i, f := range all {
		if f.Source != resolve.Corrected {
			byDate[f.SeenOn] = append(byDate[f.SeenOn], &all[i])
		}
	}
	if l == nil {
		attribute(byDate[run.Date], run)
		return nil
	}
	for date, fixings := range byDate {
		dates := ledger.Filter{From: date, To: cmp.Or(date, run.Date), Status: []record.Status{record.OK, record.Partial}}
		if date.IsZero() { // the first release did not keep it, so any run since the close may be the one
			dates.From = slices.MinFunc(fixings, func(a, b *Fixing) int { return cmp.Compare(a.Date, b.Date) }).Date
		}
		if err := search(ctx, l, dates, fixings); err != nil {
			return err
		}
	}
	return nil
}

// search gives each fixing to the first of the selected runs that kept the same figure.
func search(ctx context.Context, l *ledger.Ledger, selected ledger.Filter, fixings []*Fixing) error {
	runs, _, err := l.List(selected)
	if err != nil {
		return err
	}
	asked := map[record.Hash]bool{}
	for _, summary := range slices.Backward(runs) {
		if len(fixings) == 0 || ctx.Err() != nil {
			break
		}
		run, err := l.Resolve(summary.ID)
		var seen resolve.Seen
		if err == nil && len(runs) > 1 && !asked[run.Parts.Fixings] {
			asked[run.Parts.Fixings] = true
			seen, err = stored.Seen(run)
		}
		if errors.Is(err, ledger.ErrDamaged) || errors.Is(err, stored.ErrAbsent) {
			return nil // a later run would get the credit for what this one saw
		} else if err != nil {
			return err
		}
		attribute(slices.DeleteFunc(slices.Clone(fixings), func(f *Fixing) bool { return len(runs) > 1 && !holds(seen, f) }), run)
		fixings = slices.DeleteFunc(fixings, func(f *Fixing) bool { return f.SeenIn != "" })
	}
	return ctx.Err()
}

// attribute says of each fixing that a run was the first to see it.
func attribute(fixings []*Fixing, run *ledger.Run) {
	for _, f := range fixings {
		kind := record.HistoryInput
		if f.Source == resolve.Spot {
			kind = record.ChainInput
		}
		f.SeenOn, f.SeenIn = run.Date, run.ID
		f.Inputs = append(inputsOf(run, kind, f.Symbol), inputsOf(run, record.FXInput, f.Symbol)...)
	}
}

// holds compares the source's own figures, since the splits that are undone may differ from run to run.
func holds(seen resolve.Seen, f *Fixing) bool {
	c, ok := keptClose(seen, f.Symbol, f.Date)
	return ok && c.Source == f.Source && cmp.Or(c.Raw, c.Price) == cmp.Or(f.Raw, f.Price)
}

func keptClose(seen resolve.Seen, symbol string, date market.Date) (resolve.Close, bool) {
	closes := seen.Closes[symbol]
	i, ok := slices.BinarySearchFunc(closes, date, func(c resolve.Close, d market.Date) int { return cmp.Compare(c.Date, d) })
	if !ok {
		return resolve.Close{}, false
	}
	return closes[i], true
}

// inputsOf returns the inputs of one kind that a run received for a symbol.
func inputsOf(run *ledger.Run, kind record.InputKind, symbol string) (inputs []record.Input) {
	for _, in := range run.Inputs {
		if in.Kind == kind && in.Symbol == symbol && in.Hash != "" {
			inputs = append(inputs, in)
		}
	}
	return inputs
}
