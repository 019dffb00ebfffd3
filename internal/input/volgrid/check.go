package volgrid

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/stated"
	"github.com/pannier-go/pannier/market"
)

var isoDate = regexp.MustCompile(`\b\d{4}-\d\d-\d\d\b`)

// checkTitleDate warns of a grid whose title names other days than the valuation date. That is how yesterday's file looks.
func (g *Grid) checkTitleDate() {
	var dates []market.Date
	for _, text := range slices.Concat(g.titles, isoDate.FindAllString(strings.Join(g.titles, " "), -1)) {
		if date, ok := table.ParseDate(text); ok && !isNumber(text) {
			dates = append(dates, date)
		}
	}
	if len(dates) > 0 && !g.date.IsZero() && !slices.Contains(dates, g.date) {
		g.find(market.Warning, "old-surface", "its title is dated %s, and its vols are fitted as if they were of %s", dates[0], g.date)
	}
}

func isNumber(text string) bool {
	_, ok := table.ParseNumber(text)
	return ok
}

// keepLatest keeps the last day's vols, up to the valuation date, of a file that dates its rows.
func (g *Grid) keepLatest() error {
	if len(g.cells) == 0 {
		return errors.New("it has no vols: fill some in")
	}
	g.cells = slices.DeleteFunc(g.cells, func(c cell) bool { return c.asOf > g.date && !g.date.IsZero() })
	if len(g.cells) == 0 {
		return fmt.Errorf("all of its vols are dated after %s: use that day's file", g.date)
	}
	latest := slices.MaxFunc(g.cells, func(a, b cell) int { return int(a.asOf - b.asOf) }).asOf
	g.cells = slices.DeleteFunc(g.cells, func(c cell) bool { return c.asOf != latest })
	if !latest.IsZero() && latest < g.date {
		g.find(market.Warning, "old-surface", "its last vols are of %s, and are fitted as if they were of %s", latest, g.date)
	}
	return nil
}

func (g *Grid) dropExpired() error {
	if g.date.IsZero() && slices.ContainsFunc(g.cells, func(c cell) bool { return c.tenor.form == dated }) {
		return errors.New("its expiries are dates, so the market needs one: add market.date")
	}
	all := len(g.cells)
	g.cells = slices.DeleteFunc(g.cells, func(c cell) bool { return c.tenor.form == dated && c.tenor.expiry <= g.date })
	if len(g.cells) == 0 {
		return fmt.Errorf("every expiry is on or before %s: bring the file up to date", g.date)
	}
	if dropped := all - len(g.cells); dropped > 0 {
		g.find(market.Note, "expired-vols", "%d vols expire on or before %s, and are left out", dropped, g.date)
	}
	return nil
}

// Maturities without a unit are in years. Whole numbers past usualYears may be months, and any past mostYears are likelier days.
const (
	usualYears = 10
	mostYears  = 60
)

func (g *Grid) checkYears() error {
	const remedy = "write them as 30D, 3M or 1Y, or put the unit in their heading"
	longest, whole := 0.0, true
	for _, c := range g.cells {
		if n := c.tenor.count; c.tenor.form == bare && !g.isInYears {
			longest, whole = max(longest, n), whole && n == math.Trunc(n)
		}
	}
	switch {
	case longest > mostYears:
		return fmt.Errorf("its maturities run to %g and have no unit, which is too long for years: %s", longest, remedy)
	case longest > usualYears && whole:
		g.find(market.Warning, "surface-units", "its maturities run to %g and have no unit, so they are taken as years: %s", longest, remedy)
	}
	return nil
}

const (
	// A typical vol without a percent sign is a fraction up to mostFraction, and a percentage from leastPercent.
	mostFraction = 1.5
	leastPercent = 3
	// mostVolRatio is how far apart two vols of a grid may be. One in the other unit is a hundred times off.
	mostVolRatio = 20
)

// scaleVols makes fractions of the vols. Their size decides, since a workbook holds 20% as 0.2 whatever its heading says.
func (g *Grid) scaleVols() error {
	var unsigned []float64
	for _, c := range g.cells {
		if c.vol != c.percent {
			unsigned = append(unsigned, c.vol)
		}
	}
	slices.Sort(unsigned)
	if len(unsigned) > 0 {
		switch typical := unsigned[len(unsigned)/2]; {
		case typical >= leastPercent:
			for i := range g.cells {
				g.cells[i].vol = g.cells[i].percent
				g.cells[i].ask.vol = g.cells[i].ask.percent
			}
		case typical > mostFraction:
			return fmt.Errorf("its vols are about %g, which may be a fraction or a percentage: write each with a percent sign", typical)
		}
	}
	if err := g.takeMids(); err != nil {
		return err
	}
	byVol := func(a, b cell) int { return cmp.Compare(a.vol, b.vol) }
	if low, high := slices.MinFunc(g.cells, byVol), slices.MaxFunc(g.cells, byVol); high.vol > mostVolRatio*low.vol {
		return fmt.Errorf("its vols run from %.4g%% (%s) to %.4g%% (%s): write them all as fractions, or all as percentages",
			100*low.vol, low.place, 100*high.vol, high.place)
	}
	return nil
}

// takeMids replaces each bid by its mean with the ask. A mean has one digit more, and is no more exact for it.
func (g *Grid) takeMids() error {
	var sides []float64
	for i, c := range g.cells {
		if c.ask.vol == 0 {
			continue
		}
		if c.ask.vol < c.vol || c.ask.vol > mostVolRatio*c.vol {
			return fmt.Errorf("%s: the bid is %.4g%% and the ask %.4g%%: correct them", c.place, 100*c.vol, 100*c.ask.vol)
		}
		sides = append(sides, c.vol, c.ask.vol)
		g.cells[i].vol = (c.vol + c.ask.vol) / 2
	}
	if sides != nil {
		g.rounding = stated.Rounding(sides)
		g.find(market.Note, "surface-units", "each vol is the mean of its bid and ask, and a row that lacks either is left out")
	}
	return nil
}
