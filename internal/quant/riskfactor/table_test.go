package riskfactor

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/market"
)

// everyFactor must state each factor of the table.
func everyFactor() market.Model {
	curve := func(level float64) market.RateCurve {
		return market.RateCurve{{Maturity: 1, Rate: level}, {Maturity: 5, Rate: 2 * level}}
	}
	return market.Model{
		Rate: curve(0.02),
		Assets: []market.Asset{
			{Symbol: "A", Spot: 100, Dividend: curve(0.01), Vol: market.FlatVol(0.2), Smile: &market.Smile{Rho: -0.6, Eta: 1, Gamma: 0.4}},
			{Symbol: "B", Spot: 50, Dividend: curve(0.03), Vol: market.VolCurve{{Maturity: 1, Vol: 0.3}, {Maturity: 2, Vol: 0.25}}, Currency: "USD"},
			{Symbol: "CASH", Spot: 1, Duration: new(0.0)},
		},
		Currencies: []market.Currency{{Code: "USD", Spot: 0.9, Rate: curve(0.03), Vol: market.FlatVol(0.1)}},
		RateModel:  &market.RateModel{MeanReversion: 0.03, Vol: 0.008},
		Correlation: market.Correlation{
			Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0.4}, {0.4, 1}},
			LongRun: &market.LongRun{Matrix: [][]float64{{1, 0.6}, {0.6, 1}}, HalfLifeDays: 30},
		},
	}
}

func TestEveryFieldOfTheModelIsARiskFactor(t *testing.T) {
	for _, c := range []struct {
		holder reflect.Type
		// labels are the fields that no price depends on as a figure.
		labels []string
		scopes []Scope
	}{
		{reflect.TypeFor[market.Model](), []string{"Date", "Currency", "Assets", "Currencies"}, []Scope{OfMarket, OfPair}},
		{reflect.TypeFor[market.Asset](), []string{"Symbol"}, []Scope{OfAsset}},
		{reflect.TypeFor[market.Currency](), []string{"Code"}, []Scope{OfCurrency}},
	} {
		for field := range c.holder.Fields() {
			listed := slices.ContainsFunc(Table, func(f *Factor) bool {
				return f.Field == field.Name && slices.Contains(c.scopes, f.Scope)
			})
			if listed == slices.Contains(c.labels, field.Name) {
				t.Errorf("%s.%s must be a risk factor: give it a row in Table", c.holder, field.Name)
			}
		}
	}
}

// A row's functions were written for these fields. One more inside a curve or the matrix would pass them by.
func TestNoFactorHasAPartThatItsRowOverlooks(t *testing.T) {
	for holder, fields := range map[reflect.Type]int{
		reflect.TypeFor[market.RatePoint](): 2, reflect.TypeFor[market.VolPoint](): 2, reflect.TypeFor[market.Correlation](): 3,
		reflect.TypeFor[market.LongRun](): 2, reflect.TypeFor[market.Smile](): 5, reflect.TypeFor[market.SmileSlice](): 3,
		reflect.TypeFor[market.RateModel](): 2,
	} {
		if holder.NumField() != fields {
			t.Errorf("%s has a new field: make it a risk factor, or teach its factor's row about it", holder)
		}
	}
}

func TestEachFactorMovesAloneAndCanBeSetBack(t *testing.T) {
	for _, f := range Table {
		if f.bump == nil {
			continue
		}
		base := everyFactor()
		bumped, repairs := f.Bump(base, 0.01)
		if !reflect.DeepEqual(base, everyFactor()) || repairs != nil || !f.statedIn(base) || !slices.Contains(Lines, f.Line) {
			t.Errorf("%s: the bump changed its base or needed %v, or the factor is not stated or has no line", f.Kind, repairs)
		}
		for c := range Compare(base, bumped) {
			for _, maturity := range c.Points() {
				from, to := c.At(maturity)
				stays := c.Part() == HalfLifePart || slices.Contains(c.Symbols, "CASH") || c.Kind == Skew && c.Part() != "smile's eta"
				if (from != to) != (c.Kind == f.Kind && !stays) || c.Tolerance(from, maturity) > 1e-3 {
					t.Errorf("a bump of the %s takes %s from %v to %v", f.Kind, c.Name(maturity), from, to)
				}
			}
		}
		if Differs(base, bumped) != f.Kind || !reflect.DeepEqual(f.Set(bumped, base), base) || Check(bumped, Stated) != nil {
			t.Errorf("%s: the bump is not seen, not undone or not valid", f.Kind)
		}
		if unmoved := reflect.DeepEqual(Observed(base), Observed(bumped)); unmoved == f.Observed {
			t.Errorf("%s: Observed is %v, and the observed model says otherwise", f.Kind, f.Observed)
		}
	}
}

func TestEachFactorIsChecked(t *testing.T) {
	for _, f := range Table {
		if f.bump == nil {
			continue
		}
		by := 30.0 // a percentage
		if f.Relative {
			by = -by
		}
		bad, _ := f.Bump(everyFactor(), by)
		key := cmp.Or(map[Kind]string{
			Skew: "smile.eta", ExchangeRate: "USD: spot", ExchangeVol: "USD: vol", ForeignRate: "USD: rate", RateVol: "rate_model: vol",
		}[f.Kind], string(f.Kind))
		if err := Check(bad, Shocked); err == nil || !strings.Contains(err.Error(), key+":") {
			t.Errorf("%s: got %v", f.Kind, err)
		}
	}
}

func TestBeyondNamesAFactorThatIsStatedAndNotHonoured(t *testing.T) {
	m := everyFactor()
	m.Rate, m.Currencies, m.RateModel, m.Assets = nil, nil, nil, m.Assets[:1]
	if got := Beyond([]Kind{Spot, Vol, Skew, Correlation}, m); got != Dividend {
		t.Errorf("got %q", got)
	}
	if got := Beyond([]Kind{Spot, Vol, Skew, Dividend, Correlation}, m); got != "" {
		t.Errorf("got %q, which the model does not state", got)
	}
}

func TestACloneSharesNoFactor(t *testing.T) {
	var spoil func(v reflect.Value)
	spoil = func(v reflect.Value) {
		switch v.Kind() {
		case reflect.Float64:
			v.SetFloat(-1)
		case reflect.Pointer:
			spoil(v.Elem())
		case reflect.Slice:
			for i := range v.Len() {
				spoil(v.Index(i))
			}
		case reflect.Struct:
			for _, field := range v.Fields() {
				spoil(field)
			}
		case reflect.Map, reflect.Interface:
			t.Errorf("Clone does not copy a %s", v.Type())
		}
	}
	base := everyFactor()
	clone := base.Clone()
	same := reflect.DeepEqual(clone, base)
	spoil(reflect.ValueOf(&clone))
	if !same || !reflect.DeepEqual(base, everyFactor()) {
		t.Errorf("the clone was unlike its model, or changing it changed that to %+v", base)
	}
}
