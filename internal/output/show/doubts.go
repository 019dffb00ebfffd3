package show

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// mostDoubts is how many doubts are listed beside a run unless all are asked for.
const mostDoubts = 20

// Doubts writes the open doubts under a heading, and how to resolve them. Unless all is set, it lists only the first.
func Doubts(w io.Writer, open []doubts.Open, all bool) {
	if len(open) == 0 {
		return
	}
	term.Heading(w, "OPEN DOUBTS: %s", display.Count(len(open)))
	for i, d := range open {
		if i == mostDoubts && !all {
			term.Line(w, "  and %s more: see pannier doubts", display.Count(len(open)-i))
			break
		}
		term.Line(w, "  %s, %s", d.ID, Age(d))
		term.Line(w, "      %s", d.Doubt)
		if d.Acknowledged != nil {
			term.Line(w, "      Acknowledged %s. The next run closes it.", Signed(*d.Acknowledged))
		}
	}
	for _, r := range Remedies(open) {
		term.Line(w, "  %s: %s", r.When, r.Do)
	}
}

// Age says since when a doubt has been open.
func Age(d doubts.Open) string {
	switch d.Days {
	case 0:
		return fmt.Sprintf("raised on %s", d.Since)
	case 1:
		return fmt.Sprintf("open for 1 day, since %s", d.Since)
	}
	return fmt.Sprintf("open for %s days, since %s", display.Count(d.Days), d.Since)
}

// Signed says who took a decision, when and why.
func Signed(s record.Signature) string {
	return fmt.Sprintf("by %s on %s (%s)", s.User, s.Time.UTC().Format(time.DateOnly), s.Reason)
}

// Remedy is one way to resolve a doubt.
type Remedy struct{ When, Do string }

// Remedies lists the ways to resolve the doubts, or none if each is acknowledged.
func Remedies(open []doubts.Open) []Remedy {
	waiting := slices.DeleteFunc(slices.Clone(open), func(d doubts.Open) bool { return d.Acknowledged != nil })
	if len(waiting) == 0 {
		return nil
	}
	id := "ID"
	if len(waiting) == 1 {
		id = display.ShellWord(waiting[0].ID)
	}
	return []Remedy{
		{"To resolve a doubt", "Do as its message says, and run the day again."},
		{"If it is a false alarm", `Say so with "pannier doubts acknowledge ` + id + ` --reason WHY". Later runs use the data as it stands.`},
	}
}

// closeInDoubt finds the day in the messages that name one close to correct.
var closeInDoubt = regexp.MustCompile(`close (?:of|was restated for) (\d{4}-\d\d-\d\d)`)

// Commands lists the commands that resolve one doubt, or that take back its acknowledgement. The user fills in WHY, PRICE and DATE.
func Commands(d doubts.Open) []Remedy {
	id, again := display.ShellWord(d.ID), "pannier run --date "+d.Since.AddDays(d.Days).String()
	if d.Since.IsZero() {
		again = "pannier run --date DATE"
	}
	if d.Acknowledged != nil {
		return []Remedy{{"To close it now", again}, {"To take that back", "pannier doubts reopen " + id + " --reason WHY"}}
	}
	var all []Remedy
	if strings.Contains(d.Message, "pannier fixings correct") && d.Symbol != "" {
		day := "DATE"
		if found := closeInDoubt.FindStringSubmatch(d.Message); found != nil {
			day = found[1]
		}
		correct := fmt.Sprintf("pannier fixings correct %s %s PRICE --reason WHY", display.ShellWord(d.Symbol), day)
		all = append(all, Remedy{"To state the right close", correct})
	}
	return append(all, Remedy{"If it is a false alarm", "pannier doubts acknowledge " + id + " --reason WHY"},
		Remedy{"After that, or once the data is mended", again})
}

// Besides returns the findings that are not among the doubts, so that no doubt is listed twice.
func Besides(findings []market.Finding, open []doubts.Open) []market.Finding {
	return slices.DeleteFunc(slices.Clone(findings), func(f market.Finding) bool { return f.Doubt != "" && doubts.Has(open, f.Doubt) })
}
