package scenario

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// Life adds a shock of the assumptions on projected policies to any that a market has. Relative shocks compound, a mass lapse
// takes its share of those that the last one left, and catastrophes add. If either shock is Adverse, the two together are.
func Life(next life.Shock) Change {
	return func(m resolve.Market) (resolve.Market, []string) {
		s := m.Life.Shock
		m.Life.Shock = life.Shock{
			Mortality:     s.Mortality + next.Mortality + float64(s.Mortality*next.Mortality),
			Lapse:         s.Lapse + next.Lapse + float64(s.Lapse*next.Lapse),
			MostLapseFall: cmp.Or(next.MostLapseFall, s.MostLapseFall),
			MassLapse:     s.MassLapse + next.MassLapse - float64(s.MassLapse*next.MassLapse),
			Catastrophe:   s.Catastrophe + next.Catastrophe,
			Adverse:       s.Adverse || next.Adverse,
		}
		return m, nil
	}
}

// A Decrement is a way for policies to leave, which a key of a shock moves.
type Decrement struct {
	Key    string
	amount func(Shock) *float64
	shock  func(by float64) life.Shock
	// A size is from least to most, and advice says how to write one.
	least, most float64
	advice      string
	// ladder has the built-in steps, in percent.
	ladder []float64
	// needs is the key without which a policy type does not heed it, and has reports whether one has that.
	needs string
	has   func(life.Type) bool
}

const (
	// A relative shock past largestRelative, which makes the rates five times as high, is more likely to be in percent.
	largestRelative = 4
	// largestCatastrophe refuses the standard formula's 0.15 points where that is written as 0.15.
	largestCatastrophe = 0.1
)

var decrements = []*Decrement{
	{
		Key: "mortality", amount: func(s Shock) *float64 { return s.Mortality },
		shock: func(by float64) life.Shock { return life.Shock{Mortality: by} },
		least: -1, most: largestRelative, advice: "is it a percentage? Write 15% more deaths as 0.15",
		ladder: []float64{-20, -10, 10, 20}, needs: "mortality", has: life.Type.Dies,
	},
	{
		Key: "lapse", amount: func(s Shock) *float64 { return s.Lapse },
		shock: func(by float64) life.Shock { return life.Shock{Lapse: by} },
		least: -1, most: largestRelative, advice: "is it a percentage? Write half as many lapses as -0.5",
		ladder: []float64{-50, -25, 25, 50}, needs: "lapse", has: life.Type.Lapses,
	},
	{
		Key: "mass_lapse", amount: func(s Shock) *float64 { return s.MassLapse },
		shock: func(by float64) life.Shock { return life.Shock{MassLapse: by} },
		most:  1, advice: "is it a percentage? Write a lapse of 40% of the policies as 0.4",
		has: func(life.Type) bool { return true },
	},
	{
		Key: "catastrophe", amount: func(s Shock) *float64 { return s.Catastrophe },
		shock: func(by float64) life.Shock { return life.Shock{Catastrophe: by} },
		most:  largestCatastrophe, advice: "is it in points, or per thousand? Write 0.15 points more mortality as 0.0015",
		needs: "mortality", has: life.Type.Dies,
	},
}

// Lack is like the function [Lack], for a run whose policies in force have these types.
func (d *Decrement) Lack(types []life.Type) string {
	switch {
	case len(types) == 0:
		return "has no policy in force with a policy_type: stress a run whose book has policy_types"
	case !slices.ContainsFunc(types, d.has):
		return fmt.Sprintf("has no policy in force whose type has %s: stress a run whose book states that", d.needs)
	}
	return ""
}

// LifeLadders returns the built-in steps of each assumption that any of the types has.
func LifeLadders(types []life.Type) (ladders []Scenario) {
	for _, d := range decrements {
		if d.Lack(types) != "" {
			continue
		}
		for _, step := range d.ladder {
			ladders = append(ladders, ofLives(fmt.Sprintf("%s %+g%%", d.Key, step), d.shock(step/100)))
		}
	}
	return ladders
}

func ofLives(name string, s life.Shock) Scenario {
	return Scenario{Name: name, Change: Life(s), Shocks: statedLife(s), LivesOnly: true}
}
