package site

import (
	"errors"
	"strings"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// search looks for runs by id or date, and for everything else in one run: by default the latest that has prices.
func (s *Site) search(r *request) (answer, error) {
	at := r.paging()
	if r.err != nil {
		return answer{}, r.err
	}
	run, err := s.runOrNewest(r, r.query.Get("run"))
	if err != nil {
		return answer{}, err
	}
	r.show(run, "run")
	found := report.Found{
		Query: strings.TrimSpace(r.query.Get("q")), Run: run.ID,
		Runs: []string{}, Symbols: []string{}, Funds: []string{}, PolicyTypes: []string{}, Contracts: []ledger.Match{},
	}
	if found.Query != "" {
		err = errors.Join(s.findRuns(r, &found), findNames(run, &found), findContracts(run, &found, at.Offset))
	}
	return answer{json: found, page: func() (report.Page, error) { return report.Search(found, at), nil }}, err
}

func (s *Site) findRuns(r *request, f *report.Found) error {
	if date, err := market.ParseDate(f.Query); err == nil {
		runs, _, err := s.ledger.List(ledger.Filter{From: date, To: date})
		for _, run := range runs {
			f.Runs = append(f.Runs, run.ID)
		}
		return err
	}
	run, err := s.resolve(r, f.Query)
	if errors.Is(err, ledger.ErrNotFound) {
		return nil
	} else if err == nil {
		f.Runs = append(f.Runs, run.ID)
	}
	return err
}

func holds(s, part string) bool { return strings.Contains(strings.ToLower(s), strings.ToLower(part)) }

// findNames looks among a run's symbols, funds and policy types.
func findNames(run *ledger.Run, f *report.Found) error {
	add := func(found *[]string, name string) {
		if holds(name, f.Query) {
			*found = append(*found, name)
		}
	}
	model, err := stored.Model(run)
	if err != nil && !errors.Is(err, stored.ErrAbsent) {
		return err
	}
	for _, a := range model.Assets {
		add(&f.Symbols, a.Symbol)
	}
	if policiesIn(run) == 0 {
		return nil
	}
	b, err := stored.Book(run)
	for _, fund := range b.Funds {
		add(&f.Funds, fund.Name)
	}
	for _, t := range b.PolicyTypes {
		add(&f.PolicyTypes, t.Name)
	}
	return err
}

func findContracts(run *ledger.Run, f *report.Found, offset int) error {
	matches, total, err := run.Search(f.Query, offset+report.PageRows)
	if err != nil {
		return err
	}
	tagged, err := findByTag(run, f.Query)
	matches = append(matches, tagged...)
	matches = matches[min(offset, len(matches)):min(offset+report.PageRows, len(matches))]
	f.Contracts, f.Total = append(f.Contracts, matches...), total+len(tagged)
	return err
}

// findByTag returns the trades with a tag, written key=value, that holds part in any case. It leaves out those whose ids do.
func findByTag(run *ledger.Run, part string) (matches []ledger.Match, err error) {
	if run.Parts.Subtotals == "" || run.Count() == policiesIn(run) {
		return nil, nil
	}
	position := 0
	for r, err := range run.Trades() {
		if err != nil {
			return nil, err
		}
		if holds(r.Tags.String(), part) && !holds(r.ID, part) {
			matches = append(matches, ledger.Match{ID: r.ID, Position: position})
		}
		position++
	}
	return matches, nil
}
