package show

import (
	"io"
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
	const decimals = 6 // more than a sheet shows, and fewer than rounding in the sum spoils
	sums := make([]string, len(c.Sums))
	for i, s := range c.Sums {
		places := decimals
		if s.Sum >= 1e8 || s.Sum <= -1e8 {
			places = 2
		}
		sums[i] = s.Column + " " + strings.TrimSuffix(strings.TrimRight(display.Fixed(s.Sum, places), "0"), ".")
	}
	return strings.Join(sums, "; ")
}
