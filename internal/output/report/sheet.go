package report

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/export"
)

// A reading is a cell of a table as a spreadsheet wants it: a figure apart from its unit and its error, or else text.
// Each part is a cell of package export, and is nil if it is absent.
type reading struct{ value, unit, stdErr any }

// figurePattern matches what display writes: digits, and then a percent sign, a standard error, and a currency or a unit.
var figurePattern = func() *regexp.Regexp {
	const digits = `(?:0|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d*)(?:\.\d+)?(?:e[+-]\d+)?`
	return regexp.MustCompile(`^([+-]?` + digits + `)(%?)(?: ± (` + digits + `)(%?))?(?: ([A-Z]{2}[A-Za-z]|bp|pt))?$`)
}()

// readFigure reads back the digits that a cell shows. A percentage becomes a fraction.
func readFigure(shown string) reading {
	m := figurePattern.FindStringSubmatch(strings.TrimSpace(strings.ReplaceAll(shown, "−", "-")))
	if m == nil {
		return readText(shown)
	}
	number := func(digits, percent string) any {
		x, err := strconv.ParseFloat(strings.ReplaceAll(digits, ",", ""), 64)
		if err != nil {
			return readText(digits).value
		}
		if percent != "" { // by its digits, since 0.07/100 is not 0.0007
			x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'f', -1, 64)+"e-2", 64)
		}
		return x
	}
	return reading{number(m[1], m[2]), readText(m[5]).value, number(m[3], m[4])}
}

func readText(shown string) reading {
	if shown == "" {
		return reading{}
	}
	return reading{value: shown}
}

// sheet returns the table with its foot as a last row, and without its bars. Only a column of figures is read as numbers,
// so an id such as 007 stays text. Such a column is followed by one of units and one of errors, if it has any.
func (t placed) sheet() export.Sheet {
	shown := t.Rows
	if t.all != nil {
		shown = t.all
	}
	if t.Foot != nil {
		shown = append(slices.Clip(shown), t.Foot)
	}
	var header []string
	rows, column := make([][]any, len(shown)), make([]reading, len(shown))
	add := func(name string, always bool, part func(reading) any) {
		if !always && !slices.ContainsFunc(column, func(r reading) bool { return part(r) != nil }) {
			return
		}
		header = append(header, name)
		for i, r := range column {
			rows[i] = append(rows[i], part(r))
		}
	}
	for j, head := range t.Head {
		read := readText
		if slices.Contains(strings.Fields(head.Class), figureClass) {
			read = readFigure
		}
		for i, row := range shown {
			column[i] = read(row[j].Text)
		}
		name := head.Text + show.ScaleIn(t.title, head.Text)
		add(name, head.Text != "", func(r reading) any { return r.value })
		add(name+", std error", false, func(r reading) any { return r.stdErr })
		add(head.Text+", unit", false, func(r reading) any { return r.unit })
	}
	const longestName = 25 // Excel allows 31, of which a further sheet's number takes some
	return export.NewSheet(string(first([]rune(slug(t.section)), longestName)), header, rows)
}
