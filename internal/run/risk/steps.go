package risk

import (
	"context"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// Cause is one line of an explain.
type Cause string

// The causes, in the order in which they are applied.
const (
	Time        Cause = "time"
	Fixings     Cause = "fixings and rebalancing"
	Spots             = Cause(riskfactor.SpotsLine)
	Rates             = Cause(riskfactor.RatesLine)
	Vols              = Cause(riskfactor.VolsLine)
	Correlation       = Cause(riskfactor.CorrelationLine)
	Settings    Cause = "changed settings"
	New         Cause = "new trades"
	Changed     Cause = "changed trades"
	Ended       Cause = "ended trades"
)

// Causes lists them all.
var Causes = []Cause{Time, Fixings, Spots, Rates, Vols, Correlation, Settings, New, Changed, Ended}

// path leads from one run's market to another's. Each step keeps the changes of those before it.
type path struct {
	steps  []valuation.Scenario
	causes []Cause
}

func (p *path) step(cause Cause, only string, m resolve.Market) {
	p.steps, p.causes = append(p.steps, valuation.Scenario{Market: m, Only: only}), append(p.causes, cause)
}

// bySymbol adds a step for each of m's assets, in which it becomes the one of moved. The steps' assets
// are windows on the old list followed by the new, so together they take no more room than two markets.
func (p *path) bySymbol(cause Cause, m resolve.Market, moved []market.Asset) {
	both, n := slices.Concat(m.Model.Assets, moved), len(moved)
	for i, a := range moved {
		m.Model.Assets = both[i+1 : i+1+n : i+1+n]
		p.step(cause, a.Symbol, m)
	}
}

// newPath goes from one market to like, which is the later market as the earlier
// settings would have made it, and then to the later market itself.
func newPath(from, like, to resolve.Market) path {
	var p path
	p.step(Time, "", from.Later(int(to.Model.Date-from.Model.Date)))

	// The later past, with the earlier model: to it, the earlier spots are a shock.
	m := like
	m.Model = from.Model
	m.Model.Date = like.Model.Date
	m.Model.Assets = slices.Clone(m.Model.Assets)
	for i, a := range m.Model.Assets {
		m.Model.Assets[i].Spot /= like.SplitRatio(a.Symbol, from.Model.Date, like.Model.Date)
	}
	p.step(Fixings, "", m)

	for _, line := range riskfactor.Lines {
		before, bySymbol := m, true
		for _, f := range riskfactor.Table {
			if f.Line == line {
				m.Model, bySymbol = f.Set(m.Model, like.Model), bySymbol && f.Scope == riskfactor.OfAsset
			}
		}
		if bySymbol {
			p.bySymbol(Cause(line), before, m.Model.Assets)
		} else {
			p.step(Cause(line), "", m)
		}
	}
	// Every factor has now moved, and all that is left to change is which symbols the market has.
	p.steps[len(p.steps)-1] = valuation.Scenario{Market: like}
	if !reflect.DeepEqual(like, to) {
		p.step(Settings, "", to)
	}
	return p
}

// underEarlierSettings returns the later run's market as the earlier run's ways of calibrating
// and correlating would have made it. Stated vols, matrices and overrides are data, and stay the later run's.
func underEarlierSettings(ctx context.Context, from, to source, workers int) (resolve.Market, error) {
	s, earlier := to.settings, from.settings
	s.Calendar, s.Calibrate = earlier.Calendar, earlier.Calibrate
	s.Calibrate.Symbols = to.settings.Calibrate.Symbols
	if earlier.Correlate.Method != correlate.Stated || s.Correlate.Method != correlate.Stated {
		s.Correlate = earlier.Correlate
	}
	if reflect.DeepEqual(s, to.settings) {
		return to.market, nil
	}
	s.Workers = workers
	taken, err := stored.Taken(to.Run)
	if err != nil {
		return resolve.Market{}, err
	}
	sources, err := stages.StoredSources(to.Run)
	if err != nil {
		return resolve.Market{}, err
	}
	demand := stages.DemandOf(to.book, to.Date)
	quotes, err := stages.Gatherer{Settings: s, Sources: sources}.Gather(ctx, demand)
	if err != nil {
		return resolve.Market{}, err
	}
	fits, _, err := stages.Calibrate(ctx, demand, quotes, s, taken.Fits)
	if err != nil {
		return resolve.Market{}, err
	}
	matrix, err := stages.Correlate(demand, quotes, s)
	return stages.Market(demand, quotes, s, fits, matrix, taken.Seen), err
}

func causeIndex(c Cause) int { return slices.Index(Causes, c) }
