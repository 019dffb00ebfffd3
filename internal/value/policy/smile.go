package policy

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/putbank"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// banks holds the tables of funds' paths that this process keeps from one task to the next.
var banks = putbank.NewCache(bankBytes)

// bankBytes is room for the Greeks of some 30 funds of four assets.
const bankBytes = 512 << 20

// hasNoPeriods reports whether a fund's growth is no product of independent periods, so that it must be simulated.
func hasNoPeriods(v hybrid.View) bool {
	return riskfactor.HasSmiles(v.Model) || v.Frame != nil && !v.Frame.HasPeriods()
}

// sharesPaths reports whether a fund's policies are priced from its banks in any of its markets.
func sharesPaths(f book.Fund, markets []TaskMarket, method price.Method) bool {
	return !method.Simulates() && method.Engine != price.EngineFourier && slices.ContainsFunc(markets, func(m TaskMarket) bool {
		v, err := viewOf(f, m.Model, method)
		return err == nil && hasNoPeriods(v)
	})
}

// share has the settings that need it priced from banks. If the base case is, its scenarios keep its draws, with a smile or without.
func (w *work) share(settings []*setting, r putbank.Resources) {
	goal := putbank.Goal{Tolerance: w.Method.Tolerance, MaxPaths: w.Method.MaxPaths, Seed: w.Method.Seed}
	if base := settings[0]; !base.needsPaths {
		for _, s := range settings {
			if s.needsPaths {
				s.shared = putbank.New([]putbank.Case{*s.law}, goal, r)
				s.origin = s.law.Model.Date
			}
		}
		return
	}
	settings = slices.DeleteFunc(slices.Clone(settings), func(s *setting) bool { return s.law == nil })
	cases := make([]putbank.Case, len(settings))
	for i, s := range settings {
		cases[i] = *s.law
	}
	shared := putbank.New(cases, goal, r)
	for i, s := range settings {
		s.shared, s.which, s.origin = shared, i, cases[0].Model.Date
	}
}

// priceShared values one policy in force from its fund's bank.
func (s *setting) priceShared(ctx context.Context, p book.Policy, value float64, i int, out *Prices) error {
	v, err := s.shared.Price(ctx, s.which, putbank.Put{Day: int(p.Maturity - s.origin), Value: value, Strike: p.Guarantee})
	if err != nil {
		return err
	}
	size := v.Value + math.Abs(v.Residual)
	for _, d := range &v.Deviations {
		size += math.Abs(d)
	}
	if !(size < math.MaxFloat32) {
		return errors.New("the simulated prices overflow: check the vols, rates and maturity")
	}
	if out.Deviations == nil {
		out.Deviations = make(deviations, deviationBytes*len(out.Values))
	}
	out.Values[i], out.Errors[i] = v.Value, v.Residual
	out.Deviations.set(i, &v.Deviations)
	return nil
}

// deviations holds each policy's [price.Estimate] Deviations in single precision. As bytes they cross a queue quickly.
type deviations []byte

const deviationBytes = 4 * price.Replicates

func (d deviations) set(i int, from *[price.Replicates]float64) {
	own := (*[deviationBytes]byte)(d[i*deviationBytes:])
	for r, x := range from {
		binary.LittleEndian.PutUint32(own[4*r:], math.Float32bits(float32(x)))
	}
}

func (d deviations) get(i int, to *[price.Replicates]float64) {
	own := (*[deviationBytes]byte)(d[i*deviationBytes:])
	for r := range to {
		to[r] = float64(math.Float32frombits(binary.LittleEndian.Uint32(own[4*r:])))
	}
}

// shortfalls holds, for each fund whose paths stopped short of the tolerance, the largest relative error of its banks.
type shortfalls map[string]float64

func (s shortfalls) add(fund string, used map[putbank.Band]putbank.Accuracy) {
	for _, a := range used {
		if a.Limited {
			s[fund] = max(s[fund], a.Error)
		}
	}
}

// roughPolicy is the relative error from which stopping short is a warning. Under it, it is routine: what counts is the total's.
const roughPolicy = 0.01

func (s shortfalls) findings(tolerance float64) []market.Finding {
	if len(s) == 0 {
		return nil
	}
	worst := slices.MaxFunc(slices.Sorted(maps.Keys(s)), func(a, b string) int { return cmp.Compare(s[a], s[b]) })
	funds, severity := "fund "+worst, market.Note
	if len(s) > 1 {
		funds = fmt.Sprintf("%d funds", len(s))
	}
	if s[worst] > roughPolicy {
		severity = market.Warning
	}
	return []market.Finding{{Stage: "price", Severity: severity, Code: "policies-path-limit", Message: fmt.Sprintf(
		"the shared paths of %s stopped at their limit before the tolerance of %g: an at-the-money guarantee has an error of up to %.2g%% "+
			"(fund %s), and each price and total states its own. For more paths, lower the tolerance, or raise max_paths if it is set",
		funds, tolerance, 100*s[worst], worst)}}
}
