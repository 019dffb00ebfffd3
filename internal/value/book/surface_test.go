package book_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/input/volgrid"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// fineSurface writes a year's vols at every whole strike, to some decimals, each raised by a bump.
func fineSurface(decimals int, bump func(strike float64) float64) string {
	var points []string
	for strike := 80.0; strike <= 120; strike++ {
		points = append(points, fmt.Sprintf("{maturity: 1, strike: %v, vol: %.*f}", strike, decimals, ssviVol(1, strike)+bump(strike)))
	}
	return "surface: [" + strings.Join(points, ", ") + "]"
}

func TestRoundingIsNoArbitrage(t *testing.T) {
	r := testkit.Must(withAsset(fineSurface(3, func(float64) float64 { return 0 }), ""))(t)
	if len(r.Findings) != 1 || r.Findings[0].Code != "surface-rounded" || r.Findings[0].Severity != market.Note {
		t.Errorf("got %v", r.Findings)
	}
	fitted := smile.New(r.Model.Assets[0], math.Inf(1))
	for strike := 80.0; strike <= 120; strike++ {
		if got, want := fitted.Vol(1, math.Log(strike/100)-0.03), ssviVol(1, strike); math.Abs(got-want) > 0.0005 {
			t.Errorf("at %v: got %v, want %v", strike, got, want)
		}
	}
}

func TestAnArbitrageBeyondRoundingIsRefused(t *testing.T) {
	spike := func(size float64) func(float64) float64 {
		return func(strike float64) float64 { return size * max(1-math.Abs(strike-100), 0) }
	}
	// No three neighbours show this one, but a wider butterfly does.
	hump := func(strike float64) float64 { return 0.03 * max(1-(strike-100)*(strike-100)/64, 0) }
	for _, asset := range []string{
		fineSurface(3, spike(0.003)), fineSurface(6, spike(0.0005)), fineSurface(3, hump),
		"surface: [{maturity: 1, strike: 100, vol: 0.3}, {maturity: 2, strike: 100, vol: 0.2}]",
	} {
		_, err := withAsset(asset, "")
		testkit.Refused(t, err, "arbitrage")
	}
}

func TestEachWayOfWritingASurfaceGivesTheSameModel(t *testing.T) {
	const text = `{market: {rate: 0.04, assets: [{symbol: A, spot: 200, %s}]},
trades: [{id: a, product: basket, option: put, strike: 90, maturity: 1, units: {A: 1}}]}`
	grids := func(path, symbol string, date market.Date) (volgrid.Grid, error) {
		if path != "A.csv" {
			t.Errorf("got the path %q", path)
		}
		return volgrid.Read(table.Bytes(path, []byte("Tenor,75%,100%,125%\n6M,27,20,17\n")), symbol, date, table.Options{})
	}
	parse := func(keys string) market.Model {
		r := testkit.Must(book.ParseRequestWith("r.yaml", fmt.Appendf(nil, text, keys), grids))(t)
		return testkit.Must(book.ParseRequest("again", testkit.Must(json.Marshal(r))(t)))(t).Model
	}
	listed := func(maturity string, strikes ...any) string {
		return fmt.Sprintf(strings.ReplaceAll("surface: [{T, strike: %v, vol: 0.27}, {T, strike: %v, vol: 0.2}, {T, strike: %v, vol: 0.17}]",
			"T", "maturity: "+maturity), strikes...)
	}
	const filed, byForward = `surface: "{symbol}.csv"`, ", surface_by: forward"
	shares, forward := listed("6M", "75%", "100%", "125%"), 200*math.Exp(0.02)
	for _, pair := range [][2]string{
		{shares, listed("0.5", 150, 200, 250)}, {filed, shares}, {filed + byForward, shares + byForward},
		{"vol: [{maturity: 6M, vol: 0.2}, {maturity: 2Y, vol: 0.3}]", "vol: [{maturity: 0.5, vol: 0.2}, {maturity: 2, vol: 0.3}]"},
	} {
		if got, want := parse(pair[0]), parse(pair[1]); !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %+v, and %s gives %+v", pair[0], got, pair[1], want)
		}
	}
	if a := parse(filed + byForward).Assets[0]; math.Abs(a.Vol.Vol(0.5)-0.2) > 1e-4 {
		t.Errorf("the vol at the forward, %v, is %v", forward, a.Vol)
	}
}

func TestAnAssetBorrowsASmile(t *testing.T) {
	parse := func(from string) (book.Request, error) {
		return book.ParseRequest("r.yaml", fmt.Appendf(nil, `{market: {rate: 0.04, correlation: 0, assets: [
{symbol: A, spot: 1, vol: 0.3, smile_from: B}, {symbol: B, spot: 1, vol: 0.25, smile_from: %s},
{symbol: C, spot: 100, dividend: 0.01, %s}, {symbol: D, spot: 1, vol: 0.2}]},
trades: [{id: a, product: basket, option: put, strike: 1, maturity: 1, units: {A: 1}}]}`, from, surface(0)))
	}
	r := testkit.Must(parse("C"))(t)
	if s := smile.New(r.Model.Assets[0], math.Inf(1)); math.Abs(s.Vol(1, 0)-0.3) > 1e-4 || s.Vol(1, -0.2) < 0.33 {
		t.Errorf("got %v at the money and %v below it", s.Vol(1, 0), s.Vol(1, -0.2))
	}
	if again := testkit.Must(book.ParseRequest("again", testkit.Must(json.Marshal(r))(t)))(t); !reflect.DeepEqual(r.Model, again.Model) {
		t.Errorf("%+v came back as %+v", r.Model, again.Model)
	}
	for from, want := range map[string]string{"A": "A from B from A is a cycle", "D": "D has no smile to lend", "E": "not among the assets"} {
		_, err := parse(from)
		testkit.Refused(t, err, "smile_from", want)
	}
}

func TestBadSurfaces(t *testing.T) {
	for asset, want := range map[string]string{
		"surface: grid.csv": "no file is read for this request",
		"surface: [{maturity: 6Q, strike: 100, vol: 0.2}]":                    "write it as 0.5, 6M or",
		"surface: [{maturity: 1, strike: +10%, vol: 0.2}]":                    "write it as 4500 or 90%",
		"surface: [{maturity: 1, strike: 90, vol: 0.2}], surface_by: forward": "write a moneyness as 90%",
		"surface: [{maturity: 1, strike: 90%, vol: 0.2}], surface_by: strike": "is a percentage",
		"surface: grid.csv, surface_by: delta":                                "is not strike, or spot",
		"vol: 0.2, surface_by: spot":                                          "no effect without a surface",
		surface(0) + ", smile_from: B":                                        "of its own",
	} {
		_, err := withAsset(asset, "")
		testkit.Refused(t, err, "r.yaml:", want)
	}
}
