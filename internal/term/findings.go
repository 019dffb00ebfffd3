package term

import (
	"io"

	"github.com/pannier-go/pannier/market"
)

// Findings lists the failures and then the warnings. It lists the notes too if
// all is set, and otherwise counts them.
func Findings(w io.Writer, findings []market.Finding, all bool) {
	if len(findings) == 0 {
		return
	}
	Heading(w, "Findings")
	notes := 0
	for _, severity := range []market.Severity{market.Failure, market.Warning, market.Note} {
		for _, f := range findings {
			switch {
			case f.Severity != severity:
			case severity == market.Note && !all:
				notes++
			default:
				Line(w, "  %-7s  %s", f.Severity, f)
			}
		}
	}
	if notes > 0 {
		Line(w, "  routine notes: %d (--verbose lists them)", notes)
	}
}
