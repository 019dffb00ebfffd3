package risk

import (
	"errors"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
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
	Smile             = Cause(riskfactor.SmileLine)
	Correlation       = Cause(riskfactor.CorrelationLine)
	Model       Cause = "changed model"
	Settings    Cause = "changed settings"
	New         Cause = "new trades"
	Changed     Cause = "changed trades"
	Ended       Cause = "ended trades"
	// Method is what another release computes differently from the same inputs. It is applied
	// first for the earlier run and last for the later one, so that no other line depends on it.
	Method Cause = "changed method"
	// Cash is the value that has left the positions as payments. It is less than 0 for cash that the book receives.
	Cash Cause = "cash paid"
)

// Causes lists those of two lognormal runs, and SmileCauses those of any others.
var (
	Causes      = []Cause{Time, Fixings, Spots, Rates, Vols, Correlation, Settings, New, Changed, Ended, Method, Cash}
	SmileCauses = []Cause{Time, Fixings, Spots, Rates, Vols, Smile, Correlation, Model, Settings, New, Changed, Ended, Method, Cash}
)

// CausesOf returns the lines of the explain of two runs.
func CausesOf(earlier, later *ledger.Run) ([]Cause, error) {
	for _, run := range [...]*ledger.Run{earlier, later} {
		model, err := stored.Model(run)
		if err != nil && !errors.Is(err, stored.ErrAbsent) {
			return nil, err
		}
		if riskfactor.HasSmiles(model) {
			return SmileCauses, nil
		}
	}
	return Causes, nil
}

// path leads from one run's market to another's. Each step keeps the changes of those before it.
type path struct {
	steps  []valuation.Scenario
	causes []Cause
	// repairs says what it took to keep the surfaces along the way free of arbitrage.
	repairs []string
}

func (p *path) step(cause Cause, only string, m resolve.Market) {
	p.steps, p.causes = append(p.steps, valuation.Scenario{Market: m, Only: only}), append(p.causes, cause)
}

// bySymbol adds a step for each of m's assets, in which it becomes the one of moved and its closes are held no longer.
// The steps' assets are windows on the old list followed by the new, so together they take no more room than two markets.
func (p *path) bySymbol(cause Cause, m resolve.Market, moved []market.Asset) {
	both, n := slices.Concat(m.Model.Assets, moved), len(moved)
	for i, a := range moved {
		m.Model.Assets = both[i+1 : i+1+n : i+1+n]
		if len(m.Held.Symbols) > 0 {
			m.Held.Symbols = m.Held.Symbols[1:]
		}
		p.step(cause, a.Symbol, m)
	}
}

// newPath goes from the earlier run's market to the later one's.
func newPath(earlier resolve.Market, w waypoints, rule riskfactor.Sticky) path {
	var p path
	if !reflect.DeepEqual(earlier, w.from) {
		p.step(Method, "", w.from)
	}
	p.follow(w.from, w.like, rule)
	if !reflect.DeepEqual(w.like, w.to) {
		p.step(Settings, "", w.to)
	}
	if !reflect.DeepEqual(w.to, w.end) {
		p.step(Method, "", w.end)
	}
	return p
}

// follow adds the steps of time, of the past and of each risk factor.
func (p *path) follow(from, like resolve.Market, rule riskfactor.Sticky) {
	p.step(Time, "", from.Later(int(like.Model.Date-from.Model.Date)))

	// The later past, with the earlier model: to it, the earlier spots are a shock. The fixings since then move with their spots.
	m := like
	m.Held.After = from.Model.Date
	m.Model = from.Model
	m.Model.Date = like.Model.Date
	m.Model.Assets = slices.Clone(m.Model.Assets)
	for i, a := range m.Model.Assets {
		m.Model.Assets[i].Spot /= like.SplitRatio(a.Symbol, from.Model.Date, like.Model.Date)
		m.Held.Symbols = append(m.Held.Symbols, a.Symbol)
	}
	p.step(Fixings, "", m)

	// Each step is priced in shown. That is m, but that the smiles follow the spots by the rule until the vols move.
	start, shown := m.Model, m
	for _, line := range riskfactor.Lines {
		before, bySymbol := shown, true
		for _, f := range riskfactor.Table {
			if f.Line == line {
				m.Model, shown.Model = f.Set(m.Model, like.Model), f.Set(shown.Model, like.Model)
				bySymbol = bySymbol && f.Scope == riskfactor.OfAsset
			}
		}
		switch line {
		case riskfactor.SpotsLine:
			shown.Model, shown.Held = p.mended(line, start, riskfactor.Follow(rule, start, m.Model)), resolve.Held{}
		case riskfactor.VolsLine:
			shown.Model = p.mended(line, start, m.Model)
		}
		switch {
		case line == riskfactor.SmileLine && !riskfactor.HasSmiles(start) && !riskfactor.HasSmiles(like.Model):
		case bySymbol:
			p.bySymbol(Cause(line), before, shown.Model.Assets)
		default:
			p.step(Cause(line), "", shown)
		}
	}
	// Every factor has now moved, and all that is left to change is which symbols the market has.
	p.steps[len(p.steps)-1] = valuation.Scenario{Market: like}
}

func (p *path) mended(line riskfactor.Line, start, m market.Model) market.Model {
	m, repairs := riskfactor.Mend(start, m)
	for _, repair := range repairs {
		p.repairs = append(p.repairs, "after the step of "+string(line)+", "+repair)
	}
	return m
}
