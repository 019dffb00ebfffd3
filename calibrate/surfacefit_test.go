package calibrate

import (
	"testing"

	"github.com/pannier-go/pannier/market"
)

func TestASurfaceThatFailsLeavesOnlyANote(t *testing.T) {
	date := market.NewDate(2026, 8, 21)
	quote := Quote{Right: market.Call, Strike: 100, BidVol: 0.39, AskVol: 0.41}
	f := Fit{
		Asset: market.Asset{Spot: 100, Vol: market.FlatVol(0.02)}, Date: date,
		Slices: []Slice{{Expiry: date.AddDays(365), Maturity: 1, Quotes: []Quote{quote}}},
	}
	f.fitSurface(nil, 0)
	if f.Surface != nil || len(f.Findings) != 1 || f.Findings[0].Code != "no-surface" || f.Findings[0].Severity != market.Note {
		t.Errorf("a quote at 20 times the curve's vol gives %+v, with %v", f.Surface, f.Findings)
	}
}
