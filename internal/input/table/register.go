package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/market"
)

// The keys that every register has, or may have.
const (
	idKey       = "id"
	maturityKey = "maturity"
	currencyKey = "currency"
	commentKey  = "comment"
)

// Comment is the column of free text that a register may have without a finding.
var Comment = Field{
	Key: commentKey, Repeats: true,
	Names: []string{"comments", "note", "notes", "description", "remark", "remarks", "kommentar", "bemerkung"},
}

// Rules describes a kind of register.
type Rules struct {
	// Entries names what its rows hold, in the plural.
	Entries string
	// Fields must include currency, and must require id, Amount and, if they include it, maturity.
	Fields []Field
	// Amount is the key of a figure that every entry has, and Size that of the number held.
	Amount, Size string
	// Side is the key of a column, if any, that gives the size its sign.
	Side string
	// Part is the key of a column, if any, that marks a row as one of several that make up an entry.
	Part string
	// Sums are the keys of the columns that a line of totals is checked against, and
	// Weight returns a factor that such a line may have applied to a row's figure.
	Sums   []string
	Weight func(*Sheet, *Row) float64
	// IsWhole, if set, recognises an entry that needs fewer cells than Fields requires, given its cell under each key.
	// A sheet that starts with one needs no column but the id.
	IsWhole func(cell func(key string) string) bool
	// Lacks, if set, returns the key that a header of such entries has lost, given which keys it has, or else "".
	Lacks func(has func(key string) bool) string
	// Fractions are the keys of the columns whose cells a workbook may show as percentages. The caller must judge those.
	Fractions []string
	// Aside, if set, holds the columns of another kind of sheet that the caller reads.
	Aside []Field
	// Terms are the columns that would change an entry's value, and that no field reads.
	Terms []Term
}

// A Register is a file of contracts, of which nothing may be lost: each sheet, row and cell
// is read, refused, or named in a finding. It serves one pass at a time.
type Register struct {
	// Sheets are those that hold entries. A text file has one.
	Sheets []*Sheet
	// Asides are the sheets that have just the columns of [Rules.Aside], and comments.
	Asides []*Table

	name     string
	findings []market.Finding
}

// OpenRegister finds the sheets that hold entries, and the header of each.
func OpenRegister(in Input, rules Rules, o Options) (*Register, error) {
	heads, err := readHeads(in, func(book *excelize.File) []string { return book.GetSheetList() })
	if err != nil {
		return nil, named(in.Name, err)
	}
	op := opener{&Register{name: in.Name}, in, rules, newNames(rules.Fields, o.Columns), o}
	if len(heads) > 0 && heads[0].layout.sheet != "" {
		err = op.openSheets(heads)
	} else {
		err = op.open(in.Name, heads...)
	}
	if err != nil {
		return nil, err
	}
	return op.Register, nil
}

// Findings reports what was left out or taken on trust, once each sheet's rows have been read.
func (r *Register) Findings() []market.Finding {
	findings := slices.Clone(r.findings)
	for _, s := range r.Sheets {
		findings = slices.Concat(findings, s.columnFindings(), s.notes.findings(s.Name))
	}
	return findings
}

func (r *Register) report(severity market.Severity, code, format string, args ...any) {
	r.findings = append(r.findings, finding(severity, code, r.name, format, args...))
}

// opener is a register whose sheets are being sorted into those that hold entries and the rest.
type opener struct {
	*Register
	in      Input
	rules   Rules
	names   names
	options Options
}

// open adds the sheet under the best header among heads.
func (op opener) open(name string, heads ...head) error {
	head, err := bestHeader(heads, op.names)
	if err != nil {
		return named(name, err)
	}
	in, headings := op.in, slices.Clone(head.cells)
	in.Name = name
	for i, heading := range headings {
		if listed(op.options.IgnoreColumns, heading) {
			headings[i] = ""
		}
	}
	columns := op.names.match(headings)
	if i := slices.IndexFunc(headings, namesCurrency); i >= 0 && columns[currencyKey] == nil {
		columns[currencyKey] = []int{i}
	}
	fields := op.rules.Fields
	if slices.ContainsFunc(heads, op.hasWholeEntry) {
		fields = requiringOnly(idKey, fields)
	} else if key := op.rules.lostKey(columns); key != "" {
		fields = requiringOnly(key, fields)
	}
	t, err := newTable(in, head, columns, fields, op.options)
	if err != nil {
		return err
	}
	s := newSheet(t, op.rules, op.names, head.before)
	op.Sheets = append(op.Sheets, s)
	for _, col := range s.figures {
		if err := s.readBrackets(col); err != nil {
			return err
		}
	}
	return s.checkAbove()
}

func requiringOnly(key string, fields []Field) []Field {
	fields = slices.Clone(fields)
	for i := range fields {
		fields[i].Required = fields[i].Key == key
	}
	return fields
}

func (r Rules) lostKey(columns map[string][]int) string {
	if r.Lacks == nil {
		return ""
	}
	return r.Lacks(func(key string) bool { return len(columns[key]) > 0 })
}

// hasWholeEntry reports whether the top of a sheet has an entry that [Rules.IsWhole] recognises.
func (op opener) hasWholeEntry(h head) bool {
	best, err := bestHeader([]head{h}, op.names)
	if err != nil || op.rules.IsWhole == nil {
		return false
	}
	t := Table{columns: op.names.match(best.cells)}
	return slices.ContainsFunc(h.records[len(best.before)+1:], func(r record) bool { return op.rules.isWhole(&t, r.cells) })
}

func (r Rules) isWhole(t *Table, cells []string) bool {
	row := Row{cells: cells}
	return r.IsWhole != nil && r.IsWhole(func(key string) string {
		if col := t.Column(key); !row.Missing(col) {
			return row.Text(col)
		}
		return ""
	})
}

// openAside adds a sheet that has just the columns of [Rules.Aside], and reports whether it did.
func (op opener) openAside(name string, h head) bool {
	names := newNames(op.rules.Aside, nil)
	best, err := bestHeader([]head{h}, names)
	isOther := func(heading string) bool { _, known := names.lookup(heading); return !known }
	if err != nil || slices.ContainsFunc(best.cells, isOther) {
		return false
	}
	in := op.in
	in.Name = name
	t, err := newTable(in, best, names.match(best.cells), op.rules.Aside, op.options)
	if err == nil {
		op.Asides = append(op.Asides, t)
	}
	return err == nil
}

func (op opener) openSheets(heads []head) error {
	heads, err := op.wanted(heads)
	if err != nil {
		return err
	}
	var others []head
	var filled []*Sheet
	for _, h := range heads {
		best, _ := bestHeader([]head{h}, op.names) // a sheet with no header holds no table
		name := fmt.Sprintf("%s, sheet %q", op.name, h.layout.sheet)
		isTemplate := len(best.before)+1 == len(h.records) && len(h.records) < headRows
		switch {
		case len(h.records) == 0:
		case len(heads) == 1:
			err = op.open(op.name, h)
		case op.openAside(name, h):
		case !op.rules.headsEntries(op.names, best.cells) && !op.hasWholeEntry(h), isTemplate && h.hidden:
			others = append(others, h)
		case h.hidden:
			err = fmt.Errorf("%s: the sheet is hidden, and holds %s: unhide it", name, op.rules.Entries)
		default:
			err = op.open(name, h)
			if err == nil && !isTemplate {
				filled = append(filled, op.Sheets[len(op.Sheets)-1])
			}
		}
		if err != nil && len(heads) > 1 {
			return fmt.Errorf("%w; to leave the sheet out, list it in %s", err, op.options.setting("ignore_sheets"))
		}
		if err != nil {
			return err
		}
	}
	if len(op.Sheets) == 0 {
		return op.open(op.name, heads...) // which says what the likeliest sheet lacks
	}
	if err := op.join(filled); err != nil {
		return err
	}
	return op.accountFor(others)
}

// join reports that several sheets have entries, and refuses one that leaves to a default the size or side that another states.
func (op opener) join(sheets []*Sheet) error {
	if len(sheets) < 2 {
		return nil
	}
	var names []string
	for _, s := range sheets {
		s.isOneOfSeveral, names = true, append(names, s.SheetName())
		for _, key := range []string{op.rules.Size, op.rules.Side} {
			i := slices.IndexFunc(sheets, func(other *Sheet) bool { return other.Column(key) >= 0 })
			if i >= 0 && s.Column(key) < 0 {
				return fmt.Errorf("%w; the sheet %q has one, so no default is taken", s.Lacks(key), sheets[i].SheetName())
			}
		}
	}
	op.report(market.Warning, "sheets-joined", "the %s of the sheets %s were all read; to leave one out, list it in %s",
		op.rules.Entries, List(names), op.options.setting("ignore_sheets"))
	return nil
}

// wanted returns the sheets that the settings do not leave out.
func (op opener) wanted(heads []head) ([]head, error) {
	var kept []head
	var all, ignored []string
	for _, h := range heads {
		name := h.layout.sheet
		all = append(all, name)
		if strings.EqualFold(cmp.Or(op.options.Sheet, name), name) && !listed(op.options.IgnoreSheets, name) {
			kept = append(kept, h)
		} else if len(h.records) > 0 {
			ignored = append(ignored, name)
		}
	}
	if len(kept) == 0 {
		return nil, fmt.Errorf("%s: the settings leave none of the sheets %s to read: correct %s or %s",
			op.name, List(all), op.options.setting("sheet"), op.options.setting("ignore_sheets"))
	}
	if len(ignored) > 0 {
		op.report(market.Note, "sheets-ignored", "the settings leave out the sheets %s", List(ignored))
	}
	return kept, nil
}

// accountFor reports the sheets that have no header of entries, and refuses one that goes on with another's rows.
func (op opener) accountFor(others []head) error {
	setting := op.options.setting("ignore_sheets")
	for _, h := range others {
		i := slices.IndexFunc(h.records, func(r record) bool { return op.Sheets[0].resembles(r.cells) })
		if i >= 0 && !slices.ContainsFunc(h.records[:i], func(r record) bool { return op.rules.isHeader(op.names, r.cells) }) {
			return fmt.Errorf("%s, sheet %q, line %d: this looks like one of the %s, but the sheet has no header for them: "+
				"add one, or list the sheet in %s", op.name, h.layout.sheet, h.records[i].line, op.rules.Entries, setting)
		}
		severity := market.Warning
		if h.hidden { // add-ins keep their own data so
			severity = market.Note
		}
		op.report(severity, "sheet-not-read", "the sheet %q has no header of %s, and was not read; if that is right, list it in %s",
			h.layout.sheet, op.rules.Entries, setting)
	}
	return nil
}

// required counts the required fields that cells name, and those that they lack.
func (r Rules) required(n names, cells []string) (found, lacking int) {
	columns := n.match(cells)
	for _, f := range r.Fields {
		found += count(f.Required && len(columns[f.Key]) > 0)
		lacking += count(f.Required && len(columns[f.Key]) == 0)
	}
	return found, lacking
}

// isHeader reports whether cells name most of the required fields.
func (r Rules) isHeader(n names, cells []string) bool {
	found, lacking := r.required(n, cells)
	return found > lacking
}

var resultHeading = regexp.MustCompile(`^(price|marks?|mtm|n?pv|pn?l|reserve|delta|(market|fair)value)$`)

// headsEntries reports whether cells are a header of entries, with at most one heading lost, and not that of a report on them.
func (r Rules) headsEntries(n names, cells []string) bool {
	_, lacking := r.required(n, cells)
	isReport := slices.ContainsFunc(cells, func(cell string) bool { return resultHeading.MatchString(Fold(cell)) })
	return lacking == 0 || (lacking == 1 || r.lostKey(n.match(cells)) != "") && !isReport
}

// listed reports whether a setting's list holds a name, as headings are compared.
func listed(list []string, name string) bool {
	return slices.ContainsFunc(list, func(s string) bool { return s == name || Fold(s) != "" && Fold(s) == Fold(name) })
}
