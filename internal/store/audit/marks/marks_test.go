package marks_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/audit/marks"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/marksheet"
	"github.com/pannier-go/pannier/market"
)

var usual = marks.Thresholds{Relative: 0.01, Absolute: 0.01, StdErrors: 3}

// desk records a dollar run of 2026-09-03, in which a euro costs 1.25 and a pound 2. Its figures are round.
func desk(t testing.TB) *ledger.Run {
	trade := func(id string, quantity, price float64, terms string, v record.Valuation) record.Result {
		v.Price = price
		return record.Result{ID: id, Quantity: quantity, Valuation: &v, Trace: json.RawMessage(`{"terms": {` + terms + `}}`)}
	}
	results := []record.Result{
		trade("call", 100, 20, "", record.Valuation{StdErr: new(0.1)}),
		trade("put", -50, 8, "", record.Valuation{}),
		trade("euro", 10, 40, "", record.Valuation{Currency: "EUR", ExchangeRate: 1.25}),
		trade("pounds", 100, 7, "", record.Valuation{Currency: "GBP", ExchangeRate: 2}),
		trade("listed", 2, 1230, `"occ": "ELM281215P00500000"`, record.Valuation{Multiplier: 100}),
		trade("note", -20, 4950, `"notional": 5000`, record.Valuation{}),
		trade("future", -2, 500, `"product": "future", "strike": 7700`, record.Valuation{Multiplier: 50}),
		trade("0042", 1, 5, "", record.Valuation{}),
		trade("gone", -1, 0, "", record.Valuation{State: "expired"}),
		{ID: "failed", Quantity: 1, Error: "no quotes"},
	}
	results[0].Tags, results[1].Tags = record.Tags{"counterparty": "Acme"}, record.Tags{"counterparty": "Acme"}
	model := ledgertest.Model(market.NewDate(2026, 9, 3), 0.2, 0.5)
	model.Currencies = []market.Currency{{Code: "EUR", Spot: 1.25}, {Code: "GBP", Spot: 2}}
	run, _, err := ledgertest.Write(ledgertest.New(t), model, results...)
	testkit.NoError(t, err)
	return run
}

func file(text string) marks.File { return marks.File{Name: "in/m.csv", Data: []byte(text)} }

// outline writes each row as "id status theirs", and then the notes and findings.
func outline(c *marks.Comparison, err error) string {
	if err != nil {
		return fmt.Sprint("exit ", fault.ExitCode(err), ": ", err)
	}
	var rows, remarks []string
	for _, r := range c.Rows {
		text := fmt.Sprint(r.ID, " ", r.Status)
		if r.Theirs != nil {
			text += fmt.Sprintf(" %.8g", *r.Theirs)
		}
		rows, remarks = append(rows, text), append(remarks, r.Note)
	}
	for _, f := range c.Findings {
		remarks = append(remarks, f.Message)
	}
	return strings.Join(rows, "; ") + " | " + strings.Join(remarks, " ")
}

func TestFilesAndConventions(t *testing.T) {
	run := desk(t)
	type o = marks.Options
	type is = marks.Convention
	column := func(key, heading string) marksheet.Layout {
		return marksheet.Layout{Columns: []table.Column{{Heading: heading, Means: key}}}
	}
	for name, c := range map[string]struct {
		file    string
		options o
		// want starts the outline, and says is somewhere in it.
		want, says string
	}{
		// The call is allowed 1% of 2,000 and three errors of 10.
		"at the threshold":   {"id,value\ncall,2050\nput,-404", o{}, "call within 2050; put within -404 |", ""},
		"past the threshold": {"id,value\nput,-404.01\ncall,2050.01", o{}, "call break 2050.01; put break -404.01 |", ""},
		"prices":             {"Trade ID,Mid\nput,8.01\neuro,40", o{}, "put within -400.5; euro within 500 |", ""},
		"a German statement": {
			"Bewertung per 03.09.2026\nKonto;4711\n\n" +
				"Referenz;Marktwert;Stück\ncall;2.000,00;100\nput;(400,00);-50\nSumme;1.600,00;50\nQuelle: eigene Modelle",
			o{}, "call within 2000; put within -400 |", "",
		},
		"subtotals": {
			"Desk,Ref,MTM\na,call,2000\nSubtotal a,,2000\nb,put,-400\nb,Total b,-400\n,,1600", o{}, "call within 2000; put within -400 |", "",
		},
		"a lost row": {"id,mtm\ncall,2000\nTotal,1600", o{}, "exit 2", "line 3"},
		"thousands":  {"id,MTM (000s)\ncall,2\nput,-0.4", o{}, "call within 2000; put within -400 |", ""},
		"spread": {
			"id,bid,offer\nput,7,8\n0042,5.1,6\ncall,21,20", o{},
			"0042 break 5.55; call bad-row; put within -375 |", "above the ask",
		},
		"value first":      {"id,price,npv\ncall,1,2000", o{}, "call within 2000 |", "--compare price"},
		"price on request": {"id,price,npv\ncall,20,1", o{Layout: marksheet.Layout{Basis: marksheet.Price}}, "call within 2000 |", ""},
		"two prices":       {"id,price,mid\ncall,20,20\nput,8,9", o{}, "put bad-row; call within 2000 |", "means the same"},
		"odd heading":      {"id,Ours\ncall,2000", o{}, "exit 2", "--column 'value=HEADING'"},
		"named heading":    {"id,mtm,Ours\ncall,1,20", o{Layout: column("price", "ours")}, "call within 2000 |", ""},
		"absent heading":   {"id,mtm\ncall,1", o{Layout: column("price", "ours")}, "exit 2", "correct --column"},
		"the book's settings": {
			"Nr,mtm\ncall,2000", o{Tables: table.Options{Sheet: "Trades", Columns: column("id", "Nr").Columns}}, "call within 2000 |", "",
		},

		"other sign": {
			"id,mtm\ncall,-2000\nput,400", o{},
			"call break -2000; put break 400 |", "2 of the 2 breaks would vanish with the other sign",
		},
		"opposite": {
			"id,mtm,qty\ncall,-2000,-100\nput,400,50", o{Convention: is{Opposite: true}}, "call within 2000; put within -400 |", "",
		},
		"opposite prices": {
			"id,price,qty,side\ncall,20,100,Sell\nput,8,50,B", o{Convention: is{Opposite: true}},
			"call within 2000; put within -400 |", "",
		},
		"a side alone":    {"id,price,side\ncall,20,Sell\nput,8,Sell", o{}, "call bad-row; put within -400 |", "side is not the one"},
		"shares":          {"id,mtm,Shares\ncall,2000,200", o{}, "call break 2000 |", "the quantities differ"},
		"a dollar sign":   {"id,price\neuro,$40\nput,$8", o{}, "euro bad-row; put within -400 |", "would be read as EUR"},
		"a yen sign":      {"id,mtm\ncall,¥2000", o{}, "call bad-row |", "would be read as USD"},
		"noise":           {"id,mtm\ncall,2040", o{}, "call within 2040 |", "only by the run's simulation error"},
		"compact date":    {"As of 20260902\nid,mtm\ncall,2000", o{}, "exit 2", "its title says"},
		"ordinal date":    {"As of 2nd September 2026\nid,mtm\ncall,2000", o{}, "exit 2", "its title says"},
		"joined date":     {"As of 02SEP2026\nid,mtm\ncall,2000", o{}, "exit 2", "its title says"},
		"timestamp":       {"As of 2026-09-02T17:00:00Z\nid,mtm\ncall,2000", o{}, "exit 2", "its title says"},
		"serial date":     {"Valuation Date 46267\nid,mtm\ncall,2000", o{}, "exit 2", "2026-09-02"},
		"signed prices":   {"id,price\ncall,-20", o{Convention: is{Opposite: true}}, "call within 2000 |", ""},
		"quantity":        {"id,mtm,qty\ncall,2000,101", o{}, "call break 2000 |", "the quantities differ"},
		"sizes":           {"id,price,qty\nput,8,50", o{}, "put break 400 |", "within with the other sign"},
		"sizes of values": {"id,mtm,qty\nput,-400,50", o{}, "put break -400 |", "pass --unsigned"},
		"unsigned": {
			"id,price,qty\nput,8,50\ncall,20,100", o{Convention: is{Unsigned: true}}, "call within 2000; put within -400 |", "",
		},

		"per share unsaid": {"id,price\nlisted,12.3\ncall,20", o{}, "listed break 24.6; call within 2000 |", "pass --per-share"},
		"percent unsaid":   {"id,price\nnote,99", o{}, "note break -1980 |", "pass --percent"},
		"as quoted": {
			"id,price\nlisted,12.3\nnote,99\nfuture,7710\ncall,20", o{Convention: is{PerShare: true, Percent: true}},
			"call within 2000; future within -1000; listed within 2460; note within -99000 |", "",
		},
		"percent sign": {
			"id,price\nnote,99%\ncall,20%", o{Convention: is{Percent: true}},
			"call bad-row; note within -99000 |", "no notional",
		},
		"percent heading":  {"id,Price (%)\nnote,99", o{}, "note within -99000 |", ""},
		"values per share": {"id,mtm\nlisted,2460", o{Convention: is{PerShare: true}}, "exit 2", "--compare price"},
		"prices as values": {"id,mtm\ncall,20\nput,8", o{}, "call break 20; put break 8 |", "if for one unit"},

		"currencies": {
			"id,mtm,ccy\neuro,400,EUR\ncall,1600,eur\nput,-400,\n0042,5,CHF", o{},
			"0042 bad-row; call within 2000; euro within 500; put within -400 |",
			"no exchange rate",
		},
		"heading beats column": {"id,MTM USD,Ccy\neuro,500,EUR", o{}, "euro within 500 |", ""},
		"title's currency":     {"All amounts in EUR\nid,mtm\ncall,1600", o{}, "call within 2000 |", ""},
		"local values":         {"id,mtm\neuro,400", o{}, "euro break 400 |", "pass --currency own"},
		"own currency":         {"id,mtm\neuro,400", o{Convention: is{Currency: "own"}}, "euro within 500 |", ""},
		"unknown currency":     {"id,mtm\neuro,400", o{Convention: is{Currency: "CHF"}}, "exit 2", "USD, EUR, GBP"},
		"pence":                {"id,price,currency\npounds,700,GBp", o{}, "pounds within 1400 |", ""},
		"pence unsaid":         {"id,price\npounds,700", o{}, "pounds break 140000 |", "divided by a factor of 100"},

		"dates": {
			"id,mtm,as of\ncall,2000,03/09/2026\nput,-400,2026-09-02", o{}, "put bad-row; call within 2000 |", "of 2026-09-02",
		},
		"yesterday's":    {"id,mtm,date\ncall,2000,2026-09-02", o{}, "exit 2", "--any-date"},
		"a trade's date": {"id,mtm,date,cob\ncall,2000,2026-01-02,2026-09-03", o{}, "call within 2000 |", ""},
		"title's date":   {"Statement as of 2 September 2026\nid,mtm\ncall,2000", o{}, "exit 2", "as of 2 September 2026"},
		"printed later":  {"Printed 2026-09-04\nid,mtm\ncall,2000", o{}, "call within 2000 |", "check that the marks are of that day"},
		"any date": {
			"id,mtm,date\ncall,2000,2026-09-02", o{Layout: marksheet.Layout{AnyDate: true}},
			"call within 2000 |", "not of the run's date",
		},

		"repeated": {"id,mtm\ncall,1500\nput,-400\ncall,500", o{}, "call bad-row; put within -400 |", "lines 2 and 4"},
		"lots":     {"id,price,qty\ncall,19,50\ncall,21,50", o{Sum: true}, "call within 2000 |", ""},
		"a bad lot": {
			"id,mtm\ncall,2000\ncall,x\ncall,0\nput,-400", o{Sum: true}, "call bad-row; put within -400 |", "line 3",
		},
		"loose ids": {
			"id,mtm\nCALL,2000\n42,5\nELM   281215P00500000,2460", o{},
			"0042 within 5; call within 2000; listed within 2460 |", `"CALL" for "call"`,
		},
		"bad rows": {
			"id,mtm\ncall,#N/A\nput,-400\nnote,1e300\neuro,", o{},
			"note bad-row; call bad-row; euro bad-row; put within -400 |", `line 2, column "mtm"`,
		},
		"strangers":   {"id,mtm\nx,7\nfailed,3", o{}, "x only-in-file 7; failed unpriced 3 |", "--column 'id=HEADING'"},
		"both lack":   {"id,mtm\nfailed,\ngone,0", o{}, "failed unpriced; gone within 0 |", "no quotes"},
		"only header": {"id,mtm\n", o{}, "exit 2", "no mark"},
	} {
		c.options.Subset = true
		got := outline(marks.Compare(t.Context(), run, file(c.file), c.options, usual))
		if !strings.HasPrefix(got, c.want) || !strings.Contains(got, c.says) {
			t.Errorf("%s:\n got %s\nwant %s, with %q", name, got, c.want, c.says)
		}
	}
}

func TestWorkbook(t *testing.T) {
	run := desk(t)
	book := excelize.NewFile()
	testkit.Must(book.NewSheet("Notes"))(t)
	for sheet, rows := range map[string][][]any{
		"Sheet1": {{"Valuation date", "2026-09-03"}, {}, {"Your Ref", "Our Ref", "Price"}, {"call", 1, 20}, {42, 2, 5}},
		"Notes":  {{"Trade ID", "Price"}, {"note", 0.99}},
	} {
		for i, row := range rows {
			testkit.NoError(t, book.SetSheetRow(sheet, fmt.Sprint("A", i+1), &row))
		}
	}
	const shownInPercent = 10
	testkit.NoError(t, book.SetCellStyle("Notes", "B2", "B2", testkit.Must(book.NewStyle(&excelize.Style{NumFmt: shownInPercent}))(t)))
	data := testkit.Must(book.WriteToBuffer())(t).String()
	const note = "note within -99000 |"
	for sheet, want := range map[string]string{"": "0042 within 5; call within 2000; " + note, "notes": note} {
		o := marks.Options{Subset: true, Layout: marksheet.Layout{Sheet: sheet}}
		got := outline(marks.Compare(t.Context(), run, file(data), o, usual))
		if !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestSidesAndTotals(t *testing.T) {
	run := desk(t)
	in := file("id,mtm\ncall,2100\nput,-402\nx,7\nnote,?\n")
	c := testkit.Must(marks.Compare(t.Context(), run, in, marks.Options{}, usual))(t)
	want := []marks.Total{
		{Status: marks.Break, Count: 1, Ours: 2000, Theirs: 2100, Difference: 100, Gross: 100},
		{Status: marks.BadRow, Count: 1, Ours: -99000},
		{Status: marks.OnlyFile, Count: 1, Theirs: 7},
		{Status: marks.OnlyRun, Count: 5, Ours: 500 + 1400 + 2460 - 1000 + 5},
		{Status: marks.Unpriced, Count: 1},
		{Status: marks.Within, Count: 1, Ours: -400, Theirs: -402, Difference: -2, Gross: 2},
	}
	all := marks.Total{Count: 10, Ours: -94035, Theirs: 1705, Difference: 98, Gross: 102}
	if !reflect.DeepEqual(c.Totals, want) || c.Total != all || c.Passed {
		t.Errorf("the totals are %+v, in all %+v", c.Totals, c.Total)
	}
	acme := marks.Options{Tags: []string{"counterparty=acme"}}
	loose := marks.Thresholds{Absolute: 100}
	if c := testkit.Must(marks.Compare(t.Context(), run, file("id,mtm\ncall,2100\nput,-402"), acme, loose))(t); !c.Passed {
		t.Errorf("Acme's side has %s", outline(c, nil))
	}
	got := outline(marks.Compare(t.Context(), run, file("id,mtm\ncall,2000\neuro,500"), acme, usual))
	if !strings.HasPrefix(got, "euro only-in-file 500; put only-in-run; call within 2000 | the run has it, with no tags") {
		t.Error(got)
	}
	_, err := marks.Compare(t.Context(), run, in, marks.Options{Tags: []string{"counterparty=Acne"}}, usual)
	testkit.Refused(t, err, `it has "counterparty=Acme"`)
}

// policies returns a run of n policies, and a file in which every tenth is 5% too high.
func policies(t testing.TB, n int) (*ledger.Ledger, *ledger.Run, marks.File) {
	l, results := ledgertest.New(t), ledgertest.Policies(n, 1)
	text := []byte("Policy Number,Fair Value\n")
	for i, r := range results {
		if i%10 == 0 {
			r.Valuation = &record.Valuation{Price: 1.05*r.Price + 1}
		}
		text = fmt.Appendf(text, "%s,%.2f\n", r.ID, r.Price)
	}
	return l, ledgertest.Record(t, l, ledgertest.Day, results...), marks.File{Name: "p.csv", Source: "actuaries", Data: text}
}

func TestStoredComparisonComesBackWhole(t *testing.T) {
	l, run, in := policies(t, 1500)
	c := testkit.Must(marks.Compare(t.Context(), run, in, marks.Options{}, usual))(t)
	if c.Count(marks.Break) != 150 || len(c.Rows) != 2*marks.KeptRows || math.Abs(c.Total.Ours/run.Total.Price-1) > 1e-12 {
		t.Fatalf("the totals are %+v, with %d rows", c.Totals, len(c.Rows))
	}
	testkit.Must(c.Store(l, run, ledger.Signer{User: "checker"}, in))(t)
	back := testkit.Must(marks.List(l, run))(t)[0]
	for _, top := range []int{marks.KeptRows, 3, 120, 0} {
		testkit.NoError(t, errors.Join(c.Keep(top), back.Keep(top)))
		if a, b := testkit.Must(json.Marshal(c))(t), testkit.Must(json.Marshal(back))(t); string(a) != string(b) {
			t.Fatalf("with the largest %d, it was %.300s and is now %.300s", top, a, b)
		}
		if want := map[int]int{marks.KeptRows: 200, 3: 6, 120: 240, 0: 1500}[top]; len(back.Rows) != want {
			t.Errorf("the largest %d of each are %d rows, want %d", top, len(back.Rows), want)
		}
	}
	for i, r := range back.Rows[1:150] {
		if *r.Difference > *back.Rows[i].Difference {
			t.Fatalf("%s comes after a smaller break", r.ID)
		}
	}
	if raw := testkit.Must(run.ReadFile(back.Hash))(t); string(raw) != string(in.Data) {
		t.Error("the file was not stored as it came")
	}
	if _, err := marks.Read(l, run, 2); !errors.Is(err, ledger.ErrNotFound) {
		t.Errorf("a second comparison: %v", err)
	}
	// A page needs only the summary.
	testkit.NoError(t, os.Remove(filepath.Join(l.Dir(), ledger.FilePath(testkit.Must(l.Marks(run.ID))(t)[0].Files.Rows))))
	back = testkit.Must(marks.Read(l, run, 1))(t)
	testkit.NoError(t, back.Keep(20))
	testkit.Refused(t, back.Keep(0), "comparison 1", "is missing")
}

// FuzzCompare holds that any file is refused as bad input, or else accounts for each contract once in figures that can be stored.
func FuzzCompare(f *testing.F) {
	run := desk(f)
	f.Add("id,mtm,qty,ccy\ncall,(2000),100,EUR\nx,1,1,\nTotal,-1999,101,", uint8(0))
	f.Add("As of 03/09/2026\nRef;Bid;Ask;Side;Position\nnote;98,5%;99%;S;20\nlisted;12;13;B;2\nlisted;1e18;1e18;B;1e-300", uint8(0xff))
	f.Add("id\tprice\tdate\nfuture\t7,710\t2026-09-03\n\"a\nb\"\t#REF!\t\n\t3\t", uint8(4))
	f.Fuzz(func(t *testing.T, text string, flags uint8) {
		convention := marks.Convention{Opposite: flags&1 > 0, Unsigned: flags&2 > 0, PerShare: flags&4 > 0, Percent: flags&8 > 0}
		c, err := marks.Compare(t.Context(), run, file(text), marks.Options{Convention: convention, Sum: flags&16 > 0}, usual)
		if err != nil {
			if fault.ExitCode(err) != fault.ExitInvalid || !strings.Contains(err.Error(), "m.csv") {
				t.Fatalf("exit %d: %v", fault.ExitCode(err), err)
			}
			return
		}
		testkit.NoError(t, c.Keep(0))
		testkit.Must(json.Marshal(c))(t)
		if c.Total.Ours != -94035 || len(c.Rows) != c.Total.Count || c.Passed {
			t.Fatalf("%d rows have the total %+v", len(c.Rows), c.Total)
		}
	})
}

func BenchmarkCompareAndStore(b *testing.B) {
	l, run, in := policies(b, 100_000)
	for b.Loop() {
		c := testkit.Must(marks.Compare(b.Context(), run, in, marks.Options{}, usual))(b)
		testkit.Must(c.Store(l, run, ledger.Signer{User: "checker"}, in))(b)
	}
}
