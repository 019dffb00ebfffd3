// Package daily makes the pipeline into the schedule's job.
package daily

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/pipeline"
)

// Job revalues the book of its Runner, whose clock must be set. Calendar and Ledger are those of its settings.
type Job struct {
	Runner   pipeline.Runner
	Calendar *calendar.Calendar
	Ledger   *ledger.Ledger
}

// Run values day. An outage of a feed, or a file that is not there yet, may pass.
func (j Job) Run(ctx context.Context, day market.Date) (run record.Run, passing bool, err error) {
	outcome, err := j.Runner.Run(ctx, day)
	return outcome.Run, outcome.Passing, err
}

// HasData reports whether any of the book's chains for day can be had or, for a book that needs
// none, any close. If the book cannot be read it says yes, so that the run raises that alarm.
func (j Job) HasData(ctx context.Context, day market.Date) bool {
	s, today := j.Runner.Settings, j.Calendar.Today(j.Runner.Now())
	book, _, err := stages.ReadBook(s)
	if err != nil {
		return true
	}
	sources, err := fetch.NewSources(s.Market, j.Runner.Now)
	needs := stages.DemandOf(book, day).Needs(s)
	// A symbol whose own exchange is shut has only older quotes, which do not show that the day's have come.
	needs = slices.DeleteFunc(needs, func(n fetch.Need) bool { return n.Date < day })
	if err != nil || len(needs) == 0 {
		return true
	}
	kind := fetch.History
	if slices.ContainsFunc(needs, func(n fetch.Need) bool { return n.Kind == fetch.Chains }) {
		kind = fetch.Chains
	}
	parser := fetch.NewParser(s.Market)
	// A chain that bears no date, in a file whose name bears none, is only ever today's.
	dated := day == today || strings.Contains(s.Market.Chains, "{date}")
	for _, source := range sources[kind] {
		if kind == fetch.Chains && source.Name() != "files" {
			if day == today || calendar.ChainIsLive(day, j.Runner.Now()) || j.stored(day, source.Name()) {
				return true
			}
			continue
		}
		if slices.ContainsFunc(needs, func(n fetch.Need) bool { return n.Kind == kind && answers(ctx, source, parser, n, dated) }) {
			return true
		}
	}
	return false
}

// answers reports whether source has a chain or a close of the need's own day.
func answers(ctx context.Context, source fetch.Source, parser *fetch.Parser, need fetch.Need, dated bool) bool {
	raws, err := source.Fetch(ctx, need)
	if err != nil {
		return false
	}
	if need.Kind == fetch.Chains {
		chain, _, err := parser.Chain(need, raws)
		return err == nil && (dated || chain.Date == need.Date)
	}
	history, _, err := parser.History(need, raws)
	return err == nil && slices.ContainsFunc(history.Closes, func(c market.Close) bool { return c.Date == need.Date })
}

// stored reports whether some run of day kept a whole chain from a live source.
func (j Job) stored(day market.Date, source string) bool {
	summaries, _, _ := j.Ledger.List(ledger.Filter{From: day, To: day}) // what cannot be read cannot be used
	for _, summary := range summaries {
		run, err := j.Ledger.Resolve(summary.ID)
		if err != nil {
			continue
		}
		whole := map[string]bool{}
		for _, i := range run.Inputs {
			if i.Kind == record.ChainInput && i.Source == source {
				whole[i.Symbol] = i.Error == "" // a failure comes after the replies that it cut short
			}
		}
		if slices.Contains(slices.Collect(maps.Values(whole)), true) {
			return true
		}
	}
	return false
}
