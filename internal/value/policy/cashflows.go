package policy

import (
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// cashFlows sums a book's by calendar year, from the first. It counts the policies as held.
type cashFlows struct {
	first int
	years []yearSum
}

type yearSum struct {
	inForce         price.Estimate
	amounts, values life.Parts[price.Estimate]
}

func (c *cashFlows) at(year int) *yearSum {
	for len(c.years) <= year-c.first {
		c.years = append(c.years, yearSum{})
	}
	return &c.years[year-c.first]
}

func (c *cashFlows) addYears(years []projection.Year) {
	add := func(sum *price.Estimate, m *sim.Mean) {
		accumulate(sum, &price.Estimate{Value: m.Value, Deviations: m.Deviations})
	}
	for i := range years {
		from, to := &years[i], c.at(years[i].Year)
		add(&to.inForce, &from.InForce)
		for k := range to.amounts.Each() {
			add(to.amounts.Each()[k], from.Amounts.Each()[k])
			add(to.values.Each()[k], from.Values.Each()[k])
		}
	}
}

// addPut takes so many policies whose whole value is a claim at their maturity.
func (c *cashFlows) addPut(maturity market.Date, count float64, value price.Estimate, m market.Model) {
	year := maturity.Time().Year()
	last := c.at(year)
	last.values.Maturity = last.values.Maturity.Plus(count, value)
	last.amounts.Maturity = last.amounts.Maturity.Plus(count/m.Rate.Discount(m.Date.YearsTo(maturity)), value)
	for i := range year - c.first {
		c.years[i].inForce.Value += count
	}
}

func (c *cashFlows) record(written bool) (out []CashFlow) {
	sign := 1.0
	if written {
		sign = -1
	}
	for i, y := range c.years {
		out = append(out, CashFlow{c.first + i, figureOf(y.inForce), flowsOf(&y.amounts, sign), flowsOf(&y.values, sign)})
	}
	return out
}

func figureOf(e price.Estimate) record.Figure {
	return record.Figure{Value: e.Value, StdErr: e.StdErr()}
}

func flowsOf(parts *life.Parts[price.Estimate], sign float64) (f Flows) {
	for k, e := range parts.Each() {
		*f.Each()[k] = figureOf(e.Times(sign))
	}
	f.Net = figureOf(parts.Maturity.Plus(1, parts.Death).Plus(1, parts.Withdrawal).Plus(-1, parts.Charges).Times(sign))
	return f
}
