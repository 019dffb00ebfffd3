package pipeline_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/price"
)

// oneShareDesk holds a fund that is all in one share, so that each policy is a vanilla. It returns the share's spot too.
func oneShareDesk(t *testing.T, model price.Model) (d *desktest.Desk, spot float64) {
	d = putsDesk(t, model, "strike: 200, units: {ALDER: 1}")
	return d, d.Results(d.Run(starter.LastDay))["p0"].Underlying
}

const oneShareFund = `
funds: [{name: f, weights: {ALDER: 1}, start: 2026-08-21, rebalance: annually, dividends: paid-out}]
policies: policies.csv
`

func TestAPolicyADayFromMaturityHasAVanillasGreeksOnTheSmile(t *testing.T) {
	for _, rule := range []riskfactor.Sticky{riskfactor.InMoneyness, riskfactor.InStrike} {
		d, spot := oneShareDesk(t, price.LocalVol)
		d.Settings.Greeks, d.Settings.Risk.Sticky = true, rule
		strike := 0.987 * spot
		d.Write("book.yaml", fmt.Sprintf(
			"trades: [{id: put, product: basket, option: put, strike: %v, maturity: 2026-08-22, units: {ALDER: 1}}]", strike)+oneShareFund)
		d.Write("policies.csv", fmt.Sprintf("id,fund,value,value_date,guarantee,maturity\nP,f,%v,2026-08-21,%v,2026-08-22\n", spot, strike))
		results := d.Results(d.Run(starter.LastDay))
		got, want := results["P"], results["put"].Greeks
		delta, gamma := got.GreeksStdErr.Delta["ALDER"], got.GreeksStdErr.Gamma["ALDER"]
		if math.Abs(got.Greeks.Delta["ALDER"]-want.Delta["ALDER"]) > 4*delta || delta > 0.01 ||
			math.Abs(got.Greeks.Gamma["ALDER"]-want.Gamma["ALDER"]) > 4*gamma || gamma > 0.1*want.Gamma["ALDER"] {
			t.Errorf("in %s: got %+v with errors of %v and %v, want %+v", rule, got.Greeks, delta, gamma, want)
		}
	}
}

func TestPoliciesWhoseMovesOffsetStillWarnOfTheSmile(t *testing.T) {
	d, spot := oneShareDesk(t, "")
	d.Write("book.yaml", oneShareFund)
	const row = "%s,f,%v,2026-08-21,%v,2027-08-21,%v\n"
	write := func(count float64) {
		d.Write("policies.csv", "id,fund,value,value_date,guarantee,maturity,count\n"+
			fmt.Sprintf(row, "low", spot, 0.8*spot, count)+fmt.Sprintf(row, "high", spot, 1.15*spot, 1))
	}
	write(1)
	flat := d.Results(d.Run(starter.LastDay))
	d.Settings.Price.Model = price.LocalVol
	skewed := d.Results(d.Run(starter.LastDay))
	write((flat["high"].Price - skewed["high"].Price) / (skewed["low"].Price - flat["low"].Price))
	d.Settings.Price.Model, d.Settings.Risk.SmileWarning = "", nil
	requireFinding(t, d.Run(starter.LastDay), "smile-ignored", "", "which nets rises and falls")
}
