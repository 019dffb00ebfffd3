// Package volgrid reads a broker's grid of implied vols, from CSV or xlsx. The grid is a list with a vol in
// each row, or a matrix either way round. It runs by strike or moneyness, and by tenor or expiry date.
package volgrid

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// A Grid is one symbol's vols as a file has them. What its strikes mean is settled by [Grid.At], which knows the spot.
type Grid struct {
	name, symbol string
	date         market.Date
	cells        []cell
	// strikeLabel is the heading over the strikes, and title all that stands above the header.
	strikeLabel, title string
	// others are the first few symbols besides its own that the file has rows of.
	others   []string
	findings []market.Finding
}

type cell struct {
	tenor tenor
	level level
	// vol is the figure as written, and percent that figure taken as a percentage. They are the same if it has the sign.
	vol, percent float64
	// asOf is the day of the quote, if the file has a column for it.
	asOf  market.Date
	place string
}

// Read returns the vols that a file gives for a symbol on a valuation date.
func Read(in table.Input, symbol string, date market.Date, o table.Options) (Grid, error) {
	t, isList, err := open(in, symbol, o)
	if err != nil {
		return Grid{}, err
	}
	g := Grid{name: in.Name, symbol: symbol, date: date, title: strings.Join(slices.Concat(t.Above...), " | ")}
	if isList {
		err = g.readList(t)
	} else {
		err = g.readMatrix(t)
	}
	if err != nil {
		return Grid{}, err
	}
	if g.others != nil {
		g.find(market.Note, "other-symbols", "the rows of %s are passed over", table.List(g.others))
	}
	g.checkTitleDate()
	for _, step := range []func() error{g.keepLatest, g.dropExpired, g.checkYears, g.scaleVols} {
		if err := step(); err != nil {
			return Grid{}, fmt.Errorf("%s: %w", g.name, err)
		}
	}
	return g, nil
}

// open finds the grid. In a workbook it is on the sheet that is named after the symbol, or that the options name, or the only one with a grid.
func open(in table.Input, symbol string, o table.Options) (t *table.Table, isList bool, err error) {
	sheets, err := table.SheetNames(in, o.Sheet)
	if err != nil {
		return nil, false, err
	}
	for _, wanted := range []string{symbol, o.Sheet} {
		if i := slices.IndexFunc(sheets, func(s string) bool { return wanted != "" && table.Fold(s) == table.Fold(wanted) }); i >= 0 {
			sheets = sheets[i : i+1]
			break
		}
	}
	if len(sheets) > 1 {
		holding := slices.DeleteFunc(slices.Clone(sheets), func(sheet string) bool {
			o.Sheet = sheet
			_, _, err := openSheet(in, o)
			return err != nil
		})
		if len(holding) > 1 {
			return nil, false, fmt.Errorf("%s: the sheets %s each hold a grid: name the right one %s, or set market.sheet",
				in.Name, table.List(holding), symbol)
		}
		sheets = append(holding, sheets...)
	}
	if len(sheets) > 0 {
		o.Sheet = sheets[0]
	}
	return openSheet(in, o)
}

func openSheet(in table.Input, o table.Options) (t *table.Table, isList bool, err error) {
	if t, err = table.Open(in, fields, o); err == nil && t.Column(volKey) >= 0 && maturityColumn(t) >= 0 && !hasLabels(t.Header) {
		return t, true, nil
	}
	t, err = table.OpenMatrix(in, fields, o, countLabels)
	if errors.Is(err, table.ErrNoHeader) {
		err = fmt.Errorf("%w: give columns headed maturity, strike or moneyness, and vol; "+
			"or a matrix with tenors such as 3M along one side, and strikes or moneyness such as 90%% along the other", err)
	}
	return t, false, err
}

// eachRow calls use with the rows of data that are of g's symbol.
func (g *Grid) eachRow(t *table.Table, use func(*table.Row) error) error {
	const mostListed = 12
	var others []string
	found := false
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if row.Remark() || !row.HasDigits() {
			continue
		}
		if row.Err != nil {
			return row.Err
		}
		col := t.Column(symbolKey)
		if col >= 0 && row.Text(col) == "" {
			return row.Errorf(col, "the symbol is missing: write it in every row")
		}
		if col >= 0 && table.Fold(row.Text(col)) != table.Fold(g.symbol) {
			if len(others) < mostListed && !slices.Contains(others, row.Text(col)) {
				others = append(others, row.Text(col))
			}
			continue
		}
		found = true
		if err := use(row); err != nil {
			return err
		}
	}
	if !found && others != nil {
		return fmt.Errorf("%s: it has vols of %s, but none of %s: correct the symbol, or the path", g.name, table.List(others), g.symbol)
	}
	g.others = others
	return nil
}

// add takes the vol in a column, which is not empty. when and where are its tenor and strike as they are written.
func (g *Grid) add(row *table.Row, col int, c cell, when, where string) (err error) {
	if c.vol, err = row.Number(col); err != nil {
		return err
	}
	if c.percent, err = row.Percent(col); err != nil {
		return err
	}
	if c.vol <= 0 {
		return row.Errorf(col, "a vol of %s is not above 0: leave the cell empty if the vol is not known", row.Text(col))
	}
	if c.tenor.form == dated {
		when = c.tenor.expiry.String() // a workbook holds it as a number
	}
	c.place = fmt.Sprintf("line %d, %.20s at %.20s", row.Line, when, where)
	g.cells = append(g.cells, c)
	return limit.Rows.Check(int64(len(g.cells)))
}

func (g *Grid) find(severity market.Severity, code, format string, args ...any) {
	g.findings = append(slices.Clip(g.findings), market.Finding{
		Stage: "calibrate", Severity: severity, Code: code, Symbol: g.symbol, Message: g.name + ": " + fmt.Sprintf(format, args...),
	})
}
