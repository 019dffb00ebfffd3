package volgrid

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// countLabels returns the number of tenors or strikes in a row that can head a matrix, and else 0.
func countLabels(row, next []string) int {
	labels := labelColumns(row)
	if len(labels) == 0 {
		return 0
	}
	first, last := labels[0], labels[len(labels)-1]
	corner := strings.Join(row[:first], " ")
	switch {
	case last-first >= 2*len(labels)-2 && len(labels) > 1: // names and figures in turn, as in "Date, 2026-08-21, Spot, 230"
		return 0
	case len(labels) == 1 && (!tenorWord.MatchString(corner) && !levelWord.MatchString(corner) || len(next) != len(row)):
		return 0
	case hasLabels(next[:min(first, len(next))]), slices.ContainsFunc(next, isAside), !strings.ContainsAny(strings.Join(next, ""), digits):
		return len(labels)
	}
	return 0
}

// isAside reports whether a label is that of a row of forwards or the like.
func isAside(label string) bool {
	return label != "" && aside.MatchString(label) && !lookOf(label).isLabel()
}

const digits = "0123456789"

// labelColumns returns the columns that a tenor or a strike heads. The first column is the other side's, though a date may stand over it.
func labelColumns(header []string) (cols []int) {
	for col, heading := range header {
		l := lookOf(heading)
		if _, isDate := table.ParseDate(heading); col == 0 && l.isLabel() && !isDate {
			return nil
		}
		if col > 0 && l.isLabel() {
			cols = append(cols, col)
		}
	}
	return cols
}

var (
	tenorWord = anyCase(`tenor|matur|expir|\bterm\b|years|months|mths|weeks|days|laufzeit|verfall|^t\b|\bt$`)
	levelWord = anyCase(`strike|money|mny|delta|Δ|basispreis|^k\b|\bk$|of (spot|forward)`)
	// aside matches the headings of the figures that brokers give beside the vols.
	aside = anyCase(`^((implied|imp\.?) )?(forward|fwd|spot|rate|div|yield|repo|unnamed|comment|note|$)`)
)

// matrix is a table with labels along its top and down its side.
type matrix struct {
	*table.Table
	// side is the column of labels, and top the columns of vols.
	side int
	top  []int
}

func (g *Grid) readMatrix(t *table.Table) error {
	m := matrix{Table: t, top: labelColumns(t.Header)}
	side, err := m.findSide(g)
	if err != nil || len(side) == 0 {
		return err
	}
	corner := t.Header[m.side]
	tenorsDown, err := m.tenorsRunDown(side, g.date)
	if err != nil {
		return err
	}
	if err := m.checkOthers(g); err != nil {
		return err
	}
	g.strikeLabel, g.tenorLabel = corner, corner
	head, unitCol := t.Headings(), unitColumn(t)
	read := append([]int{m.side, t.Column(symbolKey), t.Column(dateKey)}, m.top...)
	g.texts.add(corner)
	return g.eachRow(t, func(row *table.Row) error {
		if isAside(row.Text(m.side)) || !slices.ContainsFunc(m.top, func(col int) bool { return !row.Missing(col) }) {
			g.texts.addRow(row.Cells())
			return nil
		}
		g.texts.addBeside(t, row, read)
		for _, col := range m.top {
			if row.Missing(col) {
				continue
			}
			whenRow, when, whereRow, where := row, m.side, head, col
			if !tenorsDown {
				whenRow, when, whereRow, where = head, col, row, m.side
			}
			var c cell
			var errs [3]error
			c.tenor, errs[0] = readTenor(whenRow, when, row.Text(unitCol), g.date)
			c.level, errs[1] = readLevel(whereRow, where)
			c.asOf, errs[2] = asOf(t, row, m.side)
			if err := cmp.Or(errs[:]...); err != nil {
				return err
			}
			if err := g.add(row, col, c, whenRow.Text(when), whereRow.Text(where)); err != nil {
				return err
			}
		}
		return nil
	})
}

// findSide chooses the column of labels, and returns them. It is the one that is headed as such, or else the first with any.
func (m *matrix) findSide(g *Grid) (labels []string, err error) {
	m.side = -1
	for _, key := range []string{maturityKey, strikeKey, moneynessKey} {
		if col := m.Column(key); m.side < 0 && col >= 0 && col < m.top[0] {
			m.side = col
		}
	}
	err = g.eachRow(m.Table, func(row *table.Row) error {
		for col := 0; m.side < 0 && !isAside(row.Text(0)) && col < m.top[0]; col++ {
			if lookOf(row.Text(col)).isLabel() {
				m.side = col
			}
		}
		if m.side >= 0 && lookOf(row.Text(m.side)).isLabel() {
			labels = append(labels, row.Text(m.side))
		}
		return nil
	})
	return labels, err
}

// tenorsRunDown reports whether the side holds the tenors, and so the top the strikes.
func (m matrix) tenorsRunDown(side []string, date market.Date) (bool, error) {
	var top []string
	for _, col := range m.top {
		top = append(top, m.Header[col])
	}
	// One label that can only be a tenor, or only a strike, decides. Any of the other kind beside it is then refused by name.
	onlyTenor := func(s string) bool { return lookOf(s) == look{tenor: true} }
	onlyLevel := func(s string) bool { return lookOf(s) == look{level: true} }
	for _, sign := range [][2]bool{
		{slices.ContainsFunc(top, onlyLevel), slices.ContainsFunc(side, onlyLevel)},
		{slices.ContainsFunc(side, onlyTenor), slices.ContainsFunc(top, onlyTenor)},
		{mayBeTenors(side, date), mayBeTenors(top, date)},
		cornerSays(m.Header[m.side]),
		{slices.ContainsFunc(side, onlyTenor), false}, // as when 25D heads a column
	} {
		if sign[0] != sign[1] {
			return sign[0], nil
		}
	}
	return false, fmt.Errorf("%s: both sides of the matrix are plain numbers, so either may be the maturities: "+
		"write those as 3M or 1Y, or head the first column maturity, strike or moneyness", m.Name)
}

// mayBeTenors reports whether plain numbers could all be years, or all a spreadsheet's dates near or after the valuation date.
func mayBeTenors(labels []string, date market.Date) bool {
	today := float64(date - market.NewDate(1899, time.December, 30))
	within := func(low, high float64) bool {
		return !slices.ContainsFunc(labels, func(s string) bool { n, _ := table.ParseNumber(s); return n < low || n > high })
	}
	return within(0, mostYears) || within(today-365, today+365*mostYears)
}

// cornerSays reports whether the corner names tenors first, or strikes, as in "Tenor \ Strike". The first is the side's.
func cornerSays(corner string) [2]bool {
	tenor, level := tenorWord.FindStringIndex(corner), levelWord.FindStringIndex(corner)
	return [2]bool{tenor != nil && (level == nil || tenor[0] < level[0]), level != nil && (tenor == nil || level[0] < tenor[0])}
}

// checkOthers refuses a heading that may be a mistyped label, and warns of any other whose column is not read.
func (m matrix) checkOthers(g *Grid) error {
	var unread []string
	for col, heading := range m.Header {
		switch {
		case col <= m.side || slices.Contains(m.top, col):
		case m.top[0] < col && col < m.top[len(m.top)-1] && heading != "", strings.ContainsAny(heading, digits) && !aside.MatchString(heading):
			return m.Headings().Errorf(col, "it is not a tenor, a date, a strike or a moneyness: write it as 3M, 2026-12-18, 4500 or 90%%")
		case !aside.MatchString(heading) && !tenorWord.MatchString(heading) && col != m.Column(symbolKey) && col != m.Column(dateKey) &&
			col != unitColumn(m.Table):
			unread = append(unread, heading)
		}
	}
	if unread != nil {
		g.find(market.Warning, "columns-not-read", "the columns %s are no tenors or strikes, and are not read", table.List(unread))
	}
	return nil
}
