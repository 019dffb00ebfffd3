// Package history follows one figure through a ledger's runs, oldest first.
package history

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Source names the run that a point is from.
type Source struct {
	Date     market.Date `json:"date"`
	Run      string      `json:"run"`
	Approved bool        `json:"approved"`
}

// Price is a contract's price in one run, or why it had none.
type Price struct {
	Source
	Price    *float64 `json:"price"`
	StdErr   *float64 `json:"stderr"`
	Quantity float64  `json:"quantity"`
	Error    string   `json:"error,omitempty"`
	// Currency and ExchangeRate are as in [record.Valuation].
	Currency     string  `json:"currency,omitempty"`
	ExchangeRate float64 `json:"exchange_rate,omitempty"`
	// RunModel is the model of the run's settings. A trade's own method may name another.
	RunModel price.Model `json:"run_model,omitempty"`
	// State and Paid are as in [record.Valuation]. A contract that has ended is worth 0 from the day after its last payment.
	State string   `json:"state,omitempty"`
	Paid  *float64 `json:"paid,omitempty"`
	Caveats
}

// Vol is a symbol's at-the-forward vol to a fixed maturity in one run, and its spot.
type Vol struct {
	Source
	Vol  float64 `json:"vol"`
	Spot float64 `json:"spot"`
	// Currency is the one that the spot is quoted in, if that is not the run's. IsCurrency is set if the symbol is itself one.
	Currency   string `json:"currency,omitempty"`
	IsCurrency bool   `json:"is_currency,omitempty"`
	// Skew is [outline.Skew] at that maturity, or nil if the run's market had no smile for the symbol.
	Skew *float64 `json:"skew,omitempty"`
	Caveats
	// CarriedFrom is the day of the quotes of a Stale vol, and QuotesRun names the run that has them.
	CarriedFrom market.Date `json:"carried_from,omitzero"`
	QuotesRun   string      `json:"quotes_run,omitempty"`
	// isQuoted is set if the model itself shows an expiry at or past the maturity.
	isQuoted bool
}

// SpotText writes the spot for people.
func (v Vol) SpotText() string {
	if v.IsCurrency {
		return display.ExchangeRate(v.Spot)
	}
	return display.In(display.Money(v.Spot), v.Currency)
}

// Correlation is a pair's correlation in one run.
type Correlation struct {
	Source
	Correlation float64 `json:"correlation"`
	// LongRun is what it reverts to, with a half-life of HalfLifeDays. It is nil for a run in which it stays.
	LongRun      *float64 `json:"long_run,omitempty"`
	HalfLifeDays float64  `json:"half_life_days,omitempty"`
}

// runs returns the runs that f selects and that have prices, oldest first.
func runs(l *ledger.Ledger, f ledger.Filter) ([]ledger.Summary, error) {
	f.Status = []record.Status{record.OK, record.Partial}
	all, _, err := l.List(f)
	slices.Reverse(all)
	return all, err
}

func sourceOf(s ledger.Summary) Source { return Source{s.Date, s.ID, s.Approved} }

// Prices returns a contract's price in each run that f selects and that holds it.
// Set f.Official for one point a date.
func Prices(ctx context.Context, l *ledger.Ledger, f ledger.Filter, id string) ([]Price, error) {
	all, err := runs(l, f)
	if err != nil {
		return nil, err
	}
	prices, err := l.Prices(ctx, id, all)
	if err != nil {
		return nil, err
	}
	var points []Price
	var results []*record.Result
	for i, p := range prices {
		if p != nil {
			points = append(points, Price{Source: sourceOf(all[i]), Price: p.Price, StdErr: p.StdErr, Quantity: p.Quantity, Error: p.Error})
			results = append(results, p.Result)
		}
	}
	overrides := overrideFinder{names: map[record.Hash][]string{}}
	return points, parallel.For(ctx, 0, len(points), func(_ context.Context, i int) error {
		return points[i].unlessDamaged(points[i].complete(l, id, results[i], &overrides))
	})
}

// complete reads the point's run, and its result unless that is given.
func (p *Price) complete(l *ledger.Ledger, id string, result *record.Result, overrides *overrideFinder) error {
	run, err := l.Resolve(p.Run)
	if err != nil {
		return err
	}
	if p.RunModel, err = outline.Model(run); err != nil || p.Price == nil {
		return err
	}
	if result == nil {
		result = new(record.Result)
		if *result, err = run.Find(id); err != nil || result.Valuation == nil {
			return err
		}
	}
	p.mark(result.Valuation)
	if p.Paid == nil {
		p.Overrides, err = overrides.find(run, *result)
	}
	return err
}

// Vols returns the vol that prices were made on, overrides included, to a maturity in years from each run's date.
// The symbol may be a currency's code.
func Vols(ctx context.Context, l *ledger.Ledger, f ledger.Filter, symbol string, years float64) ([]Vol, error) {
	points, err := fromModels(ctx, l, f, func(from Source, model []byte) (*Vol, error) {
		var m struct {
			Assets []struct {
				Symbol, Currency string
				Spot             float64
				Vol, Smile       json.RawMessage
				Dividend         json.RawMessage
			}
			Currencies []market.Currency
		}
		if err := json.Unmarshal(model, &m); err != nil {
			return nil, err
		}
		for _, a := range m.Assets {
			if a.Symbol != symbol {
				continue
			}
			var asset market.Asset
			err := json.Unmarshal(a.Vol, &asset.Vol)
			if a.Dividend != nil {
				err = errors.Join(err, json.Unmarshal(a.Dividend, &asset.Dividend))
			}
			if a.Smile != nil {
				err = errors.Join(err, json.Unmarshal(a.Smile, &asset.Smile))
			}
			return &Vol{
				Source: from, Vol: asset.Vol.Vol(years), Spot: a.Spot, Currency: a.Currency, Skew: outline.Skew(asset, years),
				isQuoted: hasExpiryFrom(asset, years),
			}, err
		}
		for _, c := range m.Currencies {
			if c.Code == symbol {
				return &Vol{Source: from, Vol: c.Vol.Vol(years), Spot: c.Spot, IsCurrency: true}, nil
			}
		}
		return nil, nil
	})
	if err != nil {
		return nil, err
	}
	return points, parallel.For(ctx, 0, len(points), func(_ context.Context, i int) error {
		run, err := l.Resolve(points[i].Run)
		if err == nil {
			err = points[i].mark(run, symbol, years)
		}
		return points[i].unlessDamaged(err)
	})
}

// Correlations returns the correlation of two symbols that prices were made on.
func Correlations(ctx context.Context, l *ledger.Ledger, f ledger.Filter, a, b string) ([]Correlation, error) {
	return fromModels(ctx, l, f, func(from Source, model []byte) (*Correlation, error) {
		var m struct {
			Correlation struct {
				Symbols []string
				Matrix  []json.RawMessage
				LongRun *struct {
					Matrix       []json.RawMessage
					HalfLifeDays float64 `json:"half_life_days"`
				} `json:"long_run"`
			}
		}
		if err := json.Unmarshal(model, &m); err != nil {
			return nil, err
		}
		i, j := slices.Index(m.Correlation.Symbols, a), slices.Index(m.Correlation.Symbols, b)
		if i < 0 || j < 0 {
			return nil, nil
		}
		entry := func(matrix []json.RawMessage) (float64, error) {
			var row []float64
			if i >= len(matrix) || json.Unmarshal(matrix[i], &row) != nil || j >= len(row) {
				return 0, fmt.Errorf("the matrix has no entry for %s and %s", a, b)
			}
			return row[j], nil
		}
		today, err := entry(m.Correlation.Matrix)
		point := &Correlation{Source: from, Correlation: today}
		if long := m.Correlation.LongRun; long != nil && err == nil {
			point.LongRun, point.HalfLifeDays = new(float64), long.HalfLifeDays
			*point.LongRun, err = entry(long.Matrix)
		}
		return point, err
	})
}

// fromModels reads each run's market.Model, as JSON, on all cores. Read decodes
// only what it needs, since a large matrix is most of it, and returns nil for no point.
func fromModels[P any](ctx context.Context, l *ledger.Ledger, f ledger.Filter, read func(Source, []byte) (*P, error)) ([]P, error) {
	all, err := runs(l, f)
	if err != nil {
		return nil, err
	}
	found := make([]*P, len(all))
	err = parallel.For(ctx, 0, len(all), func(_ context.Context, i int) error {
		model, err := l.Files().ReadFile(all[i].Model)
		if err == nil {
			found[i], err = read(sourceOf(all[i]), model)
		}
		if err != nil {
			return fmt.Errorf("run %s: model: %w", all[i].ID, err)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var points []P
	for _, p := range found {
		if p != nil {
			points = append(points, *p)
		}
	}
	return points, nil
}
