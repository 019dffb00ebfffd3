package curves

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// curveSheet is the sheet of a workbook that holds the curve. It is zero for a text file.
type curveSheet struct {
	name string
	// all lists the workbook's visible sheets, and the named one.
	all []string
	in  table.Input
}

var (
	// usualSheet matches the sheet that is read unless another is named: EIOPA's basic curves, and the Bank of England's whole spot curve.
	usualSheet = anyCase(`^(RFR_spot_no_VA|\d\. +(\w+ )?spot curve) *$`)
	// curveWord marks a name, however it is spelt, as meant for a workbook of curves.
	curveWord    = anyCase(`rfr|spot|curve|shock|fwd|(^|[^a-z])va([^a-z]|$)|(with|no)va|^\d\.`)
	workbookPath = regexp.MustCompile(`(?i)\.xls[xm](\.gz)?$`)
)

// chooseSheet picks a workbook's sheet by its name. It leaves the choice to the headings if no name decides.
func (c *curveTable) chooseSheet(in table.Input) error {
	names, err := table.SheetNames(in, c.options.Table.Sheet)
	if err != nil || len(names) == 0 {
		return err
	}
	c.sheet = curveSheet{all: names, in: in}
	o := c.options
	if slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, o.Table.Sheet) }) {
		c.sheet.name = o.Table.Sheet
		return nil
	}
	if o.Table.Sheet != "" && len(names) > 1 && !o.SheetOptional {
		// The one setting serves the workbooks of closes and chains too.
		if curveWord.MatchString(o.Table.Sheet) || !slices.ContainsFunc(o.OtherPaths, workbookPath.MatchString) {
			return fmt.Errorf("%s has no sheet %q among %s: correct market.sheet", c.name, o.Table.Sheet, table.List(names))
		}
		c.findings.Add(market.Warning, "other-sheet",
			"the curve's workbook has no sheet %q, so market.sheet is taken to be for another file", o.Table.Sheet)
	}
	possible := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		currency := currencyIn(name, o.Currency).name
		return otherKind(name).name != "" || currency != "" && currency != o.Currency
	})
	inCurrency := slices.DeleteFunc(slices.Clone(possible), func(name string) bool { return currencyIn(name, o.Currency).name == "" })
	switch usual := slices.IndexFunc(names, usualSheet.MatchString); {
	case usual >= 0:
		c.sheet.name = names[usual]
	case len(inCurrency) == 1:
		c.sheet.name = inCurrency[0]
	case len(possible) == 1 && len(names) > 1:
		rows, err := table.SheetTop(in, possible[0])
		if len(rows) > 1 { // an empty sheet would hide why the others cannot serve
			c.sheet.name = possible[0]
		}
		return err
	}
	return nil
}
