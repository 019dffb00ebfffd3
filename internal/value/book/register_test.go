package book

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

// outcome is each trade's id and quantity and then the findings' codes, or else the refusal.
func outcome(b Book, err error) string {
	if err != nil {
		return "refused: " + err.Error()
	}
	var parts []string
	for _, t := range b.Trades {
		parts = append(parts, fmt.Sprint(t.ID, "=", t.Quantity, t.Currency))
	}
	for _, f := range b.Findings {
		parts = append(parts, f.Code)
	}
	return strings.Join(parts, " ")
}

// expect compares an outcome with want, which after a ! is part of a refusal.
func expect(t *testing.T, name, got, want string) {
	t.Helper()
	part, isRefusal := strings.CutPrefix(want, "!")
	if isRefusal && (!strings.HasPrefix(got, "refused: ") || !strings.Contains(got, part)) || !isRefusal && got != want {
		t.Errorf("%s:\n got %s\nwant %s", name, got, want)
	}
}

func TestFaultyBooks(t *testing.T) {
	for name, want := range map[string][2]string{
		"two-sheets.xlsx":        {"a=10 b=20 sheets-joined", "a=10"},
		"ditto-marks.csv":        {"a=10 b=20 c=30 d=40", "a=10 b=20 d=40"},
		"blank-quantity.csv":     {`!blank-quantity.csv, line 3, column "quantity": the cell is empty: write the number`, "a=-500 b=1"},
		"unquoted-thousands.csv": {`!unquoted-thousands.csv, line 3, column "quantity": "1,500" may be one number`, "a=500 b=1"},
		"uncached-formula.xlsx":  {`!uncached-formula.xlsx, line 3, column "quantity": the cell's formula has not been calculated`, "a=10 b=1"},
	} {
		data := must(os.ReadFile(testkit.Root("testdata", "faults", "books", name)))
		expect(t, name, outcome(Parse(name, data, table.Options{})), want[0])
		expect(t, name+" in an old run", outcome(ParseLenient(name, data, table.Options{})), want[1])
	}
}

// written expands HEAD and TERMS to the first columns of a sheet and of a trade.
var written = strings.NewReplacer("HEAD", "id,product,option,strike,maturity,units", "TERMS", "basket,call,230,2027-01-15,A: 1", "|", "\n")

func TestEveryRowAndCellIsAccountedFor(t *testing.T) {
	for _, c := range [][2]string{
		{"HEAD|a,TERMS", "a=1"},
		{"HEAD,quantity|a,TERMS,5|b,TERMS", `!line 3, column "quantity": the cell is empty`},
		{"HEAD,quantity|a,TERMS,5|b,TERMS,-", `!"-" is not a number`},
		{"HEAD,quantity|a,TERMS,1,500", "!8 cells under 7 headings"},
		{"HEAD,quantity|#REF!,TERMS,5", "!formula's error"},
		{"HEAD,,comment|a,TERMS,5,x", `!column 7: "5" stands under no heading`},
		{",HEAD|0,a,TERMS", "a=1 row-numbers"},
		{",HEAD|sold,a,TERMS", "!under no heading"},
		{"HEAD,quantity,quantity|a,TERMS,5,6", "!both headed"},
		{"HEAD,quantity,position|a,TERMS,5,short", `!"short" differs from "5"`},
		{"HEAD,quantity,position|a,TERMS,5,5.0", "a=5 columns-checked"},

		// Quotes.
		{`HEAD,quantity|a,TERMS,5|b,TERMS,"|c,TERMS,"`, `!line 4, column "quantity": "\"" is a ditto mark`},
		{`HEAD,comment|a,TERMS,"big|b,TERMS,x|c,TERMS,5"`, "a=1 b=1 c=1 quote-doubtful"},
		{`HEAD,comment|a,TERMS,"replaces:|old,TERMS"|b,TERMS,x`, "a=1 b=1 quote-doubtful"},
		{`id,comment,product,option,strike,maturity,units|a,",TERMS|b,",TERMS`, "a=1 b=1"},
		{`HEAD,comment|"a,TERMS,x|b,TERMS,5"`, "!line 2: a quote is opened"},
		{`HEAD,comment|a,TERMS,"one, two|three, 4, 5, 6, 7"|b,TERMS,`, "a=1 b=1"},
		{`comment,HEAD|"one|two",a,TERMS`, "a=1"},
		{`HEAD|a,TERMS|"b,TERMS"`, "!line 3: the whole row is in one cell"},
		{"HEAD|a,TERMS|b;basket;call;230;2027-01-15;A: 1", "!line 3: the whole row is in one cell"},

		// Commas.
		{"HEAD,quantity,comment|a,TERMS,500,hedge|b,TERMS,-12,500", `!"-12,500" may be one number`},
		{"HEAD,quantity,desk|a,TERMS,500,equity|b,TERMS,1,500", "!may be one number"},
		{"HEAD,quantity,desk,comment|a,TERMS,500|b,TERMS,1,250,000", "!may be one number"},
		{"HEAD,quantity,comment|a,TERMS,500,|b,TERMS,1,500,", "!may be one number"},
		{"HEAD,quantity,comment|a,TERMS,500|b,TERMS,2,5", `!"2,5" may be one number`},
		{"HEAD,comment|a,TERMS,500", `!"A: 1,500" may be one number`},
		{`HEAD,quantity,comment|a,TERMS,"1,500",|b,TERMS,1.0,500`, "a=1500 b=1"},
		{"HEAD,quantity,account|a,TERMS,5,101|b,TERMS,1,500", "a=5 b=1 columns-not-read"},
		{"id,product,option,maturity,units,strike,quantity,comment|a,basket,put,2027-01-15,A: 1,230,100,|b,basket,put,2027-01-15,A: 1,9,5", "a=100 b=5"},

		// Titles, remarks and other tables.
		{"Desk 2|HEAD|a,TERMS|# checked|HEAD|b,TERMS|Source: the desk", "a=1 b=1 rows-above-header rows-skipped"},
		{"a,TERMS|HEAD|b,TERMS", "!line 1: this looks like part of a table"},
		{"HEAD|a,TERMS||id,product,option,maturity,strike,units|b,basket,call,2027-01-15,230,A: 1", "!line 4: another table starts here"},
		{"id,option,product,maturity,strike,units|a,call,basket,2027-01-15,230,A: 1|HEAD,quantity|b,TERMS,5", "!line 1: this looks like part"},
		{"HEAD|a,TERMS|Short positions|b,TERMS", "a=1 b=1 rows-skipped rows-labelled side-not-applied"},
		{"Short positions|HEAD,quantity|a,TERMS,5", "a=5 rows-above-header side-not-applied"},
		{"Short positions|HEAD,quantity|a,TERMS,-5", "a=-5 rows-above-header"},
		{"Written by the desk, ALL TRADES|HEAD|a,TERMS", "a=1 rows-above-header"},
		{"All amounts in EUR|HEAD|a,TERMS", "a=1EUR rows-above-header"},
		{"EUR book|HEAD|a,TERMS", "a=1 rows-above-header currency-not-applied"},
		{"HEAD|a,TERMS|b,TERMS|Total trades: 3", "a=1 b=1 rows-skipped count-differs"},
		{"3 rows exported|HEAD|a,TERMS|b,TERMS", "a=1 b=1 rows-above-header count-differs"},
		{"HEAD|a,TERMS|# 1 row|b,TERMS|# 1 row|2 rows", "a=1 b=1 rows-skipped"},
		{"Quantities in thousands|HEAD,quantity|a,TERMS,5", "a=5 rows-above-header scale-not-applied"},
		{"HEAD|a,TERMS|# b,TERMS", "!line 3: the row starts with #"},
		{"HEAD|a,TERMS|#b,TERMS", "a=1 #b=1 row-doubtful"},
		{"HEAD|#1,TERMS|#2,TERMS", "#1=1 #2=1"},
		{"HEAD|Notes,TERMS|Total return,TERMS|Total,TERMS", "Notes=1 Total return=1 Total=1 row-doubtful"},
		{"HEAD|a,TERMS|Notes,,,230,2027-01-15,A: 1", "!product is missing"},

		// Totals.
		{"HEAD,quantity|a,TERMS,5|b,TERMS,-7|Total,,,460,,,-2", "a=5 b=-7 rows-skipped"},
		{"HEAD,quantity|a,TERMS,5|b,TERMS,-7|Total,,,,,,12", "a=5 b=-7 rows-skipped"},
		{"HEAD,quantity|a,TERMS,5|b,TERMS,-7|,,,,,,-2", "a=5 b=-7 rows-skipped"},
		{"HEAD,quantity|a,TERMS,5|b,TERMS,-7|,,,,,,12", "!the row has no id"},
		{"HEAD,quantity,side|a,TERMS,5,buy|b,TERMS,7,sell|Total,,,,,,-2,", "a=5 b=-7 rows-skipped"},
		{"HEAD,quantity|Total,,,,,,12|a,TERMS,5|b,TERMS,7", "a=5 b=7 rows-skipped"},
		{"HEAD,quantity|a,TERMS,5|Subtotal,,,,,,5|b,TERMS,7|Desk 2 total,,,,,,7|Grand Total,,,,,,12", "a=5 b=7 rows-skipped"},
		{"HEAD,quantity|a,TERMS,5|b,TERMS,-7|c,TERMS,1|Total long,,,,,,6|Total short,,,,,,-7", "a=5 b=-7 c=1 rows-skipped"},
		{"HEAD,quantity|a,TERMS,5|,,,,,,5", "!line 3, column \"quantity\": the row has no id"},
		{"HEAD,quantity|a,TERMS,5|b,TERMS,7|,,,250,,,12", `!"250" is not the sum of several rows`},
		{"HEAD,quantity|a,TERMS,5|b,TERMS,7|,,,460,,,12|c,TERMS,1", "a=5 b=7 c=1 rows-skipped row-doubtful"},
		{"HEAD,quantity|a,TERMS,5|Subtotal,,,,,,6", "a=5 rows-skipped subtotal-differs"},
		{"HEAD,quantity|a,TERMS,5|b,TERMS,7|Total,,,,,,13", `!line 4, column "quantity": the total is "13", but the rows sum to 12`},

		// Brackets.
		{"HEAD,Quantity (k)|a,TERMS,5", "a=5000 column-scaled"},
		{"HEAD,Quantity (m)|a,TERMS,5", "!a scale or a side"},
		{"HEAD,Quantity (x100)|a,TERMS,5", "!a scale or a side"},
		{"HEAD,Quantity (lots of 100)|a,TERMS,5", "!a scale or a side"},
		{"HEAD,Quantity (10'000)|a,TERMS,5", "!a scale or a side"},
		{"HEAD,Quantity (sold)|a,TERMS,5", "!a scale or a side"},
		{"HEAD,Quantity (negative if sold)|a,TERMS,5", "a=5 heading-unclear"},
		{"HEAD,Quantity (contracts)|a,TERMS,5", "a=5"},
		{"id,product,option,Strike (K),maturity,units|a,TERMS", "a=1"},

		// A row for each symbol.
		{"id,product,option,strike,maturity,symbol,units,qty|Total,basket,call,9,2027-01-15,A,1,5|Total,,,,,B,,", `!"B" has no units`},
		{"id,product,option,strike,maturity,symbol,units,qty,side|a,basket,call,9,2027-01-15,A,1,5,sell|a,,,,,B,2,,sell", "a=-5"},

		// Other columns.
		{"HEAD,Trade Status,Exercise Style,Multiplier,Rebate|a,TERMS,Live,European,1.0,0", "a=1 columns-checked"},
		{"HEAD,status|a,TERMS,open|b,TERMS,Cancelled", `!line 3, column "status": "Cancelled" says that the contract has ended`},
		{"HEAD,status|a,TERMS,", "a=1 cells-unknown columns-checked"},
		{"HEAD,qty,Settlement Status,Market Cap,Trading Floor,FX Rate Source,Notional|a,TERMS,5,Settled,Large,NY,WMR,9", "a=5 columns-not-read cells-not-read"},
		{"HEAD,qty,Action|a,TERMS,5,BUY|b,TERMS,5,SELL", `!name it in columns as {heading: "Action", means: side}`},
		{"HEAD,qty,Action|a,TERMS,5,BUY|b,TERMS,-5,SELL", "a=5 b=-5 columns-checked"},
		{"HEAD,Trade Exercise|a,TERMS,American", "!not European"},
		{"HEAD,Lot Size|a,TERMS,100.0", "!would scale the trade"},
		{"HEAD,notional_usd|a,TERMS,1000000", "!means: quantity}"},
		{"HEAD,Bought/Sold|a,TERMS,sold", "!would set the trade's side"},
		{"HEAD,Settlement Ccy|a,TERMS,EUR", "a=1EUR"},
		{"HEAD,currency,payoutCurrency|a,TERMS,USD,EUR", `!"EUR" differs from "USD"`},
		{"HEAD,Premium Currency|a,TERMS,EUR", "a=1 columns-not-read"},
		{"HEAD,average,fixings|a,TERMS,,|b,asian,put,9,2027-01-15,A: 1,,2027-01-04", "a=1 b=1 keys-empty"},
		{"id,product,option,strike,maturity,KO,STATUS|a,basket,call,9,2027-01-15,1,CLOSED", `!"CLOSED" says that`},
		{"id,product,option,Strike (EUR),maturity,units|a,TERMS", "a=1EUR"},
		{"HEAD,currency|a,basket,call,€230,2027-01-15,A: 1,USD", "!make them agree"},
		{"HEAD|a,basket,call,230,2027-01-15,A: 50%", "!write the number of shares"},
	} {
		expect(t, c[0], outcome(Parse("b.csv", []byte(written.Replace(c[0]+"|")), table.Options{})), c[1])
	}
}

func TestNoAdviceDropsTheOnlySizeOrSide(t *testing.T) {
	for _, column := range [][2]string{{"Contracts", "-500"}, {"Bought/Sold", "Sold"}, {"Sign", "-1"}, {"Leverage", "100"}, {"Quantty", "5"}} {
		_, err := Parse("b.csv", []byte(written.Replace("HEAD,"+column[0]+"|a,TERMS,"+column[1]+"|")), table.Options{})
		if err == nil || strings.Contains(err.Error(), "ignore_columns") {
			t.Errorf("%s: %v", column[0], err)
		}
	}
}

func TestAColumnIsLeftOutBySetting(t *testing.T) {
	text := written.Replace("HEAD,Notional,currency,units.B|a,TERMS,1000000,EUR,2|")
	b, err := Parse("b.csv", []byte(text), table.Options{IgnoreColumns: []string{"notional", "Currency", "units.B"}})
	expect(t, text, outcome(b, err), "a=1 columns-ignored")
	if err == nil && len(b.Trades[0].Units) != 1 {
		t.Errorf("%+v", b.Trades)
	}
}

// fill writes rows of comma-separated cells to a sheet.
func fill(f *excelize.File, sheet, text string) error {
	_, err := f.NewSheet(sheet)
	for i, line := range strings.Split(written.Replace(text), "\n") {
		err = errors.Join(err, f.SetSheetRow(sheet, fmt.Sprint("A", i+1), new(strings.Split(line, ","))))
	}
	return err
}

func TestEverySheetAndMarkIsAccountedFor(t *testing.T) {
	const first, other = "Sheet1", "Other"
	type change = func(*excelize.File) error
	second := func(text string) change { return func(f *excelize.File) error { return fill(f, other, text) } }
	merge := func(from, to string) change {
		return func(f *excelize.File) error { return f.MergeCell(first, from, to) }
	}
	formatted := func(cell string, style excelize.Style) change {
		return func(f *excelize.File) error {
			return errors.Join(f.SetCellInt(first, cell, 7), f.SetCellStyle(first, cell, cell, must(f.NewStyle(&style))))
		}
	}
	hidden := func(f *excelize.File) error {
		return errors.Join(fill(f, other, "HEAD|c,TERMS"), f.SetSheetVisible(other, false))
	}
	for name, c := range map[string]struct {
		change  change
		options table.Options
		want    string
	}{
		"other columns":  {change: second("Desk 2|qty,HEAD|9,c,TERMS"), want: "a=5 b=7 c=9 sheets-joined rows-above-header"},
		"a copy":         {change: second("HEAD,qty|a,TERMS,5"), want: `!duplicate id, also on line 2 of b.xlsx, sheet "Sheet1"`},
		"no quantity":    {change: second("HEAD|c,TERMS"), want: `!sheet "Other", line 1: no quantity column`},
		"no side":        {change: second("HEAD,qty,side|c,TERMS,1,sell"), want: `!sheet "Sheet1", line 1: no side column`},
		"a template":     {change: second("HEAD"), want: "a=5 b=7"},
		"marks":          {change: second("id,strike,maturity,price|a,230,2027-01-15,16.2"), want: "a=5 b=7 sheet-not-read"},
		"a date":         {change: formatted("G3", excelize.Style{NumFmt: 14}), want: "!the cell holds a date"},
		"a percentage":   {change: formatted("D3", excelize.Style{CustomNumFmt: new("0.0%")}), want: "!the cell holds a percentage"},
		"euros":          {change: formatted("D3", excelize.Style{CustomNumFmt: new("[$€-407]#,##0.00")}), want: "a=5 b=7EUR"},
		"a plain format": {change: formatted("D3", excelize.Style{CustomNumFmt: new(`#,##0\ _€;[Red]0 "comm."`)}), want: "a=5 b=7"},
		"a boolean":      {change: func(f *excelize.File) error { return f.SetCellBool(first, "G3", true) }, want: "!TRUE or FALSE"},
		"a bad cell":     {change: second("HEAD,qty|c,TERMS,"), want: `!b.xlsx, sheet "Other", line 2, column "qty"`},
		"a lost heading": {change: second("id,product,option,level,maturity|c,TERMS"), want: `!sheet "Other", line 1: no strike column`},
		"no header":      {change: second("c,TERMS,9"), want: `!sheet "Other", line 1: this looks like one of the trades`},
		"notes":          {change: second("Read me|symbol,close|A,230"), want: "a=5 b=7 sheet-not-read"},
		"empty":          {change: second(""), want: "a=5 b=7"},
		"hidden":         {change: hidden, want: "!the sheet is hidden, and holds trades"},
		"ignored":        {hidden, table.Options{IgnoreSheets: []string{"other"}}, "a=5 b=7 sheets-ignored"},
		"chosen":         {hidden, table.Options{Sheet: "other"}, "c=1 sheets-ignored"},
		"misspelt":       {hidden, table.Options{Sheet: "othr"}, "!none of the sheets"},
		"hidden row":     {change: func(f *excelize.File) error { return f.SetRowVisible(first, 3, false) }, want: "a=5 b=7 rows-hidden"},
		"hidden column":  {change: func(f *excelize.File) error { return f.SetColVisible(first, "G", false) }, want: "a=5 b=7 column-hidden"},
		"merged terms":   {change: merge("E2", "E3"), want: "a=5 b=7"},
		"merged size":    {change: merge("G2", "G3"), want: `!line 3, column "quantity": the cell is merged with that on line 2`},
		"merged across":  {change: merge("F3", "G3"), want: "!merged with one to its left"},
		"formula":        {change: func(f *excelize.File) error { return f.SetCellFormula(first, "G4", "G3") }, want: "!line 4"},
		"formula aside":  {change: func(f *excelize.File) error { return f.SetCellFormula(first, "J9", "G3") }, want: "a=5 b=7"},
		"formula as 0": {change: func(f *excelize.File) error {
			due := &excelize.CalcPropsOptions{FullCalcOnLoad: new(true)}
			return errors.Join(f.SetCellInt(first, "G3", 0), f.SetCellFormula(first, "G3", "G2"), f.SetCalcProps(due))
		}, want: "!has not been calculated"},
		"calculated": {change: func(f *excelize.File) error {
			return errors.Join(f.SetCellInt(first, "G3", 0), f.SetCellFormula(first, "G3", "G2-5"))
		}, want: "a=5 b=0"},
	} {
		f := excelize.NewFile()
		testkit.NoError(t, errors.Join(fill(f, first, "HEAD,quantity|a,TERMS,5|b,TERMS,7"), c.change(f)))
		expect(t, name, outcome(Parse("b.xlsx", must(f.WriteToBuffer()).Bytes(), c.options)), c.want)
	}
}

func TestTheLegsOfATradeMayShareMergedCells(t *testing.T) {
	f := excelize.NewFile()
	testkit.NoError(t, fill(f, "Sheet1", "id,product,option,strike,maturity,qty,symbol,units|a,basket,put,9,2027-01-15,5,A,1|,,,,,,B,2"))
	for _, col := range "ABCDEF" {
		testkit.NoError(t, f.MergeCell("Sheet1", string(col)+"2", string(col)+"3"))
	}
	b := must(Parse("b.xlsx", must(f.WriteToBuffer()).Bytes(), table.Options{}))
	if outcome(b, nil) != "a=5" || b.Trades[0].Units.Sum() != 3 || b.Controls[0].Read != 2 {
		t.Errorf("%+v", b)
	}
}

func TestControlTotals(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(w.Write([]byte(written.Replace("HEAD,quantity,side|a,TERMS,0.1,buy|b,TERMS,0.3,sell|Total,,,,,,0.4,|"))))
	testkit.NoError(t, w.Close())
	want := []record.Control{{
		Kind: record.BookInput, File: "b.csv.gz", Read: 2, Skipped: 1,
		Sums: []record.ControlSum{{Column: "quantity", Sum: -0.2}, {Column: "strike", Sum: 460}},
	}}
	if got := must(Parse("desk/b.csv.gz", packed.Bytes(), table.Options{})).Controls; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestADocumentLosesNothing(t *testing.T) {
	const (
		trade = "{id: a, product: basket, option: put, maturity: 2027-01-15, "
		whole = trade + "strike: 9, units: {A: 1}"
		fund  = "funds: [{name: f, weights: {A: 1}, start: 2026-01-02, rebalance: monthly, dividends: paid-out, "
	)
	for _, c := range [][2]string{
		{"trades: [" + whole + ", quantity: }]", "!b.yaml:1: quantity is empty"},
		{"trades: [" + whole + ", fee: null, barrier: null}]", "a=1"},
		{fund + "fee: }]\npolicies: p.csv", "keys-empty"},
		{fund + "fee: 0}]\npolicies:\ntrades: [" + whole + "}]", "!policies is empty"},
		{"trades: [" + whole + "}]\n---\ntrades: [" + whole + "}]", "!move its entries into the first"},
		{`{"trades": [` + whole + "}]}\n" + `{"trades": [` + whole + "}]}", "!not valid YAML or JSON"},
		{"trades:\n- id: a\n  id: b", `!put "- " before`},
		{"trades: [" + whole + ", quantity: 1,500}]", "!write 1,500 as 1500"},
		{"trades: [" + trade + "strike: 9, units: {A: 1,500}}]", "!write 1,500 as 1500"},
		{"trades: [" + trade + "strike: 100%, units: {A: 1}}]", "!in the underlying's own unit"},
		{"trades: [" + whole + ", barrier: {type: up-and-in, level: 120%}}]", "!in the underlying's own unit"},
		{"trades: [" + trade + "strike: 9, units: {A: 50%}}]", "!the number of shares"},
		{fund + "fee: 1%}]\npolicies: p.csv", "!as a fraction"},
	} {
		expect(t, c[0], outcome(Parse("b.yaml", []byte(c[0]), table.Options{})), c[1])
	}
	old := []byte("trades: [" + whole + ", quantity: }]")
	expect(t, "in an old run", outcome(ParseLenient("b.yaml", old, table.Options{})), "a=1")
}

func FuzzRegister(f *testing.F) {
	f.Add(written.Replace(`Desk 2|HEAD,quantity,side,status,comment|a,TERMS,1,buy,open,"|b,TERMS,1,500,sell|Total,,,,,,2|`))
	f.Fuzz(func(t *testing.T, text string) {
		b, err := Parse("b.csv", []byte(text), table.Options{})
		if err == nil && (len(b.Controls) == 0 || b.Controls[0].Read > strings.Count(text, "\n")+strings.Count(text, "\r")+len(b.Trades)) {
			t.Errorf("%+v", b)
		}
	})
}
