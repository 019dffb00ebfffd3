package show

import (
	"io"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/record"
)

// Replay writes how each stage of a run came out again. The tolerance is empty where every bit must match.
func Replay(w io.Writer, run, tolerance string, reports replay.Reports) {
	if tolerance != "" {
		term.Line(w, "This is another build or kind of CPU than the run's, so a tolerance applies: %s.", tolerance)
	}
	seen := map[replay.Outcome]bool{}
	t := term.NewTable("Stage", "Outcome", ">Change in value", ">Gross", "")
	for _, stage := range record.Stages {
		r := replay.Of(&reports, stage)
		seen[r.Outcome] = true
		row := []string{string(stage), strings.ReplaceAll(string(r.Outcome), "-", " "), "", "", ""}
		if r.Difference != "" {
			row[2], row[3] = display.Signed(r.Change), display.Money(r.Gross)
		}
		if r.Unpriced > 0 {
			row[4] = display.Count(r.Unpriced) + " gain or lose a price"
		}
		t.Row(row...)
	}
	t.Print(w)
	for _, stage := range record.Stages {
		r := replay.Of(&reports, stage)
		if r.Revision != "" {
			term.Line(w, "%s: changed by %s.", stage, r.Revision)
		}
		if r.Difference != "" {
			term.Line(w, "%s: %s.", stage, r.Difference)
		}
	}
	switch {
	case seen[replay.Differs]:
	case seen[replay.Revised]:
		term.Line(w, "Run %s matches, but for the revisions named.", run)
	case seen[replay.Tolerated]:
		term.Line(w, "Run %s matches at every stage, within the tolerance.", run)
	default:
		term.Line(w, "Run %s matches at every stage, bit for bit.", run)
	}
}
