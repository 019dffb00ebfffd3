package policy_test

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
)

// The first row's amount and dates can be read two ways, and only the last row settles which.
const awkwardRows = `Extract of August

id;fund;value;guarantee;maturity;comment
a;f;1.234;1.200;01/02/2030;"three
lines; of
text"
# a remark
b;f;lots;100;03/04/2031;
c;f;1.000,5;900;25/04/2031;
`

func TestRowAtIsTheRowOfAWholePass(t *testing.T) {
	workbook := excelize.NewFile()
	for sheet, id := range map[string]string{"Sheet1": "north", "Sheet2": "south"} {
		testkit.Must(workbook.NewSheet(sheet))(t)
		testkit.NoError(t, workbook.SetSheetRow(sheet, "A1", &[]string{"id", "fund", "value", "guarantee", "maturity"}))
		testkit.NoError(t, workbook.SetSheetRow(sheet, "A2", &[]string{id, "f", "100", "90", "2030-01-02"}))
		testkit.NoError(t, workbook.SetSheetRow(sheet, "A3", &[]string{"", id, "200", "190", "2031-01-02"}))
	}
	var sheets bytes.Buffer
	testkit.NoError(t, workbook.Write(&sheets))
	for name, data := range map[string][]byte{"p.csv": []byte(awkwardRows), "p.xlsx": sheets.Bytes()} {
		open := func() *policy.File {
			return testkit.Must(policy.Open(table.Bytes(name, data), book.Book{}, table.Options{}))(t)
		}
		rows := 0
		for want, err := range open().Rows(nil) {
			testkit.NoError(t, err)
			id := want.ID
			if id == "" {
				id = `sheet "` + want.Sheet + `", line 3`
			}
			if got, _, err := open().RowAt(want.Line, id); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %+v, %v, want %+v", name, got, err, want)
			}
			rows++
		}
		if _, _, err := open().RowAt(5, "b"); err == nil || rows < 3 {
			t.Errorf("%s has %d rows, and b on line 5: %v", name, rows, err)
		}
	}
}

func TestOfOtherRows(t *testing.T) {
	for message, want := range map[string]bool{
		"it is far (line 12 of the policies)":                                 false,
		"it is far (line 1 of the policies)":                                  true,
		"it is far (7 rows like this, on lines 2, 12, 14, 15, 16 and 2 more)": false,
		"it is far (2 rows of other kinds, on lines 112, 120)":                true,
		"the curve is old": false,
	} {
		if got := policy.OfOtherRows(market.Finding{Message: message}, 12); got != want {
			t.Errorf("%q: got %v", message, got)
		}
	}
}
