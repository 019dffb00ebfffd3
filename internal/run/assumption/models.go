package assumption

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// usualReversion goes with the rate's vol that is tried on certain rates. It is a half-life of 23 years, as is usual for long guarantees.
const usualReversion = 0.03

// leastRandomYears is the term under which a rate's usual vol adds under a thousandth to a share's variance.
const leastRandomYears = 1

func rateVol(r Run, sizes options.Assumptions) Input {
	in := Input{Name: "rate's vol"}
	if len(r.Model.Currencies) > 0 {
		in.addCaveat("only the rates of " + r.Model.Currency + " can be random, so this leaves out the vol of foreign rates")
	}
	stating := func(reversion, vol float64) []Change {
		none := Change{"calibrate.rate_model", []byte("null")}
		changes := []Change{none, set(none.Key, calibrate.RateModelOptions{MeanReversion: &reversion, Vol: &vol})}
		if own := r.Settings.Calibrate.RateModel; own == nil || own.Swaptions == "" {
			return changes[1:]
		}
		return changes
	}
	if m := r.Model.RateModel; m != nil {
		by := *sizes.RateVol
		in.Size, in.Setting = fmt.Sprintf("±%s, from %.4g", basisPoints(by), 1e4*m.Vol), "assumptions.rate_vol"
		if by > m.Vol {
			in.addCaveat("it falls only to 0")
		}
		return in.bothWays(by, "lower", "higher", func(by float64) Case {
			vol := max(m.Vol+by, 0)
			return Case{Changes: stating(m.MeanReversion, vol), Refit: true, Apart: vol == 0 || m.Vol == 0}
		})
	}
	if r.Longest < leastRandomYears || r.Settings.Calibrate.RateModel != nil {
		return Input{}
	}
	vol := *sizes.RandomRateVol
	in.Size, in.Setting = basisPoints(vol)+", in place of certain rates", "assumptions.random_rate_vol"
	if vol == 0 {
		in.Caveat = ""
		return in
	}
	// The run has read no past curves to estimate these from.
	pairs := slices.Clone(r.Settings.Correlate.Pairs)
	for _, a := range r.Model.Assets {
		if riskfactor.IsEquity(a) && len(a.Vol) > 0 {
			pairs = append(pairs, correlate.Pair{Between: []string{a.Symbol, market.ShortRate}, Value: new(0.0)})
		}
	}
	for _, c := range r.Model.Currencies {
		pairs = append(pairs, correlate.Pair{Between: []string{c.Code, market.ShortRate}, Value: new(0.0)})
	}
	changes := append(stating(usualReversion, vol), set("correlate.pairs", pairs))
	in.Cases = []Case{{Name: "random", Changes: changes, Refit: true, Apart: true}}
	in.addCaveat("the rate is taken to be uncorrelated with all else")
	return in
}

// model has a case for each model that some contract on a smile is not priced by.
func model(r Run, sizes options.Assumptions) Input {
	used, own := map[price.Model]bool{}, false
	for _, t := range r.Book.Trades {
		if !t.Definition().Linear && r.hasSmile(t.Symbols()) {
			used[t.MethodOver(r.Settings.Price).Model] = true
			own = own || t.MethodOver(price.Method{}).Model != ""
		}
	}
	for _, f := range r.Book.Funds {
		if r.Book.Policies != "" && r.hasSmile(f.Weights.Symbols()) {
			used[r.Settings.Price.Model] = true
		}
	}
	if !slices.ContainsFunc(r.Fits.Fits, hasVol) {
		return Input{}
	}
	in := Input{Name: "choice of model", Size: "lognormal or local-vol", Setting: "assumptions.model"}
	if len(used) == 0 {
		in.Caveat = "no symbol has a smile, so the two models agree; state one under calibrate.symbols to try it"
	}
	for _, m := range [][2]price.Model{{price.Lognormal, price.LocalVol}, {price.LocalVol, price.Lognormal}} {
		if *sizes.Model && used[m[1]] {
			c := Case{Name: string(m[0]), Changes: []Change{set("price.model", m[0])}, Refit: true, Apart: true, Model: m[0]}
			if own {
				c.InBook = "remove the model from each trade's method"
			}
			in.Cases = append(in.Cases, c)
		}
	}
	return in
}

// Method returns that by which a case that is Apart prices a contract. It leaves out the choices that are one engine's.
func (c Case) Method(own price.Method, sizes options.Assumptions) price.Method {
	m := price.Method{Model: cmp.Or(c.Model, own.Model), Paths: own.Paths, MaxPaths: own.MaxPaths, Tolerance: own.Tolerance, Seed: own.Seed}
	if m.Model == price.LocalVol {
		m.Tolerance = max(m.Tolerance, *sizes.Tolerance)
	}
	return m
}

func lapses(r Run, sizes options.Assumptions) Input {
	return r.decrement("lapses", "lapse", *sizes.Lapse, life.Type.Lapses, func(by float64) life.Shock { return life.Shock{Lapse: by} })
}

func mortality(r Run, sizes options.Assumptions) Input {
	shock := func(by float64) life.Shock { return life.Shock{Mortality: by} }
	return r.decrement("mortality", "mortality", *sizes.Mortality, life.Type.Dies, shock)
}

func (r Run) decrement(name, key string, size float64, has func(life.Type) bool, shock func(by float64) life.Shock) Input {
	if r.Book.Policies == "" || !slices.ContainsFunc(r.Book.Types, has) {
		return Input{}
	}
	in := Input{Name: name, Size: "±" + percent(size) + "% of each yearly rate", Setting: "assumptions." + key}
	return in.bothWays(size, "fewer", "more", func(by float64) Case {
		return Case{Life: shock(by), InBook: fmt.Sprintf("multiply each policy type's rates of %s by %.6g", key, 1+by)}
	})
}
