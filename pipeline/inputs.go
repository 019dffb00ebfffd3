package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/fault"
	"github.com/pannier-go/pannier/internal/ledger"
	"github.com/pannier-go/pannier/internal/limit"
	"github.com/pannier-go/pannier/internal/policy"
	"github.com/pannier-go/pannier/internal/record"
	"github.com/pannier-go/pannier/internal/stages"
	"github.com/pannier-go/pannier/internal/stored"
	"github.com/pannier-go/pannier/internal/table"
	"github.com/pannier-go/pannier/market"
)

// document is a file of the book.
type document struct {
	name string
	open func() (io.ReadCloser, error)
}

// readBook takes the book from the files that the settings name.
func (j *job) readBook() (err error) {
	if j.book, j.bookData, err = stages.ReadBook(j.Settings); err != nil {
		return err
	}
	j.bookName = j.Settings.Book
	name := j.book.PoliciesPath(j.bookName)
	if name == "" {
		return nil
	}
	j.policies = document{name, func() (io.ReadCloser, error) { return limit.PolicyFileBytes.Open(name) }}
	if _, err := policy.Open(table.File(name, limit.PolicyFileBytes, limit.Policies), j.Settings.Tables); err != nil {
		return fault.Invalid(fmt.Errorf("%s: cannot read its policies: %w", j.bookName, err))
	}
	return nil
}

// takeBook takes the book from a stored run.
func (j *job) takeBook(old *ledger.Run) (err error) {
	if j.bookName, j.bookData, err = stored.BookFile(old); err != nil {
		return err
	}
	if j.book, err = stored.Book(old); err != nil {
		return err
	}
	j.policies = document{}
	if input, ok := stored.Input(old.Run, record.PoliciesInput); ok {
		j.policies = document{input.Name, func() (io.ReadCloser, error) { return old.Open(input.Hash) }}
	}
	return stages.CheckMethods(j.bookName, j.book.Trades, j.Settings.Price)
}

// takeInputs takes the date and the market data from a stored run, with whatever it took from runs before it.
func (j *job) takeInputs(old *ledger.Run) (err error) {
	if j.earlier, err = stored.Taken(old); err != nil {
		return err
	}
	if err := checkInputs(old); err != nil {
		return err
	}
	j.date = old.Date
	attempts := recordedAttempts(old)
	j.sources = func(need fetch.Need) []fetch.Source {
		var sources []fetch.Source
		for _, r := range attempts[keyOf(need)] {
			sources = append(sources, r)
		}
		if sources == nil {
			lack := fmt.Sprintf("run %s did not fetch this: to fetch it, run with --date %s", old.ID, old.Date)
			return []fetch.Source{&recorded{source: "ledger", failure: lack}}
		}
		return sources
	}
	return nil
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

// chooseSources sets up the sources of the settings. Live chains exist only for
// today, so for another day a live source gives what it gave on that day.
func (j *job) chooseSources(l *ledger.Ledger, today market.Date) error {
	configured, err := fetch.NewSources(j.Settings.Market, j.now)
	if err != nil {
		return fault.Invalid(err)
	}
	j.sources = func(need fetch.Need) []fetch.Source { return configured[need.Kind] }
	if j.date == today || !slices.ContainsFunc(configured[fetch.Chains], isLive) {
		return nil
	}
	kept, err := keptFor(l, j.date)
	if err != nil {
		return err
	}
	var used []string
	chains, unmet := 0, 0
	chosen := map[needKey][]fetch.Source{}
	for _, need := range stages.DemandOf(j.book, j.date).Needs(j.Settings) {
		sources, earlier := slices.Clone(configured[need.Kind]), kept[keyOf(need)]
		for i, source := range sources {
			if at := slices.IndexFunc(earlier, func(r *recorded) bool { return r.source == source.Name() }); at >= 0 && isLive(source) {
				sources[i], used = earlier[at], append(used, earlier[at].run.ID)
			}
		}
		chosen[keyOf(need)] = sources
		if need.Kind == fetch.Chains {
			chains++
			if !slices.ContainsFunc(sources, func(s fetch.Source) bool { return !isLive(s) }) {
				unmet++
			}
		}
	}
	if chains > 0 && unmet == chains {
		return fault.Invalid(fmt.Errorf("%w, and the ledger holds none for %s: read that day's saved files with the files source", fetch.ErrNotToday, j.date))
	}
	if slices.Sort(used); len(used) > 0 {
		j.earlier.Findings = append(j.earlier.Findings,
			fetchFinding(market.Note, "stored-inputs", "the live sources' replies are those stored by run %s", strings.Join(slices.Compact(used), ", ")))
	}
	j.sources = func(need fetch.Need) []fetch.Source { return chosen[keyOf(need)] }
	return nil
}

func isLive(s fetch.Source) bool {
	_, replayed := s.(*recorded)
	return !replayed && (s.Name() == "yahoo" || s.Name() == "treasury")
}

// keptFor returns the whole replies that runs of a date stored: first those of
// the run that the date selects, then the others', newest first.
func keptFor(l *ledger.Ledger, date market.Date) (map[needKey][]*recorded, error) {
	kept := map[needKey][]*recorded{}
	for _, official := range []bool{true, false} {
		runs, _, err := l.List(ledger.Filter{From: date, To: date, Official: official})
		if err != nil {
			return nil, err
		}
		for _, summary := range runs {
			run, err := l.Resolve(summary.ID)
			if err != nil {
				return nil, err
			}
			for key, attempts := range recordedAttempts(run) {
				kept[key] = append(kept[key], slices.DeleteFunc(attempts, func(r *recorded) bool { return r.failure != "" })...)
			}
		}
	}
	return kept, nil
}

type needKey struct {
	kind   record.InputKind
	symbol string
}

func keyOf(need fetch.Need) needKey { return needKey{stages.InputKind(need.Kind), need.Symbol} }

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
