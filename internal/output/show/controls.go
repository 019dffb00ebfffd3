package show

import (
	"io"
	"math"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/record"
)

// printControls writes a line for each sheet that was read, by which a user ties the run to their file.
func printControls(w io.Writer, controls []record.Control) {
	if len(controls) == 0 {
		return
	}
	term.Heading(w, "Control totals")
	t := term.NewTable("File", ">Rows read", ">Skipped", "Sums")
	for _, c := range controls {
		t.Row(SheetName(c), display.Count(c.Read), display.Count(c.Skipped), Sums(c))
	}
	t.Print(w)
}

// SheetName names the file of a control, and its sheet if it has one.
func SheetName(c record.Control) string {
	if c.Sheet == "" {
		return c.File
	}
	return c.File + ", sheet " + c.Sheet
}

// Sums lists a control's sums, each after its column.
func Sums(c record.Control) string {
	sums := make([]string, len(c.Sums))
	for i, s := range c.Sums {
		sums[i] = s.Column + " " + plainSum(s.Sum)
	}
	return strings.Join(sums, "; ")
}

// plainSum writes a sum as a spreadsheet would show it, without the digits that rounding has spoilt.
func plainSum(x float64) string {
	const large = 1e6 // from here on, the sixth decimal of a sum of many rows is noise
	decimals := 6
	if math.Abs(x) >= large {
		decimals = 2
	}
	return strings.TrimSuffix(strings.TrimRight(display.Fixed(x, decimals), "0"), ".")
}
