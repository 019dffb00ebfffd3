package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/market"
)

// Date returns the day to check: that of the settings, else the exchange's last trading day.
func Date(s config.Settings, now time.Time) (market.Date, error) {
	days, err := calendar.New(s.Calendar)
	if err != nil || !s.Date.IsZero() {
		return s.Date, err
	}
	return days.OnOrBefore(days.Today(now)), nil
}

// Sources asks every source, fallbacks too, for what d needs. A source that
// fails is a problem only if no other has the data.
func Sources(ctx context.Context, s config.Settings, d stages.Demand, now func() time.Time) ([]Check, error) {
	sources, err := fetch.NewSources(s.Market, now)
	if err != nil {
		return nil, err
	}
	p := prober{settings: s, parser: fetch.NewParser(s.Market, s.Splits...), now: now, currencies: map[string]string{}}
	var checks []Check
	for _, f := range stages.Unused(d, s) {
		checks = append(checks, check("settings", Warning, "%s: %s", f.Symbol, f.Message))
	}
	// A symbol's source may state its currency, so the symbols are read first, though they are listed last.
	var ofSymbols []Check
	for _, needs := range byKind(d.Needs(s), fetch.Chains, fetch.Surface, fetch.History) {
		ofSymbols = append(ofSymbols, p.check(ctx, sources.For(needs[0]), needs, d)...)
	}
	d = d.In(s, p.currencies)
	for _, needs := range byKind(d.Needs(s), fetch.Rates, fetch.FX, fetch.Swaptions, fetch.RateHistory) {
		checks = append(checks, p.check(ctx, sources.For(needs[0]), needs, d)...)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return append(checks, ofSymbols...), nil
}

// byKind groups the needs that share their sources: those of one kind, except that each currency's curve has its own.
func byKind(needs []fetch.Need, kinds ...fetch.Kind) (groups [][]fetch.Need) {
	for _, kind := range kinds {
		of := slices.DeleteFunc(slices.Clone(needs), func(n fetch.Need) bool { return n.Kind != kind })
		switch {
		case kind == fetch.Rates || kind == fetch.RateHistory:
			groups = slices.AppendSeq(groups, slices.Chunk(of, 1))
		case len(of) > 0:
			groups = append(groups, of)
		}
	}
	return groups
}

// check tries each source for needs of one kind.
func (p prober) check(ctx context.Context, sources []fetch.Source, needs []fetch.Need, d stages.Demand) (checks []Check) {
	var trials []trial
	lacking := map[fetch.Need]int{}
	for _, source := range sources {
		t := p.try(ctx, source, needs)
		for _, f := range t.failures {
			lacking[f.need]++
		}
		trials = append(trials, t)
	}
	fatal := func(n fetch.Need) bool { return lacking[n] == len(trials) && d.Requires(n, p.settings) }
	for _, t := range trials {
		checks = append(checks, t.checks(needs[0].Kind, d.Date, fatal)...)
	}
	return checks
}

// trial is what one source made of the needs of one kind.
type trial struct {
	source   string
	read     []string // symbols
	accruing []string // bond funds without closes
	failures []failure
	doubts   []market.Finding
}

type failure struct {
	need fetch.Need
	err  error
}

// longestClosure is the most days in a row for which an exchange is ordinarily shut.
const longestClosure = 5

type prober struct {
	settings config.Settings
	parser   *fetch.Parser
	now      func() time.Time
	// currencies holds the currency that sources state for each symbol.
	currencies map[string]string
}

func (p prober) try(ctx context.Context, source fetch.Source, needs []fetch.Need) trial {
	t := trial{source: source.Name()}
	for _, n := range needs {
		found, err := p.read(ctx, source, n)
		if errors.Is(err, fetch.ErrMissing) && n.Kind == fetch.History && p.settings.Calibrate.Symbol(n.Symbol).Duration != nil {
			t.accruing = append(t.accruing, n.Symbol)
			continue
		}
		if err != nil {
			t.failures = append(t.failures, failure{n, err})
			continue
		}
		t.read = append(t.read, n.Symbol)
		t.doubts = append(t.doubts, slices.DeleteFunc(found, func(f market.Finding) bool { return f.Severity == market.Note })...)
		// A live chain takes a request for each expiry, and one shows that the session works.
		if n.Kind == fetch.Chains && t.source != "files" {
			break
		}
	}
	return t
}

func (p prober) read(ctx context.Context, source fetch.Source, n fetch.Need) (found []market.Finding, err error) {
	if n.Kind == fetch.Chains && source.Name() != "files" {
		return p.readLiveChain(ctx, source, n)
	}
	raws, err := source.Fetch(ctx, n)
	if err != nil {
		return nil, err
	}
	switch n.Kind {
	case fetch.Chains:
		var chain market.Chain
		if chain, found, err = p.parser.Chain(n, raws); err == nil && stages.Wiped(chain) {
			err = errors.New("nearly all of its bids are zero, as they are overnight: take the chain in trading hours or just after")
		}
		p.noteCurrency(n.Symbol, chain.Currency)
	case fetch.History:
		var h market.History
		if h, found, err = p.parser.History(n, raws); err == nil && h.Closes[len(h.Closes)-1].Date < n.Date-longestClosure {
			found = append(found, market.Finding{Severity: market.Warning, Symbol: n.Symbol,
				Message: fmt.Sprintf("the last close is of %s: bring the closes up to date", h.Closes[len(h.Closes)-1].Date)})
		}
		p.noteCurrency(n.Symbol, h.Currency)
	case fetch.Surface:
		_, err = stages.ReadGrid(p.settings, n, raws)
	case fetch.Rates:
		_, found, err = p.parser.Yields(n, raws)
	case fetch.FX:
		_, found, err = p.parser.ExchangeRates(n, raws)
	case fetch.Swaptions:
		_, found, err = stages.ReadSwaptions(p.settings, n, raws)
	case fetch.RateHistory:
		var past []market.Yields
		if past, found, err = p.parser.YieldHistory(n, raws); len(past) == 1 {
			found = append(found, market.Finding{Severity: market.Warning, Symbol: n.Symbol,
				Message: "there is only one curve, so past short rates are taken from it, and the rate's correlations cannot be estimated"})
		}
	}
	return found, err
}

func (p prober) noteCurrency(symbol, stated string) {
	p.currencies[symbol] = cmp.Or(p.currencies[symbol], stated)
}

// readLiveChain checks the source as it is now, whatever the date. Outside
// trading hours its quotes are old or wiped, which is no fault of the set-up.
func (p prober) readLiveChain(ctx context.Context, source fetch.Source, n fetch.Need) ([]market.Finding, error) {
	nyse, err := calendar.New(calendar.Defaults())
	if err != nil {
		return nil, err
	}
	today := nyse.Today(p.now())
	n.Date = today
	raws, err := source.Fetch(ctx, n)
	if err != nil {
		return nil, err
	}
	var first error
	for ; n.Date >= today-longestClosure; n.Date-- {
		chain, found, err := p.parser.Chain(n, raws)
		if err == nil && (n.Date != today || stages.Wiped(chain)) {
			found = append(found, market.Finding{Severity: market.Warning, Symbol: n.Symbol,
				Message: fmt.Sprintf("the source works, but its quotes are those of %s or have no bids: run in trading hours or just after", n.Date)})
		}
		if err == nil {
			return found, nil
		}
		if first == nil {
			first = err
		}
	}
	return nil, first
}

func (t trial) checks(kind fetch.Kind, date market.Date, fatal func(fetch.Need) bool) (checks []Check) {
	add := func(status Status, symbols []string, message string) {
		if symbols[0] != "" {
			message = list(symbols) + ": " + message
		}
		checks = append(checks, Check{string(kind), t.source, status, message})
	}
	if len(t.read) > 0 && kind == fetch.Chains && t.source != "files" {
		add(OK, t.read, "read as a sample")
	} else if len(t.read) > 0 {
		add(OK, t.read, "read for "+date.String())
	}
	if len(t.accruing) > 0 {
		add(OK, t.accruing, "no closes, which a bond fund can do without")
	}
	// The gravest come first, since only a few are spelt out.
	for _, status := range []Status{Problem, Warning} {
		failures := slices.DeleteFunc(slices.Clone(t.failures), func(f failure) bool { return fatal(f.need) != (status == Problem) })
		var rest []string
		for i, f := range failures {
			if i < mostListed {
				add(status, []string{f.need.Symbol}, f.err.Error())
			} else {
				rest = append(rest, f.need.Symbol)
			}
		}
		if rest != nil {
			add(status, rest, "these failed too")
		}
	}
	var messages []string
	symbols := map[string][]string{}
	for _, f := range t.doubts {
		if symbols[f.Message] == nil {
			messages = append(messages, f.Message)
		}
		symbols[f.Message] = append(symbols[f.Message], f.Symbol)
	}
	for _, message := range messages {
		add(Warning, symbols[message], message)
	}
	return checks
}

func list(symbols []string) string {
	if len(symbols) > mostListed {
		return fmt.Sprintf("%s and %d more", strings.Join(symbols[:mostListed], ", "), len(symbols)-mostListed)
	}
	return strings.Join(symbols, ", ")
}
