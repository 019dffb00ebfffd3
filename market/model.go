package market

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"sort"
)

// Model is the market that prices are made on: correlated assets on curves, with
// or without smiles, in one currency or several. Treat a Model as immutable; Clone it to change it.
type Model struct {
	// Date is the valuation date. It may be zero when no contract names a date.
	Date     Date      `json:"date,omitzero"`
	Currency string    `json:"currency,omitempty"`
	Rate     RateCurve `json:"rate"`
	Assets   []Asset   `json:"assets"`
	// Correlation is between log returns. A model of one asset needs none. It has no row for a bond fund,
	// and has one for each currency, by its code, and for [ShortRate], where a contract depends on those.
	Correlation Correlation `json:"correlation"`
	// Currencies are those that assets are quoted in, or contracts pay in, besides Currency.
	Currencies []Currency `json:"currencies,omitempty"`
	// RateModel makes the rates of Currency random. Without it they follow Rate.
	RateModel *RateModel `json:"rate_model,omitempty"`
}

// Asset is one share, index or bond fund.
type Asset struct {
	Symbol string  `json:"symbol"`
	Spot   float64 `json:"spot"`
	// Dividend is the yield that, with the rate, gives the forward.
	Dividend RateCurve `json:"dividend"`
	// Vol and Smile leave out the variance that random rates add to the asset's forward.
	Vol VolCurve `json:"vol"`
	// Smile is nil for a lognormal asset.
	Smile *Smile `json:"smile,omitempty"`
	// Currency is the one that it is quoted in, if that is not the model's.
	Currency string `json:"currency,omitempty"`
	// Duration makes it a fund of zero-coupon bonds of that constant term in years, or cash if it is 0. Such a fund has no Vol or Smile.
	Duration *float64 `json:"duration,omitempty"`
}

// Correlation is a correlation matrix with the names of its rows.
type Correlation struct {
	// Symbols names the rows, and the columns in the same order.
	Symbols []string `json:"symbols"`
	// Matrix is symmetric, with ones on its diagonal.
	Matrix [][]float64 `json:"matrix"`
	// LongRun, if set, is what the correlations revert to. Matrix is then today's.
	LongRun *LongRun `json:"long_run,omitempty"`
}

// LongRun makes the correlation t days ahead long + (today's − long) × 2^(−t/HalfLifeDays).
type LongRun struct {
	// Matrix holds the long-run correlations, in the order of today's.
	Matrix [][]float64 `json:"matrix"`
	// HalfLifeDays is in calendar days, of which a year has 365.
	HalfLifeDays float64 `json:"half_life_days"`
}

// Asset returns the asset with the given symbol.
func (m Model) Asset(symbol string) (Asset, bool) {
	if i := find(m.Assets, symbol, func(a *Asset) string { return a.Symbol }); i >= 0 {
		return m.Assets[i], true
	}
	return Asset{}, false
}

// find returns a symbol's place in a list, or -1. A run's lists are in order of
// spelling, so a contract costs no more in a large market than in a small one.
func find[T any](list []T, symbol string, of func(*T) string) int {
	if i := sort.Search(len(list), func(i int) bool { return of(&list[i]) >= symbol }); i < len(list) && of(&list[i]) == symbol {
		return i
	}
	for i := range list {
		if of(&list[i]) == symbol {
			return i
		}
	}
	return -1
}

// Forward returns a's forward price for delivery in t years, in its own currency. It is NaN if m lacks that currency.
func (m Model) Forward(a Asset, t float64) float64 {
	money, ok := m.Money(a.Currency)
	if !ok {
		return math.NaN()
	}
	return a.Spot * math.Exp(money.Rate.Integral(t)-a.Dividend.Integral(t))
}

// Select returns the model of the given symbols alone, with Assets and Correlation both in that order. It shares m's curves.
// A bond fund has no row. The currencies and the short rate stay, and any rows of theirs come last.
func (m Model) Select(symbols []string) (Model, error) {
	out := m
	out.Assets = make([]Asset, len(symbols))
	for i, s := range symbols {
		var ok bool
		if out.Assets[i], ok = m.Asset(s); !ok {
			return Model{}, fmt.Errorf("the market has no asset %q: add it, or correct the symbol", s)
		}
	}
	var err error
	out.Correlation, err = m.Correlation.Select(m.rowsFor(symbols, out.Assets))
	return out, err
}

// rowsFor names the rows that a model of the given assets keeps.
func (m Model) rowsFor(symbols []string, assets []Asset) []string {
	isBond := func(a Asset) bool { return a.Duration != nil }
	if m.Currencies == nil && m.RateModel == nil && !slices.ContainsFunc(assets, isBond) {
		return symbols
	}
	var shares, others []string
	for _, a := range assets {
		if !isBond(a) {
			shares = append(shares, a.Symbol)
		}
	}
	for _, c := range m.Currencies {
		others = append(others, c.Code)
	}
	if m.RateModel != nil {
		others = append(others, ShortRate)
	}
	lacks := func(name string) bool { return !slices.Contains(m.Correlation.Symbols, name) }
	if others = slices.DeleteFunc(others, lacks); len(shares) == 1 && len(others) > 0 && lacks(shares[0]) {
		return others // a contract on that share alone may need no correlation
	}
	return append(shares, others...)
}

// Clone returns a copy that shares nothing with m.
func (m Model) Clone() Model {
	unshare(reflect.ValueOf(&m).Elem())
	return m
}

// unshare replaces all that v refers to by copies. It goes by type, so that it cannot miss a new field.
func unshare(v reflect.Value) {
	switch {
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			unshare(field)
		}
	case v.Kind() == reflect.Slice && !v.IsNil():
		v.Set(reflect.AppendSlice(reflect.MakeSlice(v.Type(), 0, v.Len()), v))
		for i := range v.Len() {
			unshare(v.Index(i))
		}
	case v.Kind() == reflect.Pointer && !v.IsNil():
		own := reflect.New(v.Type().Elem())
		own.Elem().Set(v.Elem())
		v.Set(own)
		unshare(own.Elem())
	}
}

// Select returns a new matrix of the given symbols alone, in that order.
func (c Correlation) Select(symbols []string) (Correlation, error) {
	n := len(symbols)
	if n == 1 {
		return Correlation{Symbols: symbols, Matrix: [][]float64{{1}}}, nil
	}
	at := make([]int, n)
	for i, s := range symbols {
		j := find(c.Symbols, s, func(s *string) string { return *s })
		if j < 0 {
			return Correlation{}, fmt.Errorf("the correlation matrix has no row for %q: add one", s)
		}
		if j >= len(c.Matrix) || len(c.Matrix[j]) != len(c.Symbols) {
			return Correlation{}, fmt.Errorf("the correlation matrix's row for %q needs %d entries", s, len(c.Symbols))
		}
		at[i] = j
	}
	out := Correlation{Symbols: symbols, Matrix: make([][]float64, n)}
	cells := make([]float64, n*n)
	for i := range n {
		out.Matrix[i] = cells[i*n : (i+1)*n : (i+1)*n]
		for j := range n {
			out.Matrix[i][j] = c.Matrix[at[i]][at[j]]
		}
	}
	if c.LongRun == nil {
		return out, nil
	}
	long, err := Correlation{Symbols: c.Symbols, Matrix: c.LongRun.Matrix}.Select(symbols)
	if err != nil {
		return Correlation{}, fmt.Errorf("long_run: %w", err)
	}
	out.LongRun = &LongRun{Matrix: long.Matrix, HalfLifeDays: c.LongRun.HalfLifeDays}
	return out, nil
}
