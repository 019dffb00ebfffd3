package policy_test

import (
	"cmp"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
)

// bookWithTypes has all that reading needs. Only the type bysex uses a policy's sex.
func bookWithTypes(tags ...string) book.Book {
	b := book.Book{PolicyTags: tags, Types: []life.Type{
		{Name: "unisex", Assumptions: life.Assumptions{Mortality: &life.Mortality{All: &life.Table{}}}},
		{Name: "bysex", Assumptions: life.Assumptions{Mortality: &life.Mortality{Male: &life.Table{}, Female: &life.Table{}}}},
	}}
	for _, name := range []string{"f0", "bonds", "U.S. Mid-Cap", "Equity 60% (USD)", "Total Return", "a-b", "ab"} {
		b.Funds = append(b.Funds, book.Fund{Name: name})
	}
	return b
}

// typedText is text in which TYPED also expands to the least columns of a typed row, and KIND to their cells after the id.
func typedText(rows string) table.Input {
	return text(strings.NewReplacer("TYPED", "id,fund,value,policy_type,issue_date", "KIND", "f0,100000,unisex,2021-05-14").Replace(rows))
}

func readRows(t *testing.T, in table.Input, b book.Book) ([]policy.Row, *policy.File) {
	t.Helper()
	file := testkit.Must(policy.Open(in, b, table.Options{}))(t)
	var rows []policy.Row
	for row, err := range file.Rows(nil) {
		testkit.NoError(t, err)
		if row.Fault != "" {
			t.Error(row.Fault)
		}
		rows = append(rows, row)
	}
	return rows, file
}

func TestTypedRowsAreReadWithTheirControlTotals(t *testing.T) {
	rows, file := readRows(t, text(`HEAD,value.Equity 60% (USD),Value.u.s. mid-cap (000s),value.f0,count,Policy Type,`+
		`Inception Date,DOB,Gender,GMDB,premium,withdrawal,exit_reason,exit_date`+
		`|all,TERMS,7,2,0,3,bysex,2021-05-14,02-Nov-61,female,95000,250,40,,`+
		`|saver,f0,0,0,2031-05-14,,0,,1,unisex,2021-05-14,,2,,100,,,`+
		`|life,f0,500,,,,,,1,bysex,2021-05-14,1940-01-01,M,0,NULL,,,`+
		`|put,TERMS,,,,1,,unknown,unknown,X,0,0,,,`+
		`|gone,,,,,,,,,,,,,,,,Surrendered,2026-08-03`+
		`|dead,f0,,,,,,,2,bysex,,,,5,,,died,`), bookWithTypes())
	issue, maturity := market.NewDate(2021, 5, 14), market.NewDate(2031, 5, 14)
	want := []policy.Row{
		{Policy: book.Policy{ID: "all", Value: 100000, Guarantee: 90000, Maturity: maturity, Count: 3}, Projected: &book.Projected{
			Type: "bysex", DeathGuarantee: 95000,
			Others: []book.FundHolding{{Fund: "U.S. Mid-Cap", Value: 2000}, {Fund: "Equity 60% (USD)", Value: 7}},
			Terms: life.Terms{
				Issue: issue, Birth: market.NewDate(1961, 11, 2), Sex: life.Female, Maturity: maturity,
				Premium: 250, Withdrawal: 40, HasGuarantee: true, HasDeathGuarantee: true,
			},
		}},
		{Policy: book.Policy{ID: "saver", Maturity: maturity, Count: 1}, Projected: &book.Projected{
			Type: "unisex", Terms: life.Terms{Issue: issue, Maturity: maturity, Premium: 100, HasGuarantee: true},
		}},
		{Policy: book.Policy{ID: "life", Value: 500, Count: 1}, Projected: &book.Projected{
			Type: "bysex", Terms: life.Terms{Issue: issue, Birth: market.NewDate(1940, 1, 1), Sex: life.Male, HasDeathGuarantee: true},
		}},
		{Policy: book.Policy{ID: "put", Value: 100000, Guarantee: 90000, Maturity: maturity, Count: 1}},
		{Policy: book.Policy{ID: "gone", Count: 1}, Exit: book.Exit{Reason: book.Lapsed, Date: market.NewDate(2026, 8, 3)}},
		{Policy: book.Policy{ID: "dead", Count: 2}, Exit: book.Exit{Reason: book.Died}, Projected: &book.Projected{
			Type: "bysex", DeathGuarantee: 5, Terms: life.Terms{HasDeathGuarantee: true},
		}},
	}
	if len(rows) != len(want) {
		t.Fatalf("%+v", rows)
	}
	for i, w := range want {
		w.File, w.Line = "p.csv", i+2
		if w.ID != "gone" {
			w.Fund = "f0"
		}
		if !reflect.DeepEqual(rows[i], w) {
			t.Errorf("got %+v %+v\nwant %+v %+v", rows[i], rows[i].Projected, w, w.Projected)
		}
	}
	const sums = "[{value 200500} {guarantee 180000} {count 8} {death_guarantee 95005} {premium 350} {withdrawal 40} " +
		"{value.f0 0} {value.U.S. Mid-Cap 2000} {value.Equity 60% (USD) 7}]"
	if got := fmt.Sprint(file.Controls()[0].Sums); got != sums {
		t.Error(got)
	}
}

func TestEveryTypedRowAndCellIsAccountedFor(t *testing.T) {
	for _, c := range [][2]string{
		{"TYPED", ""},
		{"TYPED|a,KIND", "a=1"},
		{"HEAD|a,TERMS", "a=1"},
		{"id,fund,value,maturity,exit_reason|a,,,,death", "!no guarantee column"},
		{"id,value,policy_type,issue_date|a,1,unisex,2021-05-14", "!no fund column"},
		{"TYPED|a,KIND|b,f0,100000,,", "!a=1 b: p.csv, line 3, column \"policy_type\": a row without a type is a plain put, which needs"},
		{"TYPED|a,f0,,unisex,2021-05-14", "!even if that is 0"},
		{"TYPED|,KIND", "!the id is empty"},
		{"TYPED,count|a,KIND,", "!the cell is empty"},
		{"TYPED,End|a,KIND,2031-05-14", "a=1 columns-not-read" + strings.Repeat(" policies-column-lacking", 4)},
		{"TYPED,guarantee|a,KIND,90000", "a=1 guarantee-never-due"},
		{"TYPED,gmdb|a,KIND,-", "!a dash may mean"},
		{"TYPED,premium|a,KIND,#N/A", "!a formula's error"},

		{"HEAD,premium|a,TERMS,250", "!cannot have a premium: give the row a policy_type"},
		{"HEAD,withdrawal|a,TERMS,250", "!cannot have a withdrawal"},
		{"HEAD,gmdb|a,TERMS,250", "!cannot have a death guarantee"},
		{"HEAD,value.bonds|a,TERMS,250", "!cannot have a holding"},
		{"HEAD,product,plan|a,TERMS,unisex,unisex", "!a=1 columns-not-read"},
		{"TYPED,annual premium|a,KIND,3000", "!in a column headed premium"},
		{"TYPED,Premium (annual)|a,KIND,3000", "!may not hold the amount at each"},
		{"TYPED,death benefit|a,KIND,3000", "!a row states guarantee, death_guarantee"},
		{"TYPED,value bonds|a,KIND,3000", "!head a holding value.NAME"},

		{"TYPED,value.bond|a,KIND,1", `!names no fund of the book: did you mean "bonds"?`},
		{"TYPED,value.AB|a,KIND,1", "!names no fund"},
		{"TYPED,value.ab,value.a-b,value.date|a,KIND,1,2,2026-07-31", "a=1"},
		{"TYPED,value.bonds,value.Bonds|a,KIND,1,2", "!both hold the value"},
		{"TYPED,value.f0|a,KIND,1", "!the row's own fund"},
		{"TYPED,value.bonds|a,KIND,-1", "!not an amount from 0"},
		{"TYPED,value.bonds (%)|a,KIND,40", "!is in percent"},
		{"TYPED,withdrawal|a,KIND,5%", "!is in percent"},
		{"TYPED,ccy,premium|a,KIND,USD,€5", "!in both"},
		{"TYPED,ccy,value.bonds (EUR)|a,KIND,USD,|b,KIND,USD,5", "!a=1 b: p.csv, line 3: the row is in both"},

		{"TYPED,sex|a,KIND,1|b,f0,1,bysex,2021-05-14,w|c,f0,1,bysex,2021-05-14,1", `!a=1 b=1 c: p.csv, line 4, column "sex": "1" is not a sex`},

		{"TYPED,gmdb|a,KIND,100", "!cannot be in the same unit"},
		{"TYPED,gmdb|a,f0,100,unisex,2021-05-14,100000", "!cannot be in the same unit"},
		{"TYPED,gmdb,value.bonds|a,f0,100,unisex,2021-05-14,100000,90000", "a=1"},
		{"TYPED,gmdb,premium|a,f0,50,unisex,2021-05-14,100000,50", "a=1"},
		{"TYPED,gmdb,premium|a,KIND,0.9,50", "!cannot be in the same unit"},
		{"TYPED,guarantee,withdrawal|a,f0,3,unisex,2021-05-14,40000,500|b,KIND,20,500", "a=1 b=1 guarantee-far-from-value"},

		{"TYPED,status,exit_reason,date of death|a,KIND,Dead,death,2026-08-03|b,KIND,IF,,", "a=1 b=1 columns-checked"},
		{"TYPED,status,exit_reason|a,KIND,in force,death", "!also says how it ended"},
		{"TYPED,status,exit_reason|a,KIND,lapsed,", "!has ended"},
		{"TYPED,exit_reason|a,KIND,transfer|b,,,,,moved", `!b: p.csv, line 3, column "exit_reason": "moved" is no reason`},
		{"TYPED,exit_date|a,KIND,2026-08-03", "!has no exit_reason"},
		{"TYPED,exit_reason,exit_date|a,KIND,death,2006-08-03", "!before issue_date"},
		{"TYPED,maturity|a,KIND,9999-12-31", "!leave the cell empty"},
		{"TYPED,premium|a,KIND,1e9|b,KIND,1e7", "a=1 b=1 premium-far-from-value"},

		{"TYPED|a,Total Return,5,unisex,2021-05-14|Notes,f0,5,unisex,2021-05-14|c,Total Return,5,unisex,", "a=1 Notes=1 c=1"},
		{"a,KIND|TYPED|b,KIND", "!looks like part of a table"},
		{"TYPED,premium,value.bonds|a,KIND,10,1|b,KIND,20,|Total,,200000,,,30,1", "a=1 b=1 policies-remark"},
		{"TYPED,premium|a,KIND,10|b,KIND,20|Subtotal,f0,200000,unisex,,30", "a=1 b=1 policies-remark"},
		{"TYPED,premium|a,KIND,10|b,KIND,20|Total,,200000,,,50", `!the total is "50", but the rows sum to 30`},
		{"TYPED,value.bonds|a,KIND,10|b,KIND,20|Total,,200000,,,50", `!the total is "50", but the rows sum to 30`},
	} {
		checkOutcome(t, c, outcome(policy.Open(typedText(c[0]), bookWithTypes(), table.Options{})))
	}
}

func TestTheSettingsNameAHoldingOrAPremium(t *testing.T) {
	o := table.Options{Columns: []table.Column{
		{Heading: "AV2 (000s)", Means: "value.bonds"}, {Heading: "Premium (monthly)", Means: "premium"},
	}}
	testkit.NoError(t, o.Validate(policy.Fields()))
	file := testkit.Must(policy.Open(typedText("TYPED,AV2 (000s),Premium (monthly)|a,KIND,4,50"), bookWithTypes(), o))(t)
	const want = "[{premium 50} {value.bonds 4000}]"
	if got := outcome(file, nil); !strings.HasPrefix(got, "a=1") || fmt.Sprint(file.Controls()[0].Sums[3:]) != want {
		t.Error(got, file.Controls())
	}
	for _, means := range []string{"value.", "premium.bonds"} {
		if (table.Options{Columns: []table.Column{{Heading: "x", Means: means}}}).Validate(policy.Fields()) == nil {
			t.Errorf("%s is taken", means)
		}
	}
}

func TestABookWithoutTypesReadsNoneOfTheirColumns(t *testing.T) {
	for _, c := range [][2]string{
		{"HEAD,count,value_date,policy_type,dob|a,TERMS,1,2026-07-31,unisex,much", "a=1 columns-not-read policy-types-lacking"},
		{"HEAD,count,value_date,exit_reason|a,TERMS,1,2026-07-31,death", "a=1 columns-not-read policy-types-lacking"},
		{"HEAD,death_guarantee|a,TERMS,5", "!add policy_types to the book"},
		{"TYPED|a,KIND", "!no guarantee column"},
	} {
		checkOutcome(t, c, outcome(openPlain(typedText(c[0]), table.Options{})))
	}
}

func TestAWorkbookHoldsEarlyBirthsAndTheFormatsOfHoldings(t *testing.T) {
	f := excelize.NewFile()
	testkit.NoError(t, f.SetSheetRow("Sheet1", "A1", &[]string{"id", "fund", "value", "policy_type", "issue_date", "dob", "value.bonds"}))
	testkit.NoError(t, f.SetSheetRow("Sheet1", "A2", &[]any{"a", "f0", 1, "unisex", 36526, 9498, 5}))
	euros := testkit.Must(f.NewStyle(&excelize.Style{CustomNumFmt: new(`#,##0 "€"`)}))(t)
	testkit.NoError(t, f.SetCellStyle("Sheet1", "G2", "G2", euros))
	rows, _ := readRows(t, table.Bytes("p.xlsx", testkit.Must(f.WriteToBuffer())(t).Bytes()), bookWithTypes())
	if p := rows[0].Projected; p.Issue != market.NewDate(2000, 1, 1) || p.Birth != market.NewDate(1926, 1, 1) || rows[0].Currency != "EUR" {
		t.Errorf("%+v %+v", rows[0], p)
	}
}

func TestRowsShareTheirTags(t *testing.T) {
	in := typedText("TYPED,Gender,SALES_REGION|a,KIND,M,NA|b,KIND,,|c,KIND,M,NA|d,KIND,F,")
	rows, file := readRows(t, in, bookWithTypes("Sales region", "sex"))
	both := record.Tags{"Sales region": "NA", "sex": "M"}
	for i, want := range []record.Tags{both, nil, both, {"sex": "F"}} {
		if !reflect.DeepEqual(rows[i].Tags, want) {
			t.Errorf("%s has %v", rows[i].ID, rows[i].Tags)
		}
	}
	if reflect.ValueOf(rows[0].Tags).Pointer() != reflect.ValueOf(rows[2].Tags).Pointer() || rows[0].Projected.Sex != life.Male {
		t.Errorf("%+v", rows)
	}
	if f := file.Findings(); len(f) > 0 {
		t.Error(f)
	}
}

func TestTagsAreChecked(t *testing.T) {
	var many strings.Builder
	for i := range limit.PolicyGroups.Max + 1 {
		fmt.Fprintf(&many, "|p%d,TERMS,%[1]d", i)
	}
	for _, c := range [][2]string{
		{"HEAD,status|a,TERMS,IF|b,TERMS,lapsed", "!a=1 b: p.csv, line 3, column \"status\": \"lapsed\" says"},
		{"HEAD,statos|a,TERMS,IF", `!did you mean "statos"?`},
		{"HEAD,status,Status|a,TERMS,IF,IF", "!both so headed"},
		{"HEAD,status|a,TERMS,I\x1bF|b,TERMS,IF", "!control character: remove it b=1"},
		{"HEAD,status|a,TERMS," + strings.Repeat("q", 201), "!past the limit of 200"},
		{"HEAD,status" + many.String(), "!line 10002: past the limit of 10000 combinations"},
	} {
		checkOutcome(t, c, outcome(policy.Open(text(c[0]), book.Book{PolicyTags: []string{"status"}}, table.Options{})))
	}
}

func FuzzTypedRows(f *testing.F) {
	f.Add("TYPED,value.bonds (000s),gmdb,premium,dob,sex,exit_reason|a,KIND,1,90000,5,2.11.61,w,|b,,,,,,,,,,died|Total,,100000")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := policy.Open(typedText(text), bookWithTypes("sex"), table.Options{})
		if err != nil {
			return
		}
		for row, err := range file.Rows(nil) {
			p := cmp.Or(row.Projected, &book.Projected{})
			if err == nil && row.Fault == "" && (row.ID == "" || min(row.Value, row.Guarantee, p.DeathGuarantee, p.Premium, p.Withdrawal) < 0) {
				t.Errorf("%+v %+v", row, p)
			}
		}
	})
}

func BenchmarkReadTyped(b *testing.B) {
	dir := b.TempDir()
	testkit.NoError(b, starter.WriteMixedInsurer(dir, 100_000, 0, false))
	with := bookWithTypes("region", "channel")
	with.Funds = []book.Fund{{Name: "fund-04"}, {Name: "fund-20"}}
	in := table.File(filepath.Join(dir, starter.PoliciesFile), limit.FileBytes, limit.Rows)
	b.ReportAllocs()
	for b.Loop() {
		for row, err := range testkit.Must(policy.Open(in, with, table.Options{}))(b).Rows(nil) {
			if err != nil || row.Fault != "" {
				b.Fatal(row.Fault, err)
			}
		}
	}
}

func TestARowWithTwoFarGuaranteesCountsOnce(t *testing.T) {
	_, file := readRows(t, typedText("TYPED,guarantee,maturity,gmdb|a,KIND,5000,2031-05-14,5000"), bookWithTypes())
	if f := file.Findings(); len(f) != 1 || !strings.HasSuffix(f[0].Message, "(line 2 of the policies)") {
		t.Errorf("%+v", f)
	}
}
