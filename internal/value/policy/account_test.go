package policy_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// written expands HEAD and TERMS to the first columns of a file and of a policy.
var written = strings.NewReplacer("HEAD", "id,fund,value,guarantee,maturity", "TERMS", "f0,100000,90000,2031-05-14", "|", "\n")

// outcome is each row's id with its count or fault, and then the findings' codes or the error that ended the file.
func outcome(file *policy.File, err error) string {
	if err != nil {
		return err.Error()
	}
	var parts []string
	for row, err := range file.Rows(nil) {
		switch {
		case err != nil:
			return err.Error()
		case row.Fault != "":
			parts = append(parts, row.ID+": "+row.Fault)
		default:
			parts = append(parts, fmt.Sprint(row.ID, "=", row.Count))
		}
	}
	for _, f := range file.Findings() {
		parts = append(parts, f.Code)
	}
	return strings.Join(parts, " ")
}

func text(rows string) table.Input { return table.Bytes("p.csv", []byte(written.Replace(rows+"|"))) }

// checkOutcome takes a file's text and its whole outcome, or a part of that after a !.
func checkOutcome(t *testing.T, c [2]string, got string) {
	t.Helper()
	if part, isPart := strings.CutPrefix(c[1], "!"); isPart && !strings.Contains(got, part) || !isPart && got != c[1] {
		t.Errorf("%.300s:\n got %s\nwant %s", c[0], got, c[1])
	}
}

func TestEveryRowAndCellIsAccountedFor(t *testing.T) {
	for _, c := range [][2]string{
		{"HEAD|a,TERMS", "a=1"},
		{"HEAD,count|a,TERMS,4|b,TERMS,", `!a=4 b: p.csv, line 3, column "count": the cell is empty`},
		{"HEAD,Number of Policies|a,TERMS,4", "a=4"},
		{"HEAD,count,note|a,TERMS,4|b,TERMS,1,500", `!"1,500" may be one number`},
		{`HEAD,note|a,TERMS,"|b,TERMS,"|c,TERMS,x`, "a=1 b=1 c=1"},
		{"HEAD|a,TERMS|Notes,f0,100000,,2031-05-14", `!Notes: p.csv, line 3, column "guarantee"`},
		{"HEAD|a,TERMS|b f0 100000 90000 2031-05-14", "!the whole row is in one cell"},
		{"HEAD|a,TERMS|id,fund,guarantee,value,maturity|b,TERMS", "!line 3: another table starts here"},
		{"HEAD,value_date,agent|a,TERMS,2026-07-31,Elm", "a=1 columns-not-read policies-column-lacking"},
		{"HEAD,count,value_date,State,Marital Status,Country,Account|a,TERMS,1,2026-07-31,OH,single,US,7", "a=1 columns-not-read"},

		{"HEAD,count|a,TERMS,2|b,TERMS,3|Total,,200000,180000,,5", "a=2 b=3 policies-remark"},
		{"HEAD,count|a,TERMS,2|b,TERMS,3|Total,,500000,450000,,5", "a=2 b=3 policies-remark"},
		{"HEAD|a,TERMS|Total,f0,100000,90000,", "a=1 policies-remark"},
		{"HEAD|a,TERMS|b,TERMS|Total,,200002,180000,", "a=1 b=1 policies-remark"},
		{"HEAD|a,TERMS|b,TERMS|Total,,200004,180000,", `!the total is "200004", but the rows sum to 200000`},

		{"HEAD,Policy Status,Premium,GMDB,active|a,TERMS,In-Force,0.00,,1", "a=1 columns-checked"},
		{"HEAD,POL_STATUS|a,TERMS,IF|b,TERMS,Lapsed", `!a=1 b: p.csv, line 3, column "POL_STATUS": "Lapsed" says that`},
		{"HEAD,Status|a,TERMS,A|b,TERMS,L", `!a=1 b: p.csv, line 3, column "Status": "L" says that`},
		{"HEAD,Status|a,TERMS,Q", "a=1 cells-unknown columns-checked"},
		{"HEAD,Surrender Value,Single Premium,Agent in charge,Premium Frequency|a,TERMS,9,9,Elm,Single", "!a=1 columns-not-read"},
		{"HEAD,Premium Frequency|a,TERMS,Monthly", "!further premiums"},
		{"HEAD,count|a,TERMS,1|,,100000,90000,,1|b,TERMS,1", "!the row has no id"},
		{"HEAD,count|a,TERMS,2|b,TERMS,3|Number of policies: 5", "a=2 b=3 policies-remark"},
		{"HEAD,count|a,TERMS,2|b,TERMS,3|Number of policies: 3", "a=2 b=3 policies-remark count-differs"},
		{"HEAD,InForce|a,TERMS,0", "!in force"},
		{"HEAD,annualPremium|a,TERMS,250", `!"250" states a premium`},
		{"HEAD,GMDB_Base|a,TERMS,100000", "!further benefit"},
		{"HEAD,death guarantee|a,TERMS,100000", "!further benefit"},
		{"HEAD,value.balanced|a,TERMS,20000", "!further holding"},
		{"HEAD,lapse rate|a,TERMS,5%", "!work it into count"},
		{"HEAD,Policy Fee|a,TERMS,0.01", "!states a charge"},

		{"HEAD|a,f0,100000,90%,2031-05-14", "!is in percent"},
		{"id,fund,value,Guarantee (%),maturity|a,f0,100,90,2031-05-14", "!is in percent"},
		{"HEAD|a,f0,100000,0.9,2031-05-14", "!cannot be in the same unit"},
		{"HEAD|a,f0,100000,400,2031-05-14", "!cannot be in the same unit"},
		{"HEAD|a,f0,100,90000,2031-05-14", "!cannot be in the same unit"},
		{"HEAD|a,f0,1100,100,2031-05-14", "a=1 guarantee-far-from-value"},
		{"HEAD|a,f0,1000,150000,2031-05-14", "a=1 guarantee-far-from-value"},
		{"HEAD|a,f0,1000,100,2031-05-14|b,f0,1000,0,2031-05-14", "a=1 b=1"},
		{"id,fund,value,guarantee (000s),maturity|a,f0,100000,90,2031-05-14", "a=1 column-scaled"},
		{"id,fund,value ($m),guarantee,maturity|a,f0,0.1,90000,2031-05-14", "a=1 column-scaled"},
		{"id,fund,value (cents),guarantee,maturity|a,TERMS", "!a scale or a side"},
	} {
		checkOutcome(t, c, outcome(openPlain(text(c[0]), table.Options{})))
	}
}

func TestWhatWouldBeRefusedIsReadBySettingOrInAnOldRun(t *testing.T) {
	in := text("HEAD,count,premium|a,TERMS,4,250")
	if got := outcome(openPlain(in, table.Options{IgnoreColumns: []string{"Premium"}})); got != "a=4 columns-ignored" {
		t.Error(got)
	}
	in = text(`HEAD,count,status|a,TERMS,,lapsed|b,f0,1000,90%,2031-05-14,2,"|c,TERMS,3,"|Total,,1,1,,1`)
	if got := outcome(policy.OpenLenient(in, table.Options{})); got != "a=1 b=2" {
		t.Error(got)
	}
}

func TestAPolicyMustBeInItsFundsCurrency(t *testing.T) {
	v := valueText(t, written.Replace("HEAD,Ccy|a,TERMS,usd|b,TERMS,|c,TERMS,EUR|d,f0,£100000,90000,2031-05-14,|e,f0,€100000,90000,2031-05-14,USD|"))
	for i, want := range []string{"", "", `line 4: fund f0: the policy is in "EUR" but the fund is in USD`, `is in "GBP"`, "in both"} {
		if r := v.results[i]; !strings.Contains(r.Error, want) || (r.Valuation == nil) != (want != "") {
			t.Errorf("%s: %s", r.ID, r.Error)
		}
	}
}

func TestEachSheetHasItsControlTotals(t *testing.T) {
	f := excelize.NewFile()
	for _, sheet := range [][2]string{{"Sheet1", "HEAD,count|a,TERMS,1|b,f0,0.1,much,2031-05-14,1|Total,,100000.1"}, {"More", "count,HEAD|2.5,c,TERMS"}} {
		_, err := f.NewSheet(sheet[0])
		for i, line := range strings.Split(written.Replace(sheet[1]), "\n") {
			err = errors.Join(err, f.SetSheetRow(sheet[0], fmt.Sprint("A", i+1), new(strings.Split(line, ","))))
		}
		testkit.NoError(t, err)
	}
	file, err := openPlain(table.Bytes("in/p.xlsx", testkit.Must(f.WriteToBuffer())(t).Bytes()), table.Options{})
	if got := outcome(file, err); !strings.Contains(got, `b: in/p.xlsx, sheet "Sheet1", line 3`) || !strings.Contains(got, "c=2.5 sheets-joined") {
		t.Fatal(got)
	}
	sums := func(value, guarantee, count float64) []record.ControlSum {
		return []record.ControlSum{{Column: "value", Sum: value}, {Column: "guarantee", Sum: guarantee}, {Column: "count", Sum: count}}
	}
	want := []record.Control{
		{Kind: record.PoliciesInput, File: "p.xlsx", Sheet: "Sheet1", Read: 2, Skipped: 1, Sums: sums(100000.1, 90000, 2)},
		{Kind: record.PoliciesInput, File: "p.xlsx", Sheet: "More", Read: 1, Sums: sums(100000, 90000, 2.5)},
	}
	if got := file.Controls(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

// BenchmarkRead shows what accounting for each cell costs.
func BenchmarkRead(b *testing.B) {
	var data bytes.Buffer
	testkit.NoError(b, starter.WritePolicies(&data, 100_000, 0))
	for name, open := range map[string]func(table.Input, table.Options) (*policy.File, error){"strict": openPlain, "lenient": policy.OpenLenient} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				for _, err := range testkit.Must(open(table.Bytes("p.csv", data.Bytes()), table.Options{}))(b).Rows(nil) {
					if err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
