package table_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
)

var fields = []table.Field{
	{Key: "id", Names: []string{"Nummer"}},
	{Key: "date", Names: []string{"Fälligkeit"}},
	{Key: "value", Names: []string{"Wert"}},
}

// read returns each row as "id date value", or as its error.
func read(in table.Input, o table.Options) string {
	t, err := table.Open(in, fields, o)
	if err != nil {
		return err.Error()
	}
	var out []string
	for row, err := range t.Rows() {
		if err != nil {
			return err.Error()
		}
		if !row.Remark() {
			out = append(out, describe(t, row))
		}
	}
	return strings.Join(out, "|")
}

func describe(t *table.Table, row *table.Row) string {
	if row.Err != nil {
		return row.Err.Error()
	}
	text := row.Text(t.Column("id"))
	if col := t.Column("date"); col >= 0 {
		d, err := row.Date(col)
		if err != nil {
			return err.Error()
		}
		text += " " + d.String()
	}
	if col := t.Column("value"); col >= 0 {
		v, err := row.Number(col)
		if err != nil {
			return err.Error()
		}
		text += fmt.Sprint(" ", v)
	}
	return strings.TrimSpace(text)
}

func readText(text string, o table.Options) string {
	return read(table.Bytes("t.csv", []byte(text)), o)
}

func encode(e encoding.Encoding, s string) string {
	out, err := e.NewEncoder().String(s)
	if err != nil {
		panic(err)
	}
	return out
}

func workbook(epoch1904 bool, sheets ...[][]any) string {
	book := excelize.NewFile()
	err := book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &epoch1904})
	for i, rows := range sheets {
		name := fmt.Sprint("Sheet", i+1)
		_, added := book.NewSheet(name)
		err = errors.Join(err, added)
		for r, row := range rows {
			err = errors.Join(err, book.SetSheetRow(name, fmt.Sprint("B", r+1), &row))
		}
	}
	var out bytes.Buffer
	if err = errors.Join(err, book.Write(&out)); err != nil {
		panic(err)
	}
	return out.String()
}

const (
	clean  = "id,date,value\nZoë,2026-02-01,1234.5\nb,2026-08-21,-1.125\n"
	german = "Nummer;Fälligkeit;Wert (€)\r\nZoë;01.02.2026;1.234,50 €\r\nb;21.08.2026;-1,125 €\r\n"
)

func forms() map[string]string {
	rows := [][]any{{"Report"}, {}, {"id", "date", "value"}, {"Zoë", time.Date(2026, 2, 1, 0, 0, 0, 0, time.UTC), 1234.5}, {}, {"b", time.Date(2026, 8, 21, 16, 0, 0, 0, time.UTC), -1.125}}
	return map[string]string{
		"clean":             clean,
		"tabs":              strings.ReplaceAll(clean, ",", "\t"),
		"bars":              strings.ReplaceAll(clean, ",", " | "),
		"spaces":            strings.ReplaceAll(clean, ",", "   "),
		"sep line":          "sep=^\n" + strings.ReplaceAll(clean, ",", "^"),
		"CR, unended":       strings.TrimSpace(strings.ReplaceAll(clean, "\n", "\r")),
		"trailing commas":   strings.ReplaceAll(clean, "\n", ",,\n"),
		"BOM":               "\ufeff" + clean,
		"German":            german,
		"Windows-1252":      encode(charmap.Windows1252, german),
		"UTF-16":            encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), german),
		"UTF-16 BE, no BOM": encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), german),
		"titles and totals": "My book; final\nDate,2026-01-05\n\n,,\n" + clean + "\nTotal,,1233\nSource: the desk\n",
		"joined files":      "id,date,value\nZoë,2026-02-01,1234.5\n\ufeffid,date,value\nb,2026-08-21,-1.125\n",
		"order and case":    "VALUE, Extra ,Id,DATE\n\"$1,234.50\",\"two\nlines, \"\"quoted\"\"\",Zoë,2/1/2026\n(1.125),,=\"b\",8/21/2026\n",
		"day first":         "id,date,value\nZoë,01/02/26,1234.5\nb,21/08/26,-1.125\n",
		"xlsx":              workbook(false, [][]any{{"Notes", "on this file"}}, rows),
		"xlsx from 1904":    workbook(true, rows),
		"xlsx of text":      workbook(false, [][]any{{"id", "date", "value"}, {"Zoë", "01.02.2026", "1.234,5"}, {"b", "21.08.2026", "-1,125"}}),
	}
}

func TestEveryFormReadsAsTheCleanFile(t *testing.T) {
	const want = "Zoë 2026-02-01 1234.5|b 2026-08-21 -1.125"
	for name, text := range forms() {
		if got := readText(text, table.Options{}); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestSpellingsOfADate(t *testing.T) {
	for _, cell := range []string{
		"2026-08-21", "2026-8-21", "2026/08/21", "2026.08.21", "20260821", "2026-08-21T16:00:00-04:00", "2026-08-21 00:00:00+09:00", "20260821T160000Z",
		"21/08/2026", "8/21/2026", "8/21/26", "21.8.26", "21-08-2026", "8/21/2026 4:00:00 PM", "21.08.2026 17:30 Uhr",
		"21 Aug 2026", "21-Aug-26", "21AUG2026", "2026-Aug-21", "Aug 21, 2026", "August 21st, 2026", "the 21st of August 2026", "Aug. 21 '26",
		"Fri Aug 21 2026", "Fri, 21 Aug 2026 20:00:00 GMT", "Fri Aug 21 16:00:00 EDT 2026", "Freitag, 21. August 2026", "2026年8月21日",
		"46255", "46255.67", "1787342400", "1787342400000",
	} {
		if got := readText("id;date\n;"+cell+"\n", table.Options{}); got != "2026-08-21" {
			t.Errorf("%s: got %s", cell, got)
		}
	}
	for _, cell := range []string{"2026-02-30", "2026-13-01", "31/31/2026", "Aug 2026", "2026-08", "5", "2026", "soon", "21 Aug Sep 2026", "2026-08-21x", "0026-08-21"} {
		if got := readText("id;date\na;"+cell+"\n", table.Options{}); !strings.Contains(got, `t.csv, line 2, column "date": "`+cell+`" is not a date`) {
			t.Errorf("%s: got %s", cell, got)
		}
	}
}

func TestSpellingsOfANumber(t *testing.T) {
	for want, cells := range map[string][]string{
		"1234.5":       {"1234.5", "+1234.50", "1,234.5", "1.234,5", "1234,5", "1 234,5", "1\u00a0234.5", "1'234.50", "$1,234.50", "US$ 1234.5", "1234,5 EUR", "R 1 234,50", "1.2345e3", "1,2345E+03", "１２３４．５"},
		"-0.5":         {"-.5", "−0.5", "(0.5)", "0.5-", "-$0.50", "$-0.50", "($0.50)", "-50%", "-0,500"},
		"1.234567e+06": {"1,234,567", "1.234.567", "12,34,567", "1 234 567"},
		"0.0372":       {"3.72%", "3,72 %"},
	} {
		for _, cell := range cells {
			if got := readText("id;value\n;"+cell+"\n", table.Options{}); got != want {
				t.Errorf("%s: got %s, want %s", cell, got, want)
			}
		}
	}
	for _, cell := range []string{"NaN", "inf", "0x10", "1.2.3", "1,23,4", "12 34", "--5", "5k", "1.5M", "about 5", "1e", "1-2", "1e999", "(5", "2861 x 21"} {
		if got := readText("id;value\na;"+cell+"\n", table.Options{}); !strings.Contains(got, `t.csv, line 2, column "value": "`+cell+`" is `) {
			t.Errorf("%s: got %s", cell, got)
		}
	}
}

func TestWhatCanBeReadTwoWays(t *testing.T) {
	none := table.Options{Section: "market"}
	far := strings.Repeat(";2\n", 5000)
	for _, c := range []struct {
		text string
		o    table.Options
		want string
	}{
		{"id;value\n;1.234\n" + far + ";5,5\n", none, "1234|"},
		{"id;value\n;1.234\n" + far + ";5.5\n", none, "1.234|"},
		{"value;fee\n1.234;0,5\n", none, "1234"},
		{"id,value\n,1.234\n", none, "1.234"},
		{"id;value\n;1.234\n", none, "set market.decimal_mark"},
		{"value;a;b\n1.234;0,5;0.5\n", none, "set market.decimal_mark"},
		{"id;value\n;1.234\n", table.Options{DecimalMark: "comma"}, "1234"},
		{"id;value\n;1,234\n", table.Options{DecimalMark: "point"}, "1234"},
		{"id;value\n;1.234\n;5.5\n", table.Options{DecimalMark: "comma"}, "1.234|5.5"},
		{"id;value\n;125,00\n" + strings.Repeat(";5.5\n", 9), none, "the rest of the column a decimal point"},
		{workbook(false, [][]any{{"value", "fee"}, {1.234, 0.5}}), table.Options{DecimalMark: "comma"}, "1.234"},
		{workbook(false, [][]any{{"value", "fee"}, {"1.234", "0,5"}}), none, "1234"},
		{workbook(false, [][]any{{"value", "fee"}, {1.234, "0,5"}}), none, "1.234"},
		{workbook(false, [][]any{{"id", "value"}, {"", "3.935"}}), none, "set market.decimal_mark"},
		{workbook(false, [][]any{{"id", "value"}, {"", "3.935"}}), table.Options{DecimalMark: "comma"}, "3935"},
		{"id,value (%)\n,1.5\n,2%\n", none, "0.015|0.02"},
		{"id,value (bp)\n,15\n", none, "0.0015"},
		{"id,value (USD '000s)\n,1.5\n", none, "1500"},
		{"id,value (USD)\n,1.5\n", none, "1.5"},
		{workbook(false, [][]any{{"value", "fee"}, {"1.234", "0,5"}, {"60.000", "0,5"}}), none, "1234|60000"},

		{"id,date\n,01/02/2026\n,13/02/2026\n", none, "2026-02-01|"},
		{"id,date\n,01/02/2026\n,02/13/2026\n", none, "2026-01-02|"},
		{"date,start\n01/02/2026,13/02/2026\n", none, "2026-02-01"},
		{"id,date\n,01.02.2026\n", none, "2026-02-01"},
		{"id,date\n,01/02/2026\n", none, "set market.date_order to dmy or mdy"},
		{"id,date\n,01/02/2026\n", table.Options{DateOrder: "mdy"}, "2026-01-02"},
		{"id,date\n,01/02/2026\n,02/13/2026\n", table.Options{DateOrder: "dmy"}, "2026-01-02|"},
		{"id,date\n,01/02/2026\n,13/02/2026\n,02/13/2026\n", none, "write them one way"},
		{"id,date\n,26/08/03\n,26/08/04\n,26/08/21\n", none, "dmy, mdy or ymd"},
		{"id,date\n,26/08/03\n,26/08/21\n", table.Options{DateOrder: "ymd"}, "2026-08-03|2026-08-21"},
		{"id,date\n,30/06/76\n,30/06/99\n", none, "2076-06-30|1999-06-30"},
	} {
		got := readText(c.text, c.o)
		if isValue := c.want[0] <= '9'; isValue && !strings.HasPrefix(got+"|", strings.TrimSuffix(c.want, "|")+"|") || !strings.Contains(got, c.want) {
			t.Errorf("%.50q: got %.200s, want %s", c.text, got, c.want)
		}
	}
}

func TestABadRowLeavesTheOthers(t *testing.T) {
	if got := readText("date,value\n2026-08-21; 5\n", table.Options{}); !strings.Contains(got, "is not a date") {
		t.Errorf("a row with another separator passed for a remark: %q", got)
	}
	got := readText("id,value,note\na,1,\n\"b,2,\nc,3,5,x\nd,4,\n\"e\"x,5,\nf,6,\ng,7", table.Options{})
	const want = `a 1|t.csv, line 3: a quote is opened and never closed: close or remove it, and write out a value in place of a ditto mark|t.csv, line 4: 4 cells under 3 headings: put quotes around a cell that holds the separator|d 4|` +
		`t.csv, line 6: text follows a closing quote: double a quote that belongs inside a cell|f 6|t.csv, line 8: the file ends after 2 of 3 cells: it may have been cut short`
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestColumnsAndSheetsBySetting(t *testing.T) {
	o := table.Options{Section: "tables", Columns: []table.Column{{Heading: "Policy no.", Means: "id"}, {Heading: "AUM", Means: "value"}}}
	if got := readText("POLICY NO,value,aum\na,1,2\n", o); got != "a 2" {
		t.Errorf("got %s", got)
	}
	sheet := func(id string) [][]any { return [][]any{{"id", "value"}, {id, 1}} }
	if got := readText(workbook(false, sheet("a"), sheet("b")), table.Options{Sheet: "sheet2"}); got != "b 1" {
		t.Errorf("got %s", got)
	}
	_, err := table.Open(table.Bytes("t.csv", []byte("id,x\na,1\n")), []table.Field{{Key: "strike", Required: true}}, o)
	if want := `t.csv, line 1: no strike column among "id", "x": add one, or name it in tables.columns`; err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v", err)
	}
	for key, bad := range map[string]table.Options{
		"date_order:": {DateOrder: "us"}, "decimal_mark:": {DecimalMark: "dot"},
		"columns[0].means:": {Columns: []table.Column{{Heading: "x", Means: "y"}}}, "columns[0].heading:": {Columns: []table.Column{{Means: "id"}}},
	} {
		if err := bad.Validate(fields); err == nil || !strings.HasPrefix(err.Error(), key) {
			t.Errorf("%+v: got %v", bad, err)
		}
	}
}

func TestWhatIsNoTable(t *testing.T) {
	for text, want := range map[string]string{
		"":                               "the file is empty",
		"2026-08-21,1\n2026-08-24,2\n":   "line 1: found no header",
		"id,value,Value\na,1,2\n":        `columns 2 and 3 are both headed "value"`,
		"<!DOCTYPE html><p>id,value</p>": "web page",
		"\xd0\xcf\x11\xe0":               ".xls",
		"PK\x03\x04 and no more":         "not a readable .xlsx",
		"\x1f\x8b":                       "damaged or cut short",
	} {
		if got := readText(text, table.Options{}); !strings.HasPrefix(got, "t.csv") || !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

// endless is a header and then one piece of text for ever.
func endless(piece string) table.Input {
	return table.Input{Name: "t.csv", Rows: limit.Limit{What: "rows in this test", Max: 1000}, Open: func() (io.ReadCloser, error) {
		return io.NopCloser(io.MultiReader(strings.NewReader("id,value\n"), &repeater{piece: piece})), nil
	}}
}

type repeater struct {
	piece string
	at    int
}

func (r *repeater) Read(p []byte) (int, error) {
	for i := range p {
		p[i], r.at = r.piece[r.at], (r.at+1)%len(r.piece)
	}
	return len(p), nil
}

func TestLimitsEndEndlessInput(t *testing.T) {
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/worksheets/sheet1.xml", UncompressedSize64: 1 << 40})
	if err = errors.Join(err, archive.Close()); err != nil {
		t.Fatal(err)
	}
	for want, in := range map[string]table.Input{
		"1000 rows in this test":   endless("a,1\n"),
		"rows in this test":        endless("\"a\",\"1\n"),
		limit.LineBytes.What:       endless("a"),
		limit.Columns.What:         endless(strings.Repeat("a,", 20000) + "\n"),
		limit.WorkbookBytes.What:   table.Bytes("t.csv", bomb.Bytes()),
		"10 bytes in this example": table.File("table_test.go", limit.Limit{What: "bytes in this example", Max: 10}, limit.Rows),
	} {
		if got := read(in, table.Options{}); !strings.Contains(got, "past the limit") || !strings.Contains(got, want) {
			t.Errorf("got %.200s, want the limit of %s", got, want)
		}
	}
}

func FuzzRows(f *testing.F) {
	for _, text := range forms() {
		f.Add([]byte(text))
	}
	f.Fuzz(readsSafely)
}

func readsSafely(t *testing.T, data []byte) {
	tab, err := table.Open(table.Bytes("t.csv", data), fields, table.Options{})
	if err != nil {
		return
	}
	line := 0
	for row, err := range tab.Rows() {
		if err != nil {
			return
		}
		if row.Line <= line {
			t.Fatalf("line %d follows line %d", row.Line, line)
		}
		line = row.Line
		row.Remark()
		for col := range tab.Header {
			if v, err := row.Number(col); err == nil && v-v != 0 {
				t.Fatalf("%q gave %v", row.Text(col), v)
			}
			if d, err := row.Date(col); err == nil && d.IsZero() {
				t.Fatalf("%q gave no date and no error", row.Text(col))
			}
		}
	}
}

// BenchmarkMillionPolicies reads two numbers and two dates from each row.
func BenchmarkMillionPolicies(b *testing.B) {
	for _, form := range []struct{ name, header, row string }{
		{"plain", "id,fund,value,value_date,guarantee,maturity\n", "P-%07d,growth,48210.55,2026-07-31,60000,2046-11-02\n"},
		{"German", "id;fund;value;value_date;guarantee;maturity\n", "P-%07d;growth;48.210,55;31.07.2026;60.000;02.11.2046\n"},
	} {
		b.Run(form.name, func(b *testing.B) {
			data := []byte(form.header)
			for i := range 1_000_000 {
				data = fmt.Appendf(data, form.row, i)
			}
			for b.Loop() {
				t, err := table.Open(table.Bytes("t.csv", data), fields, table.Options{})
				if err != nil {
					b.Fatal(err)
				}
				for row, err := range t.Rows() {
					if err != nil {
						b.Fatal(err)
					}
					_, err1 := row.Number(2)
					_, err2 := row.Date(3)
					_, err3 := row.Number(4)
					_, err4 := row.Date(5)
					if err := errors.Join(err1, err2, err3, err4); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
