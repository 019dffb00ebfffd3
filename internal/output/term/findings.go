package term

import (
	"io"

	"github.com/pannier-go/pannier/market"
)

// mostAlike is how many findings of one kind are listed unless all are asked for.
const mostAlike = 12

// Findings lists the failures, the warnings and the notes. Unless all is set, it
// only counts the notes, and the findings past the first few of each kind.
func Findings(w io.Writer, findings []market.Finding, all bool) {
	if len(findings) == 0 {
		return
	}
	Heading(w, "Findings")
	var notes, others int
	alike := map[string]int{}
	for _, severity := range []market.Severity{market.Failure, market.Warning, market.Note} {
		for _, f := range findings {
			if f.Severity != severity {
				continue
			}
			switch alike[f.Code]++; {
			case !all && severity == market.Note:
				notes++
			case !all && alike[f.Code] > mostAlike:
				others++
			case f.Doubt != "":
				Line(w, "  %-7s  %s (open doubt %s)", f.Severity, f, f.Doubt)
			default:
				Line(w, "  %-7s  %s", f.Severity, f)
			}
		}
	}
	if others > 0 {
		Line(w, "  more of these kinds: %d (--verbose lists them)", others)
	}
	if notes > 0 {
		Line(w, "  routine notes: %d (--verbose lists them)", notes)
	}
}
