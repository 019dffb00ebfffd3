package risk

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/buildinfo"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// waypoints are the markets that an explain passes through.
type waypoints struct {
	// from and to are the two runs' markets, by one method.
	from, to resolve.Market
	// like is the later market as the earlier run's settings would have made it.
	like resolve.Market
	// end is the later market as it was stored, with its smiles if the earlier run needs them.
	end resolve.Market
}

func findWaypoints(ctx context.Context, from, to source, workers int) (w waypoints, findings []market.Finding, err error) {
	if from.usesSmiles() && !to.usesSmiles() {
		to = to.withSmiles(ctx, workers)
	}
	earlier := underEarlierSettings(from, to)
	sameSettings := reflect.DeepEqual(earlier, to.settings)
	w = waypoints{from: from.market, to: to.market, end: to.market}
	// Two markets that one build made are comparable as they are, unless this build has to make a third.
	if !sameSettings || !replay.Exact(from.Run.Run, to.Run.Run) {
		var ofFrom, ofTo []market.Finding
		w.from, ofFrom = from.byThisBuild(ctx, workers)
		w.to, ofTo = to.byThisBuild(ctx, workers)
		findings = slices.Concat(ofFrom, ofTo)
	}
	w.like = w.to
	if !sameSettings {
		w.like, err = to.remake(ctx, earlier, workers)
	}
	return w, findings, cmp.Or(ctx.Err(), err)
}

// withSmiles returns a lognormal run with the smiles that local vol would have given its market. Without
// them, a change of the model would pass for a smile that went flat. If they cannot be had, it did.
func (s source) withSmiles(ctx context.Context, workers int) source {
	s.settings.Price.Model = price.LocalVol
	if m, err := s.remake(ctx, s.settings, workers); err == nil {
		s.market.Model = riskfactor.Of(riskfactor.Skew).Set(s.market.Model, m.Model)
	}
	return s
}

// underEarlierSettings returns the later run's settings with the earlier run's ways of calibrating
// and correlating. Stated vols, matrices and overrides are data, and stay the later run's. So are a rate model's
// parameters, while having one at all is a setting.
func underEarlierSettings(from, to source) config.Settings {
	s, earlier := to.settings, from.settings
	s.Calendar, s.Calibrate = earlier.Calendar, earlier.Calibrate
	for _, a := range from.market.Model.Assets {
		if later, ok := to.market.Model.Asset(a.Symbol); ok && later.Currency != a.Currency {
			s.Market.Currencies = relisted(s.Market.Currencies, a.Symbol, earlier.Market)
		}
	}
	s.Calibrate.Symbols, s.Calibrate.Currencies = to.settings.Calibrate.Symbols, to.settings.Calibrate.Currencies
	switch r := from.market.Model.RateModel; {
	case r != nil && to.market.Model.RateModel != nil:
		s.Calibrate.RateModel = to.settings.Calibrate.RateModel
	case r != nil: // the later run has stored no swaptions
		s.Calibrate.RateModel = &calibrate.RateModelOptions{MeanReversion: &r.MeanReversion, Vol: &r.Vol}
	}
	if earlier.Correlate.Method != correlate.Stated || s.Correlate.Method != correlate.Stated {
		s.Correlate = earlier.Correlate
	} else if s.Correlate.Stated.LongRun == nil {
		s.Correlate.LongRun = earlier.Correlate.LongRun
	}
	s.Correlate.Overrides, s.Correlate.Pairs = to.settings.Correlate.Overrides, to.settings.Correlate.Pairs
	return s
}

// relisted returns the currencies with a symbol under the one that earlier settings gave it, if any.
func relisted(currencies []fetch.Currency, symbol string, earlier fetch.Options) []fetch.Currency {
	code, all := earlier.QuotedIn(symbol), slices.Clone(currencies)
	if code != "" && !slices.ContainsFunc(all, func(c fetch.Currency) bool { return c.Code == code }) {
		all = append(all, fetch.Currency{Code: code})
	}
	for i, c := range all {
		all[i].Symbols = slices.DeleteFunc(slices.Clone(c.Symbols), func(s string) bool { return s == symbol })
		if c.Code == code {
			all[i].Symbols = append(all[i].Symbols, symbol)
		}
	}
	return all
}

// madeHere reports whether this build, on this kind of CPU, made the run.
func (s source) madeHere() bool {
	return replay.Exact(s.Run.Run, record.Run{Build: buildinfo.Build(), CPU: buildinfo.CPU()})
}

// byThisBuild returns the run's market as this build makes it or, with a warning, as it was stored.
func (s source) byThisBuild(ctx context.Context, workers int) (resolve.Market, []market.Finding) {
	if s.madeHere() {
		return s.market, nil
	}
	m, err := s.remake(ctx, s.settings, workers)
	sameSymbol := func(a, b market.Asset) bool { return a.Symbol == b.Symbol }
	if err == nil && (!slices.EqualFunc(m.Model.Assets, s.market.Model.Assets, sameSymbol) ||
		!slices.Equal(m.Model.Correlation.Symbols, s.market.Model.Correlation.Symbols)) {
		err = errors.New("it gets other symbols")
	}
	if err != nil {
		return s.market, []market.Finding{finding(market.Warning, "method-not-separated",
			"this program cannot make the market of run %s again (%v), so a change in its method counts as a move of the market", s.ID, err)}
	}
	return m, nil
}

// remake returns the market that this build makes of the run's raw inputs, under the given settings.
func (s source) remake(ctx context.Context, settings config.Settings, workers int) (resolve.Market, error) {
	made, err := s.stages(ctx, settings, nil, workers)
	return made.market, err
}

// staged is what the stages make of a run's raw inputs. Its findings are those from after the fits.
type staged struct {
	fits     stored.Calibration
	matrix   correlate.Result
	market   resolve.Market
	findings []market.Finding
}

// stages is remake with all that leads to the market. fits, if it is not nil, is what the settings would give.
func (s source) stages(ctx context.Context, settings config.Settings, fits *stored.Calibration, workers int) (out staged, err error) {
	settings.Workers = workers
	taken, err := stored.Taken(s.Run)
	if err != nil {
		return out, err
	}
	sources, err := stages.StoredSources(s.Run)
	if err != nil {
		return out, err
	}
	demand := stages.DemandOfRun(s.book, s.Date, settings)
	quotes, err := stages.Gatherer{Settings: settings, Sources: sources, Earlier: taken}.Gather(ctx, demand)
	if err != nil {
		return out, err
	}
	if fits != nil {
		out.fits = *fits
	} else if out.fits, _, err = stages.Calibrate(ctx, demand, quotes, settings, taken.Fits); err != nil {
		return out, err
	}
	if out.matrix, err = stages.Correlate(ctx, demand, quotes, settings); err != nil {
		return out, err
	}
	adjusted, findings := stages.Adjusted(out.fits, out.matrix.Correlation, settings)
	out.market = stages.MarketOfAdjusted(demand, quotes, settings, adjusted, out.matrix, taken)
	out.findings = slices.Concat(out.matrix.Findings, findings)
	return out, nil
}
