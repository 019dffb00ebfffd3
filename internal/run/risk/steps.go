package risk

import (
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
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
	// Method is what another release computes differently from the same inputs. It is applied
	// first for the earlier run and last for the later one, so that no other line depends on it.
	Method Cause = "changed method"
)

// Causes lists them all.
var Causes = []Cause{Time, Fixings, Spots, Rates, Vols, Correlation, Settings, New, Changed, Ended, Method}

// path leads from one run's market to another's. Each step keeps the changes of those before it.
type path struct {
	start  resolve.Market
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

// newPath goes from the earlier run's market to the later one's.
func newPath(earlier, later resolve.Market, w waypoints) path {
	p := path{start: earlier}
	if !reflect.DeepEqual(earlier, w.from) {
		p.step(Method, "", w.from)
	}
	p.follow(w.from, w.like)
	if !reflect.DeepEqual(w.like, w.to) {
		p.step(Settings, "", w.to)
	}
	if !reflect.DeepEqual(w.to, later) {
		p.step(Method, "", later)
	}
	return p
}

// follow adds the steps of time, of the past and of each risk factor.
func (p *path) follow(from, like resolve.Market) {
	p.step(Time, "", from.Later(int(like.Model.Date-from.Model.Date)))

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
		if line == riskfactor.SmileLine {
			continue
		}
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
}

func causeIndex(c Cause) int { return slices.Index(Causes, c) }
