package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Sources lists where to try for a need, first choice first.
type Sources func(fetch.Need) []fetch.Source

// StoredSources returns sources that answer each need just as those of a stored run did.
func StoredSources(run *ledger.Run) (Sources, error) {
	if err := checkInputs(run); err != nil {
		return nil, err
	}
	attempts := recordedAttempts(run)
	return func(need fetch.Need) []fetch.Source {
		var sources []fetch.Source
		for _, r := range attempts[keyOf(need)] {
			sources = append(sources, r)
		}
		if sources == nil {
			lack := fmt.Sprintf("run %s did not fetch this: to fetch it, run with --date %s", run.ID, run.Date)
			return []fetch.Source{&recorded{source: "ledger", failure: lack}}
		}
		return sources
	}, nil
}

// checkInputs makes a damaged input an error of the ledger, and not a gap in the market.
func checkInputs(run *ledger.Run) error {
	checked := map[record.Hash]bool{"": true}
	for _, input := range run.Inputs {
		if checked[input.Hash] {
			continue
		}
		checked[input.Hash] = true
		if err := run.Check(input.Hash); err != nil {
			return fmt.Errorf("the input %s of run %s: %w", input.Name, run.ID, err)
		}
	}
	return nil
}

// PastSources returns the sources for a day other than today, and the runs that they draw on.
// A live source gives what it gave on that day. If nothing is stored it is asked, which for a chain serves only until the next trading day.
// The error is [fetch.ErrNotToday] if that leaves no source for any chain.
func PastSources(
	l *ledger.Ledger, configured fetch.Sources, needs []fetch.Need, date market.Date, now time.Time,
) (_ Sources, runs []string, err error) {
	if !slices.ContainsFunc(configured[fetch.Chains], isLive) {
		return configured.For, nil, nil
	}
	// A run on a day without trading needs the data of an earlier day, which that day's runs may have stored.
	dates := []market.Date{date}
	for _, need := range needs {
		if !slices.Contains(dates, need.Date) {
			dates = append(dates, need.Date)
		}
	}
	kept := map[needKey][]*recorded{}
	for _, d := range dates {
		if err := addKept(kept, l, d); err != nil {
			return nil, nil, err
		}
	}
	chains, unmet := 0, 0
	choose := func(need fetch.Need) (sources []fetch.Source, runs []string) {
		// A symbol whose exchange was shut brings in an earlier day's runs, which must not serve for the others.
		oldest := need.Date
		if !isOfSymbol(need) {
			oldest = min(oldest, date)
		}
		earlier := slices.DeleteFunc(slices.Clone(kept[keyOf(need)]), func(r *recorded) bool { return r.run.Date < oldest })
		sources = slices.Clone(configured.For(need))
		for i, source := range sources {
			if at := slices.IndexFunc(earlier, func(r *recorded) bool { return r.source == source.Name() }); at >= 0 && isLive(source) {
				sources[i], runs = earlier[at], append(runs, earlier[at].run.ID)
			}
		}
		return sources, runs
	}
	for _, need := range needs {
		sources, drawnOn := choose(need)
		runs = append(runs, drawnOn...)
		if need.Kind == fetch.Chains {
			chains++
			if !slices.ContainsFunc(sources, func(s fetch.Source) bool { return !isLive(s) }) {
				unmet++
			}
		}
	}
	if chains > 0 && unmet == chains && !calendar.ChainIsLive(date, now) {
		return nil, nil, fault.Invalid(fmt.Errorf("%w, and the ledger holds none for %s: read that day's saved files with the files source", fetch.ErrNotToday, date))
	}
	// A symbol's source may name a currency that adds to the needs.
	return func(need fetch.Need) []fetch.Source {
		sources, _ := choose(need)
		return sources
	}, sortedSet(runs), nil
}

func isLive(s fetch.Source) bool {
	_, replayed := s.(*recorded)
	return !replayed && slices.Contains([]string{"yahoo", "tradier", "treasury", "ecb"}, s.Name())
}

// addKept adds the whole replies that runs of a date stored: first those of
// the run that the date selects, then the others', newest first.
func addKept(kept map[needKey][]*recorded, l *ledger.Ledger, date market.Date) error {
	for _, official := range []bool{true, false} {
		runs, _, err := l.List(ledger.Filter{From: date, To: date, Official: official})
		if err != nil {
			return err
		}
		for _, summary := range runs {
			run, err := l.Resolve(summary.ID)
			if err != nil {
				return err
			}
			for key, attempts := range recordedAttempts(run) {
				kept[key] = append(kept[key], slices.DeleteFunc(attempts, func(r *recorded) bool { return r.failure != "" })...)
			}
		}
	}
	return nil
}

type needKey struct {
	kind   record.InputKind
	symbol string
}

func keyOf(need fetch.Need) needKey { return needKey{InputKind(need.Kind), need.Symbol} }

// recorded is a source that answers one need just as it did in a stored run.
type recorded struct {
	run     *ledger.Run
	source  string
	inputs  []record.Input
	failure string
}

// recordedAttempts returns, for each need, the sources that the run tried, in order.
func recordedAttempts(run *ledger.Run) map[needKey][]*recorded {
	all := map[needKey][]*recorded{}
	for _, input := range run.Inputs {
		key := needKey{input.Kind, input.Symbol}
		if n := len(all[key]); n == 0 || all[key][n-1].source != input.Source {
			all[key] = append(all[key], &recorded{run: run, source: input.Source})
		}
		if r := all[key][len(all[key])-1]; input.Error != "" {
			r.failure = input.Error
		} else {
			r.inputs = append(r.inputs, input)
		}
	}
	return all
}

func (r *recorded) Name() string { return r.source }

func (r *recorded) Fetch(context.Context, fetch.Need) ([]fetch.Raw, error) {
	var raws []fetch.Raw
	for _, input := range r.inputs {
		data, err := r.run.ReadFile(input.Hash)
		if err != nil {
			return raws, err
		}
		raws = append(raws, fetch.Raw{Name: input.Name, Data: data})
	}
	if r.failure != "" {
		return raws, errors.New(r.failure)
	}
	return raws, nil
}
