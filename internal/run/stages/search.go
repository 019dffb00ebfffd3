package stages

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/volgrid"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// search is the hunt through the sources for one need.
type search struct {
	inputs   []record.Input
	failures []string
	passing  bool
	answered bool
	// faulty is set if a source had closes of the symbol, or a file for them alone, that could not be read.
	faulty bool
	found  *reading
}

// reading is what one source gave. Only the field of the need's kind is set.
type reading struct {
	source     string
	rank       int
	file       string // the first that it read
	chain      market.Chain
	history    market.History
	yields     market.Yields
	grid       volgrid.Grid
	pastYields []market.Yields
	swaptions  []calibrate.Swaption
	findings   []market.Finding
	err        error
	// saved holds the later closes that came with a history from a snapshot, and later those that other sources gave for its holes.
	saved, later []laterCloses
}

func (s *search) run(ctx context.Context, g Gatherer, parser *fetch.Parser, need fetch.Need) error {
	sources := g.Sources(need)
	for rank, source := range sources {
		r, err := s.ask(ctx, g, parser, need, source)
		if err != nil {
			return err
		}
		r.rank = rank
		switch {
		case r.err != nil:
			s.passing = s.passing || errors.Is(r.err, fetch.ErrPassing) || r.source == "files" && errors.Is(r.err, fetch.ErrMissing)
			s.failures = append(s.failures, fmt.Sprintf("%s: %v", r.source, r.err))
		case need.Kind == fetch.History:
			s.found = r
			return s.fill(ctx, g, parser, need, sources[rank+1:])
		case need.Kind == fetch.Chains && Wiped(r.chain):
			// A later source may do better. If none does, calibration says what is wrong with this chain.
			s.failures = append(s.failures, r.source+": nearly all of its bids are zero")
			if s.found == nil {
				s.found = r
			}
		default:
			s.found = r
			return nil
		}
	}
	return nil
}

// ask fetches, stores and reads what one source has. It fails only if ctx ends or Keep does: the source's own failure is in the reading.
func (s *search) ask(ctx context.Context, g Gatherer, parser *fetch.Parser, need fetch.Need, source fetch.Source) (*reading, error) {
	raws, failure := source.Fetch(ctx, need)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err := s.keep(g, need, source.Name(), raws, failure); err != nil {
		return nil, err
	}
	r := &reading{source: source.Name(), err: failure}
	if failure == nil {
		s.answered = true
		r.err = r.parse(g.Settings, parser, need, raws)
		hasOwnFile := r.source == "files" && strings.Contains(g.Settings.Market.History, "{symbol}")
		s.faulty = s.faulty || r.err != nil && (hasOwnFile || !errors.Is(r.err, fetch.ErrMissing))
	}
	return r, nil
}

func (s *search) keep(g Gatherer, need fetch.Need, source string, raws []fetch.Raw, failure error) error {
	if g.Keep == nil {
		return nil
	}
	from := record.Input{Kind: InputKind(need.Kind), Symbol: need.Symbol, Source: source}
	for _, raw := range raws {
		input := from
		var err error
		if input.Hash, err = g.Keep(raw.Data); err != nil {
			return err
		}
		input.Name, input.Size = raw.Name, int64(len(raw.Data))
		s.inputs = append(s.inputs, input)
	}
	if failure != nil {
		from.Error = failure.Error()
		s.inputs = append(s.inputs, from)
	}
	return nil
}

func (r *reading) parse(s config.Settings, parser *fetch.Parser, need fetch.Need, raws []fetch.Raw) (err error) {
	if len(raws) > 0 {
		r.file = raws[0].Name
	}
	switch need.Kind {
	case fetch.Chains:
		r.chain, r.findings, err = parser.Chain(need, raws)
	case fetch.History:
		r.history, r.findings, err = parser.History(need, raws)
		r.saved = savedLaterCloses(raws, need.Symbol)
	case fetch.Surface:
		r.grid, err = ReadGrid(s, need, raws)
	case fetch.Rates:
		r.yields, r.findings, err = parser.Yields(need, raws)
	case fetch.FX:
		r.history, r.findings, err = parser.ExchangeRates(need, raws)
	case fetch.RateHistory:
		r.pastYields, r.findings, err = parser.YieldHistory(need, raws)
	case fetch.Swaptions:
		r.swaptions, r.findings, err = ReadSwaptions(s, need, raws)
	}
	return err
}
