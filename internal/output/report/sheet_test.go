package report

import (
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
)

func TestFiguresAreReadBack(t *testing.T) {
	for shown, want := range map[string]reading{
		"-1,234,567.89": {value: -1234567.89}, "+0.07%": {value: 0.0007}, "3.90e-05": {value: 3.9e-5}, "0": {value: 0.0}, "": {},
		"1,250.5000 GBp": {1250.5, "GBp", nil}, "-12.5 bp": {-12.5, "bp", nil}, "12.5% ± 0.3%": {0.125, nil, 0.003},
		"007": {value: "007"}, "1e5": {value: "1e5"}, "1,23": {value: "1,23"}, "1 to 2": {value: "1 to 2"}, "NaN": {value: "NaN"},
	} {
		if got := readFigure(shown); got != want {
			t.Errorf("%q reads as %v, want %v", shown, got, want)
		}
	}
}

func TestTablesHaveTheirOwnNamesAndAllTheirRows(t *testing.T) {
	fill := func(t *table) *table {
		t.row(text("12"), amountIn(1000, "EUR"), barOf(1))
		t.row(text("-3"), amount(-2), barOf(-1))
		return t
	}
	const caption = "By \"x\"/../\r\n=y"
	p := Page{Title: "A", Sections: []section{newSection("s", "S",
		fill(newTable(caption, "=Name", ">Price", "")).only(0, 1), cutShort(1, 2, "rows", ""),
		folded{caption, fill(newTable("", "Name", ">Price", ""))}, note{Text: "a key"}, cutShort(2, 9, "rows", ""),
	)}}
	for name, want := range map[string][2]string{
		"s-by-x-y":   {"pannier-r-a-s-by-x-y", "'=Name,Price,\"Price, unit\"\n12,1000,EUR\n'-3,-2,\n"},
		"s-by-x-y_2": {"pannier-r-a-s-by-x-y_2-part", "Name,Price,\"Price, unit\"\n12,1000,EUR\n'-3,-2,\n"},
	} {
		sheet, file, ok := p.Table(name, "r")
		if !ok {
			t.Fatalf("there is no table %s", name)
		}
		var text strings.Builder
		testkit.NoError(t, sheet.CSV(&text))
		if got := [2]string{file, text.String()}; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
