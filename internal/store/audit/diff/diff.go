// Package diff says what differs between two runs: in what went in, in the
// market that was made of it, and in the prices.
package diff

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// Report is the differences between two runs. Figures come largest first, and all else by name.
type Report struct {
	From Side `json:"from"`
	To   Side `json:"to"`
	// Inputs compares the raw files and replies by their content, not by where they came from.
	Inputs   List[Change] `json:"inputs"`
	Settings List[Change] `json:"settings"`
	// Book compares the terms of trades, funds and policy types, the tables of mortality, and the side that the policies are on.
	Book List[Change] `json:"book"`
	// Policies is nil unless both runs have results, and files of policies that differ.
	Policies *Policies    `json:"policies,omitempty"`
	Build    List[Change] `json:"build"`
	// Fits compares how each symbol was fitted, and Calibration the curves that came of it.
	Fits        List[Change] `json:"fits"`
	Calibration List[Move]   `json:"calibration"`
	Correlation List[Move]   `json:"correlation"`
	// Prices is nil unless both runs have results.
	Prices *Prices `json:"prices"`
	// Skipped names what could not be compared, because a run ended before it.
	Skipped []string `json:"skipped,omitempty"`
}

// Side names one of the runs.
type Side struct {
	Run    string        `json:"run"`
	Date   market.Date   `json:"date"`
	Status record.Status `json:"status"`
	// Total is nil for a run without results.
	Total *float64 `json:"total"`
	// Currency is set if the other run is in another.
	Currency string `json:"currency,omitempty"`
}

// Caveat warns of changes in value that mix two currencies. It is empty for runs in one.
func (r Report) Caveat() string {
	if r.From.Currency == r.To.Currency {
		return ""
	}
	return fmt.Sprintf("One run is in %s and the other in %s, so the changes in value mix the two: compare only the prices.",
		r.From.Currency, r.To.Currency)
}

// List holds the first of Count items.
type List[T any] struct {
	Count int `json:"count"`
	Items []T `json:"items"`
}

// add keeps item while it may be among the first top in the given order.
func (l *List[T]) add(item T, top int, order func(a, b T) int) {
	l.Count++
	if l.Items = append(l.Items, item); top > 0 && len(l.Items)/2 >= max(top, 64) {
		l.trim(top, order)
	}
}

func (l *List[T]) trim(top int, order func(a, b T) int) {
	slices.SortStableFunc(l.Items, order)
	if top > 0 && len(l.Items) > top {
		l.Items = l.Items[:top]
	}
	if l.Items == nil {
		l.Items = []T{} // in JSON, null is for a list that was skipped
	}
}

// Runs compares two runs. Each list holds its first top items, or all if top is 0.
// With a top, the memory used does not grow with the number of results.
func Runs(ctx context.Context, from, to *ledger.Run, top int) (Report, error) {
	r := Report{From: sideOf(from), To: sideOf(to)}
	var f fields
	compareInputs(&f, from, to)
	r.Inputs = f.take(top)
	f.compare("build", from.Build, to.Build)
	f.compare("cpu", from.CPU, to.CPU)
	was, is := replay.RevisionsOf(from.Run), replay.RevisionsOf(to.Run)
	for i, stage := range record.Stages {
		f.compare("revision of "+string(stage), was[i].Number, is[i].Number)
	}
	r.Build = f.take(top)

	for _, section := range []struct {
		name    string
		compare func() error
	}{
		{"settings", both(from, to, settingsOf, func(a, b json.RawMessage) {
			f.compare("", a, b)
			r.Settings = f.take(top)
		})},
		{"book", both(from, to, stored.Book, func(a, b book.Book) {
			compareEach(&f, termsOf(a), termsOf(b))
			compareTables(&f, a, b)
			r.Book = f.take(top)
		})},
		{"fits", both(from, to, stored.Calibrated, func(a, b stored.Calibration) {
			compareEach(&f, fitsOf(a), fitsOf(b))
			r.Fits = f.take(top)
		})},
		{"curves", both(from, to, stored.Model, func(a, b market.Model) {
			r.Calibration, r.Correlation = compareModels(a, b, top)
			if a.Currency != b.Currency {
				r.From.Currency, r.To.Currency = a.Currency, b.Currency
			}
		})},
	} {
		if err := section.compare(); errors.Is(err, stored.ErrAbsent) {
			r.Skipped = append(r.Skipped, section.name)
		} else if err != nil {
			return Report{}, err
		}
	}
	if f.err != nil {
		return Report{}, f.err
	}
	if !from.Good() || !to.Good() {
		r.Skipped = append(r.Skipped, "prices")
		return r, nil
	}
	var err error
	if r.Policies, err = comparePolicies(ctx, from, to, top); err != nil {
		return Report{}, err
	}
	r.Prices, err = comparePrices(ctx, from, to, top)
	return r, err
}

// both returns a function that reads the same part of two runs, and compares them.
func both[T any](from, to *ledger.Run, read func(*ledger.Run) (T, error), compare func(a, b T)) func() error {
	return func() error {
		a, err := read(from)
		if err != nil {
			return err
		}
		b, err := read(to)
		if err == nil {
			compare(a, b)
		}
		return err
	}
}

func sideOf(run *ledger.Run) Side {
	side := Side{Run: run.ID, Date: run.Date, Status: run.Status}
	if run.Good() {
		side.Total = &run.Total.Price
	}
	return side
}

// settingsOf returns the settings as they were stored, with no later defaults filled in.
func settingsOf(run *ledger.Run) (settings json.RawMessage, err error) {
	if run.Parts.Settings == "" {
		return nil, stored.ErrAbsent
	}
	err = run.ReadJSON(run.Parts.Settings, &settings)
	return settings, err
}

func compareInputs(f *fields, from, to *ledger.Run) {
	a, b := inputsOf(from), inputsOf(to)
	for _, subject := range union(a, b) {
		if !slices.EqualFunc(a[subject], b[subject], func(x, y record.Input) bool { return x.Hash == y.Hash }) {
			f.changes = append(f.changes, Change{Subject: subject, From: f.encode(describe(a[subject])), To: f.encode(describe(b[subject]))})
		}
	}
}

func inputsOf(run *ledger.Run) map[string][]record.Input {
	inputs := map[string][]record.Input{}
	for _, in := range run.Inputs {
		subject := strings.TrimSpace(string(in.Kind) + " " + in.Symbol)
		inputs[subject] = append(inputs[subject], in)
	}
	return inputs
}

// describe tells a subject's inputs apart in a few words, or is nil if there are none.
func describe(inputs []record.Input) *string {
	var hashes []string
	var size int64
	for _, in := range inputs {
		if in.Hash != "" {
			hashes, size = append(hashes, fmt.Sprintf("%.12s", in.Hash)), size+in.Size
		}
	}
	switch {
	case len(inputs) == 0:
		return nil
	case len(hashes) == 0:
		return new("failed: " + inputs[0].Error)
	case len(hashes) > 1:
		hashes[0] += fmt.Sprintf(" and %d more", len(hashes)-1)
	}
	return new(fmt.Sprintf("%s (%s bytes)", hashes[0], display.Count(size)))
}

func termsOf(b book.Book) map[string]any {
	all := map[string]any{}
	for _, t := range b.Trades {
		all["trade "+t.ID] = t
	}
	for _, fund := range b.Funds {
		all["fund "+fund.Name] = fund
	}
	for _, t := range b.PolicyTypes {
		all["policy type "+t.Name] = t
	}
	all[""] = book.Book{PoliciesWritten: b.PoliciesWritten, PolicyTags: b.PolicyTags}
	return all
}

// fitting is how a symbol's curves were come by.
type fitting struct {
	Method      calibrate.Method     `json:"method,omitempty"`
	Expiries    int                  `json:"expiries"`
	CarriedFrom market.Date          `json:"carried_from,omitzero"`
	Overrides   []calibrate.Override `json:"overrides,omitempty"`
	Refused     string               `json:"refused,omitempty"`
}

func fitsOf(c stored.Calibration) map[string]*fitting {
	all := map[string]*fitting{}
	for _, fit := range c.Quoted() {
		all[fit.Asset.Symbol] = &fitting{Method: fit.Method, Expiries: len(fit.Slices), CarriedFrom: fit.CarriedFrom, Overrides: fit.Overrides}
	}
	for _, m := range c.Missing {
		all[strings.TrimSpace(m.Currency+" "+string(m.Kind))] = &fitting{Refused: m.Cause}
	}
	for _, r := range c.Refused {
		if all[r.Symbol] == nil {
			all[r.Symbol] = &fitting{}
		}
		all[r.Symbol].Refused = r.Cause
	}
	return all
}
