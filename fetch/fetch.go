// Package fetch gets option chains, closes, rate curves and exchange rates from
// files, Yahoo Finance, Tradier, the US Treasury and the ECB, and reads them into [market] values.
//
// Getting and reading are separate steps, so that the bytes can be stored in
// between. A [Source] returns what it found as it found it; a [Parser] reads
// those bytes by their content, with no file, clock or network.
//
// Files here are named for what they read: chain* for option chains, close* and
// crsp* for closes, fx* for exchange rates, split* for a history's splits, record* for tables in JSON, and
// *body for a vendor's reply. Rate curves are read in internal/curves, and
// currencies' pairs are inverted, crossed and checked in internal/exchange.
package fetch

import (
	"context"
	"errors"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/exchange"
	"github.com/pannier-go/pannier/fetch/internal/web"
	"github.com/pannier-go/pannier/market"
)

// Kind is a kind of market data. Its value is its key in the settings.
type Kind string

// The kinds of market data.
const (
	Chains  Kind = "chains"
	History Kind = "history"
	Rates   Kind = "rates"
	// Surface is a symbol's grid of vols. It comes only from a file, which its [Need] names.
	Surface Kind = "surface"
	// FX is a currency's exchange rates against the run's.
	FX Kind = "fx"
	// RateHistory is the curves of earlier days too. It comes from the sources of [Rates].
	RateHistory Kind = "rate_history"
	// Swaptions is a matrix of swaption vols. It comes only from a file, which its [Need] names.
	Swaptions Kind = "swaptions"
)

// Need is one piece of market data that a valuation asks for.
type Need struct {
	Kind Kind `json:"kind"`
	// Symbol is a currency's ISO code for exchange rates and for a foreign curve. It is empty for the run's own curve.
	Symbol string `json:"symbol,omitempty"`
	// Date is the valuation date. Nothing dated later is ever parsed out.
	Date market.Date `json:"date"`
	// From is the first day of history to ask a live source for; zero means five
	// years. Earlier closes are kept where a source has them.
	From market.Date `json:"from,omitzero"`
	// Path is that of a surface or of swaption vols. It may hold {date} and {symbol}.
	Path string `json:"path,omitempty"`
}

// Raw is one file or reply, byte for byte.
type Raw struct {
	// Name says where Data came from, for messages. It holds no credentials.
	Name string
	Data []byte
}

// Source is somewhere that market data comes from. It is safe for concurrent use.
type Source interface {
	// Name is the source's name in the settings.
	Name() string
	// Fetch returns the files or replies that answer need. With an error, it
	// also returns any that had come by then, as evidence.
	Fetch(ctx context.Context, need Need) ([]Raw, error)
}

// The classes of failure, for [errors.Is]. An error in none of them is bad data or a refusal.
var (
	// ErrMissing means that the source has nothing for the need.
	ErrMissing = web.ErrMissing
	// ErrPassing means that the same call may work later.
	ErrPassing = web.ErrPassing
	// ErrNotToday means that a live chain was asked for another day than today.
	ErrNotToday = errors.New("live chains exist only for today")
)

func missing(format string, args ...any) error { return web.Errorf(ErrMissing, format, args...) }

// The sources' names in the settings.
const (
	sourceFiles    = "files"
	sourceYahoo    = "yahoo"
	sourceTradier  = "tradier"
	sourceTreasury = "treasury"
	sourceECB      = "ecb"
	sourceFlat     = "flat"
)

// Sources lists where each kind of data comes from, first choice first.
type Sources map[Kind][]Source

// For returns the sources of a need. Each foreign currency has its own for its curve.
func (s Sources) For(need Need) []Source {
	if !need.isCurve() {
		return s[need.Kind]
	}
	if !exchange.IsCode(need.Symbol) {
		return s[Rates]
	}
	if own, ok := s[curveOf(need.Symbol)]; ok {
		return own
	}
	return s[Surface] // the files source, which says that the currency is not listed
}

// curveOf is the key in Sources of a foreign currency's curve.
func curveOf(code string) Kind { return Rates + "/" + Kind(code) }

func (n Need) isCurve() bool { return n.Kind == Rates || n.Kind == RateHistory }

// NewSources returns the sources that o chooses. It contacts none of them. The
// clock tells live sources what day it is. Live sources keep their session and
// their refusals, so make new ones for each run.
func NewSources(o Options, now func() time.Time) (Sources, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	all := map[string]Source{
		sourceFiles:    &files{options: o, shared: map[string]fileCopy{}},
		sourceFlat:     flat{o},
		sourceYahoo:    newYahoo(o, now),
		sourceTradier:  newTradier(o, now),
		sourceECB:      newECB(o),
		sourceTreasury: treasury{o, o.Live.client()},
	}
	named := func(names []string) (list []Source) {
		for _, name := range names {
			list = append(list, all[name])
		}
		return list
	}
	sources := Sources{Surface: {all[sourceFiles]}, Swaptions: {all[sourceFiles]}}
	for _, kind := range []Kind{Chains, History, Rates, FX} {
		sources[kind] = named(o.order(kind))
	}
	sources[RateHistory] = sources[Rates]
	for _, code := range append(o.Foreign(), o.Currency) {
		sources[curveOf(code)] = named(o.curveOptions(code).order(Rates))
	}
	return sources, nil
}
