package scenario

import (
	"time"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/market"
)

// rules are the standard formula's shocks, as in force from some day.
type rules struct {
	year int
	from market.Date
	// adjustmentBound is that of the symmetric adjustment.
	adjustmentBound float64
	// rise and fall return the shocked annually compounded zero rate to t years.
	rise, fall func(t, rate float64) float64
	lives      []lifeShock
	// caveat is shown beside the shocks.
	caveat string
}

// Articles 169 and 188 of Delegated Regulation (EU) 2015/35, which no amendment has changed.
const (
	type1Fall, type2Fall = 0.39, 0.49
	currencyMove         = 0.25
)

type lifeShock struct {
	name string
	life.Shock
}

// lifeShocks are its Articles 137, 138, 142 and 143. The rules of 2027 are taken to keep them.
var lifeShocks = []lifeShock{
	{"mortality", life.Shock{Mortality: 0.15}},
	{"longevity", life.Shock{Mortality: -0.2}},
	{"lapses up", life.Shock{Lapse: 0.5}},
	{"lapses down", life.Shock{Lapse: -0.5, MostLapseFall: 0.2}},
	{"mass lapse", life.Shock{MassLapse: 0.4}},
	{"catastrophe", life.Shock{Catastrophe: 0.0015}},
}

// allRules is in order of date.
var allRules = []rules{rulesOf2026(), rulesOf2027()}

// rulesOf2026 are Articles 166, 167 and 172.
func rulesOf2026() rules {
	const leastRise = 0.01
	terms := append(yearsTo(20), 90)
	risePercent := linear(terms, []float64{70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20})
	fallPercent := linear(terms, []float64{75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20})
	return rules{
		year: 2026, adjustmentBound: 0.10, lives: lifeShocks,
		rise: func(t, r float64) float64 { return r + max(r*(risePercent(t)/100), leastRise) },
		fall: func(t, r float64) float64 { return r - max(r*(fallPercent(t)/100), 0) },
	}
}

// rulesOf2027 are those articles as Regulation (EU) 2026/269 amends them, transcribed in jonmaestro10/Actuarial.
// Each table runs from 1 to 50 years. A share is then 20% from 90 years, and a shift 0 from 60.
func rulesOf2027() rules {
	inPercent := func(table ...float64) func(float64) float64 {
		return linear(append(yearsTo(50), 90), append(table, 20))
	}
	inBasisPoints := func(table ...float64) func(float64) float64 { return linear(append(yearsTo(50), 60), append(table, 0)) }
	riseShare := inPercent(
		61, 53, 49, 46, 45, 41, 37, 34, 32, 30, 30, 30, 30, 29, 28, 28, 27, 26, 26, 25, 25, 24, 24, 23, 22,
		22, 21, 21, 20, 20, 20, 20, 20, 20, 20, 20, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21, 21,
	)
	riseShift := inBasisPoints(
		214, 186, 172, 161, 158, 144, 130, 119, 112, 105, 105, 105, 105, 102, 98, 98, 95, 91, 91, 88, 87, 85, 82, 80, 78,
		76, 74, 72, 70, 69, 70, 71, 71, 71, 71, 72, 72, 72, 73, 73, 74, 74, 75, 75, 75, 75, 75, 74, 74, 73,
	)
	fallShare := inPercent(
		58, 51, 44, 40, 40, 38, 37, 38, 39, 40, 41, 42, 43, 44, 45, 47, 48, 49, 49, 50, 49, 50, 51, 51, 52,
		52, 53, 53, 53, 53, 53, 53, 54, 54, 54, 54, 55, 55, 56, 57, 57, 58, 59, 61, 62, 62, 63, 64, 64, 65,
	)
	fallShift := inBasisPoints(
		116, 99, 83, 74, 71, 67, 63, 62, 61, 61, 60, 60, 59, 58, 57, 56, 55, 54, 52, 50, 49, 49, 48, 48, 47,
		46, 45, 44, 42, 41, 40, 39, 37, 36, 35, 34, 33, 32, 31, 30, 29, 28, 27, 26, 25, 23, 22, 21, 19, 18,
	)
	floor := linear([]float64{7, 20}, []float64{-0.0125, -0.00893})
	return rules{
		year: 2027, from: market.NewDate(2027, time.January, 30), adjustmentBound: 0.13, lives: lifeShocks,
		rise: func(t, r float64) float64 { return r*(1+riseShare(t)/100) + riseShift(t)/1e4 },
		fall: func(t, r float64) float64 { return max(r*(1-fallShare(t)/100)-fallShift(t)/1e4, floor(t)) },
		caveat: "the Solvency II rate shocks are those of Regulation (EU) 2026/269, in force from 2027-01-30. They come from a secondary " +
			"transcription, not from the Official Journal, and the shocked curve is not extrapolated again past its first smoothing point",
	}
}

func yearsTo(last int) (years []float64) {
	for year := range last {
		years = append(years, float64(year+1))
	}
	return years
}
