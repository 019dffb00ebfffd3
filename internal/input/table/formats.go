package table

import (
	"encoding/xml"
	"regexp"
	"slices"
	"strings"
)

// A format is what a workbook shows a number as, where that is more than a plain figure.
type format struct {
	// shownAs is set if the number is no size or amount at all.
	shownAs  string
	currency string
	// words are those shown beside the figure, such as the M of 0"M".
	words string
	// isMonth is set for a date that is shown without its day.
	isMonth bool
	// dollar is set if it shows a $.
	dollar bool
}

const asPercentage = "a percentage"

// place is a cell's line and column.
type place struct{ line, col int }

var (
	// formatText matches the parts of a number format that are shown as they stand, or set a colour or locale.
	formatText = regexp.MustCompile(`"[^"]*"|\[[^]]*]|[\\_*].`)
	formatDate = regexp.MustCompile(`(?i)yy|dd|mm|d.m|m.d`)
	// formatPadding matches a space as wide as a character, which is not shown.
	formatPadding = regexp.MustCompile(`_.`)
)

// formatOf reads a number format. The ids of those that are built in are from ECMA-376, part 1, 18.8.30.
func formatOf(id int, code string) format {
	figures := formatText.ReplaceAllString(code, "")
	switch {
	case 14 <= id && id <= 22, 45 <= id && id <= 47, formatDate.MatchString(figures):
		return format{shownAs: "a date", isMonth: id == 17 || id < 0 && !strings.ContainsAny(figures, "dD")}
	case id == 9, id == 10, strings.Contains(figures, "%"):
		return format{shownAs: asPercentage}
	}
	shown := formatPadding.ReplaceAllString(code, "")
	sign := " " + strings.ReplaceAll(shown, "[$", " ")
	return format{currency: CurrencyIn(sign), dollar: strings.Contains(sign, "$"), words: formatWords(shown)}
}

// formatWords returns the text that a number format sets beside a positive figure.
func formatWords(code string) string {
	positive, _, _ := strings.Cut(code, ";")
	var words strings.Builder
	for _, text := range formatText.FindAllString(positive, -1) {
		if text[0] == '"' || text[0] == '\\' {
			words.WriteString(strings.Trim(text, `"\`))
		}
	}
	return strings.TrimSpace(words.String())
}

// ReadFormats lets the rows of a workbook say how their cells are shown. Call it before Rows and Headings.
func (t *Table) ReadFormats() error {
	columns := make([]int, len(t.Header))
	for col := range columns {
		columns[col] = col
	}
	m, err := readMarks(t.in, t.layout.sheet, columns)
	if err != nil {
		return named(t.Name, err)
	}
	t.formats = m.formats
	return nil
}

// FormatWords returns the text that a workbook shows beside a cell's figure, such as the M of the format 0"M".
func (r *Row) FormatWords(col int) string { return r.formats[place{r.Line, col}].words }

// ShownInPercent reports whether a workbook shows a cell's fraction as a percentage.
func (r *Row) ShownInPercent(col int) bool {
	return r.formats[place{r.Line, col}].shownAs == asPercentage
}

// ShownAsMonth reports whether a workbook shows a cell's date without its day.
func (r *Row) ShownAsMonth(col int) bool { return r.formats[place{r.Line, col}].isMonth }

// formats returns the format of each of a workbook's cell styles. A workbook need have none.
func (p parts) formats(workbook string) []format {
	var styles struct {
		Codes []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			ID int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	name, err := p.related(workbook, func(r relationship) bool { return strings.HasSuffix(r.Type, "/styles") })
	if err != nil || p.read(name, func(d *xml.Decoder) error { return d.Decode(&styles) }) != nil {
		return nil
	}
	custom := map[int]format{}
	for _, c := range styles.Codes {
		custom[c.ID] = formatOf(-1, c.Code)
	}
	formats := make([]format, len(styles.Cells))
	for i, style := range styles.Cells {
		f, isCustom := custom[style.ID]
		if !isCustom {
			f = formatOf(style.ID, "")
		}
		formats[i] = f
	}
	return formats
}

// Currency returns the code of the currency that a cell names, in its text or by its format in a workbook, or "".
func (r *Row) Currency(col int) string {
	if code := r.formats[place{r.Line, col}].currency; code != "" {
		return code
	}
	return CurrencyIn(r.Text(col))
}

// HasDollarSign reports whether a cell or its heading shows a $, which may be any of the dollars.
func (r *Row) HasDollarSign(col int) bool {
	return col >= 0 && (strings.Contains(r.Text(col), "$") || strings.Contains(r.table.bare[col], "$") || r.formats[place{r.Line, col}].dollar)
}

// checkFormats refuses a size or an amount that the workbook shows as something else.
func (s *Sheet) checkFormats(row *Row) error {
	for _, col := range s.figures {
		if col == s.amount && row.ShownInPercent(col) && slices.Contains(s.rules.Fractions, s.rules.Amount) {
			continue
		}
		if err := row.CheckAmount(col); err != nil {
			return err
		}
	}
	return nil
}

// CheckAmount refuses a cell that the workbook shows as a date, a percentage, or TRUE or FALSE.
func (r *Row) CheckAmount(col int) error {
	if shownAs := r.formats[place{r.Line, col}].shownAs; shownAs != "" {
		return r.Errorf(col, "the cell holds %s, and an amount is needed: format it as a number, and write the figure again", shownAs)
	}
	return nil
}
