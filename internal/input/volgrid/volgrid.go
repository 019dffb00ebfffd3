// Package volgrid reads a broker's grid of implied vols, from CSV or xlsx. The grid is a list with a vol in
// each row, or a matrix either way round. It runs by strike or moneyness, and by tenor or expiry date.
package volgrid

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// A Grid is one symbol's vols as a file has them. What its strikes mean is settled by [Grid.At], which knows the spot.
type Grid struct {
	name, symbol string
	date         market.Date
	cells        []cell
	// strikeLabel and tenorLabel are the headings over the strikes and the tenors. A matrix's corner is both.
	strikeLabel, tenorLabel string
	// titles are the cells above the header, with the strikeLabel.
	titles []string
	// texts holds all the words in the file that are neither a vol nor its label.
	texts texts
	// isInYears is set if the file says that its tenors without a unit are years.
	isInYears bool
	// rounding is how far a vol may be off, if its digits do not show that.
	rounding float64
	// others are the first few symbols besides its own that the file has rows of.
	others   []string
	findings []market.Finding
}

type cell struct {
	tenor tenor
	level level
	figure
	// ask is set if the figure is a bid.
	ask figure
	// asOf is the day of the quote, if the file has a column for it.
	asOf  market.Date
	place string
}

// A figure is a vol as it is written, and taken as a percentage. The two are the same if it has the sign.
type figure struct{ vol, percent float64 }

// Read returns the vols that a file gives for a symbol on a valuation date. If that is zero, the grid must run by tenors.
func Read(in table.Input, symbol string, date market.Date, o table.Options) (Grid, error) {
	t, isList, err := open(in, symbol, o)
	if err != nil {
		return Grid{}, err
	}
	if err := t.ReadFormats(); err != nil {
		return Grid{}, err
	}
	g := Grid{name: in.Name, symbol: symbol, date: date, texts: texts{seen: map[string]bool{}, filled: map[int]bool{}}}
	if err := g.texts.addAround(in, t); err != nil {
		return Grid{}, err
	}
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
	g.texts.addBareHeadings(t)
	g.titles = append(slices.Concat(t.Above...), g.strikeLabel)
	g.checkTitleDate()
	if t.Column(symbolKey) < 0 {
		g.checkUnderlying(t.Above, t.SheetName())
	}
	steps := []func() error{g.checkQuantity, g.keepLatest, g.dropExpired, g.settleTenors, g.checkYears, g.scaleVols}
	for _, step := range steps {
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
	if t, err = table.Open(in, fields, o); err == nil && holdsList(t) {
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
			g.texts.addRow(row.Cells())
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

func (g *Grid) readFigure(row *table.Row, col int) (f figure, err error) {
	if f.vol, err = row.Number(col); err != nil {
		return f, err
	}
	if f.vol <= 0 {
		return f, row.Errorf(col, "a vol of %s is not above 0: leave the cell empty if the vol is not known", row.Text(col))
	}
	g.texts.add(row.FormatWords(col))
	f.percent, err = row.Percent(col)
	return f, err
}

// add takes the vol in a column, which is not empty. when and where are its tenor and strike as they are written.
func (g *Grid) add(row *table.Row, col int, c cell, when, where string) (err error) {
	if c.figure, err = g.readFigure(row, col); err != nil {
		return err
	}
	if c.level.kind == atm || c.level.kind == atmForward {
		g.texts.add(atTheMoneyVol.ReplaceAllString(where, "")) // it may say which money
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
