package stages

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/input/volgrid"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// Gatherer fetches and reads market data.
type Gatherer struct {
	Settings config.Settings
	Sources  Sources
	// Keep, if set, stores each file or reply before it is read.
	Keep func([]byte) (record.Hash, error)
	// Earlier is what the data is checked against besides itself. It may be empty.
	Earlier stored.Earlier
	// Progress, if set, is told as each need is settled.
	Progress func(done, total int64)
}

// Quotes is the market data of one date.
type Quotes struct {
	Yields market.Yields
	// Chains and Histories are by symbol. The histories list the settings' splits too.
	Chains    map[string]market.Chain
	Histories map[string]market.History
	// Exchange holds, by code, the prices of one unit of each foreign currency in the run's. ForeignYields holds their curves.
	Exchange      map[string]market.History
	ForeignYields map[string]market.Yields
	// PastYields holds earlier curves, oldest first, by code or under "" for the run's. It has only those that are needed.
	PastYields map[string][]market.Yields
	// Currencies holds the unit that each symbol is quoted in, such as USD or GBp, unless that is the run's currency.
	Currencies map[string]string
	// grids are the stated surfaces, by symbol.
	grids map[string]volgrid.Grid
	// swaptions are the vols that the rate model is fitted to.
	swaptions []calibrate.Swaption
	// Gaps are the needs that no source met.
	Gaps []Gap
	// From names the source that met each of the others.
	From map[fetch.Need]string
	// Passing is set if a required need went unmet for a cause that may pass.
	Passing  bool
	Inputs   []record.Input
	Findings []market.Finding
	reconciled
	// later holds, by symbol, what later sources gave for the holes of its history.
	later map[string][]laterCloses
}

// Gap is a need that no source met.
type Gap struct {
	Need  fetch.Need
	Cause string
	// Absent is set if no source had even a file or a reply to read.
	Absent bool
	// unlisted is set if each source that had a file or a reply had nothing of the symbol in it.
	unlisted bool
}

// Gap returns why there is no data of a kind for symbol, or "" if there is some.
func (q Quotes) Gap(kind fetch.Kind, symbol string) string {
	for _, g := range q.Gaps {
		if g.Need.Kind == kind && g.Need.Symbol == symbol {
			return g.Cause
		}
	}
	return ""
}

// InputKind returns the name under which a kind of data is recorded.
func InputKind(kind fetch.Kind) record.InputKind {
	if kind == fetch.Chains {
		return record.ChainInput
	}
	return record.InputKind(kind)
}

// Gather tries every need, so that all gaps are known at once. It fails only if ctx ends or
// Keep does, or a symbol is spelt like a currency; the inputs kept by then are still returned.
func (g Gatherer) Gather(ctx context.Context, d Demand) (Quotes, error) {
	asked, d := d, d.In(g.Settings, nil)
	q := Quotes{
		Chains: map[string]market.Chain{}, Histories: map[string]market.History{}, From: map[fetch.Need]string{},
		Exchange: map[string]market.History{}, ForeignYields: map[string]market.Yields{}, PastYields: map[string][]market.Yields{},
		later: map[string][]laterCloses{}, grids: map[string]volgrid.Grid{},
	}
	if err := d.checkNames(g.Settings); err != nil {
		return q, err
	}
	needs := d.Needs(g.Settings)
	h := hunt{Gatherer: g, parser: fetch.NewParser(g.Settings.Market, g.Settings.Splits...), total: len(needs)}
	// A symbol's source may state its currency, so which curves are needed is known only once those have been read.
	if hasCurrencies(g.Settings) {
		needs = slices.DeleteFunc(needs, func(n fetch.Need) bool { return !isOfSymbol(n) })
	}
	searches, err := h.search(ctx, needs)
	refuseShared(needs, searches)
	if err == nil && hasCurrencies(g.Settings) {
		stated := statedCurrencies(needs, searches)
		d, q.Currencies = asked.In(g.Settings, stated), d.quotedIn(g.Settings, stated)
		q.Findings = d.assumedCurrencies(g.Settings, stated)
		later := d.marketNeeds(g.Settings)
		h.total = len(needs) + len(later)
		var more []search
		more, err = h.search(ctx, later)
		needs, searches, err = append(later, needs...), append(more, searches...), cmp.Or(err, d.checkNames(g.Settings))
	}
	for i, s := range searches {
		q.Inputs = append(q.Inputs, s.inputs...)
		if err == nil {
			q.add(needs[i], s, d.Requires(needs[i], g.Settings), g.Settings)
		}
	}
	if err == nil {
		err = g.reconcile(&q, d)
	}
	return q, err
}

// A hunt is the searches of one gathering.
type hunt struct {
	Gatherer
	parser *fetch.Parser
	done   atomic.Int64
	total  int
}

func (h *hunt) search(ctx context.Context, needs []fetch.Need) ([]search, error) {
	searches := make([]search, len(needs))
	return searches, parallel.For(ctx, h.Settings.Workers, len(needs), func(ctx context.Context, i int) error {
		err := searches[i].run(ctx, h.Gatherer, h.parser, needs[i])
		if h.Progress != nil {
			h.Progress(h.done.Add(1), int64(h.total))
		}
		return err
	})
}

// statedCurrencies returns the currency that each symbol's chain states, or else its history.
func statedCurrencies(needs []fetch.Need, searches []search) map[string]string {
	stated := map[string]string{}
	for i, s := range searches {
		if symbol := needs[i].Symbol; s.found != nil {
			stated[symbol] = cmp.Or(s.found.chain.Currency, stated[symbol], s.found.history.Currency)
		}
	}
	return stated
}

// refuseShared takes a file that names no symbol away from each symbol that shares it with another: it can be only one's.
func refuseShared(needs []fetch.Need, searches []search) {
	readers := map[string]int{}
	for _, s := range searches {
		if s.found != nil {
			readers[s.found.file]++
		}
	}
	for i := range searches {
		s := &searches[i]
		if s.found != nil && readers[s.found.file] > 1 && slices.ContainsFunc(s.found.findings, func(f market.Finding) bool { return f.Code == "unnamed-file" }) {
			s.failures = append(s.failures, fmt.Sprintf("%s: %s names no symbol, so it cannot serve several: put {symbol} in market.%s, or add a symbol column", s.found.source, s.found.file, needs[i].Kind))
			s.found = nil
		}
	}
}

var nouns = map[fetch.Kind]string{
	fetch.Chains: "option chain", fetch.History: "closes", fetch.Rates: "rate curve", fetch.Surface: "surface",
	fetch.FX: "exchange rate", fetch.RateHistory: "past rate curves", fetch.Swaptions: "swaption vols",
}

func (q *Quotes) add(need fetch.Need, s search, required bool, settings config.Settings) {
	finding := func(severity market.Severity, code, message string) {
		q.Findings = append(q.Findings, market.Finding{Stage: "fetch", Severity: severity, Code: code, Symbol: need.Symbol, Message: message})
	}
	failures := strings.Join(s.failures, "; ")
	if s.found == nil {
		cause := fmt.Sprintf("no %s: %s", nouns[need.Kind], failures)
		q.Gaps = append(q.Gaps, Gap{need, cause, !s.answered, !s.faulty})
		switch {
		case required:
			q.Passing = q.Passing || s.passing
			finding(market.Failure, "missing-data", cause)
		case need.Kind == fetch.Chains:
			finding(market.Note, "missing-data", cause+"; its close gives the spot instead, and the settings its yield and any vols")
		case need.Kind == fetch.History && isBondFund(need.Symbol, settings):
			finding(market.Note, "missing-data", cause+"; a bond fund can do without them")
		case !isOfSymbol(need):
			finding(market.Note, "missing-data", cause)
		default:
			finding(market.Note, "missing-data", cause+"; no contract needs them, but only the settings can now tell of a split")
		}
		return
	}
	q.From[need] = s.found.source
	if s.found.rank > 0 {
		finding(market.Warning, "fallback-source", fmt.Sprintf("took the %s from %s, since %s", nouns[need.Kind], s.found.source, failures))
	}
	for _, f := range s.found.findings {
		if isOfSymbol(need) || !slices.Contains(q.Findings, f) { // one file serves for a curve and its past
			q.Findings = append(q.Findings, f)
		}
	}
	switch need.Kind {
	case fetch.Chains:
		q.Chains[need.Symbol] = s.found.chain
	case fetch.History:
		q.Histories[need.Symbol], q.later[need.Symbol] = s.found.history, s.found.later
	case fetch.Surface:
		q.grids[need.Symbol] = s.found.grid
	case fetch.Rates:
		if need.Symbol == "" {
			q.Yields = s.found.yields
		} else {
			q.ForeignYields[need.Symbol] = s.found.yields
		}
	case fetch.FX:
		q.Exchange[need.Symbol] = s.found.history
	case fetch.RateHistory:
		q.PastYields[need.Symbol] = s.found.pastYields
	case fetch.Swaptions:
		q.swaptions = s.found.swaptions
	}
}

// Wiped reports whether under a tenth of a chain has a bid, as happens overnight.
func Wiped(chain market.Chain) bool {
	bids := 0
	for _, q := range chain.Quotes {
		if q.Bid > 0 {
			bids++
		}
	}
	return 10*bids < len(chain.Quotes)
}
