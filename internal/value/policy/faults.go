package policy

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/market"
)

const (
	maxKinds   = 50
	linesNamed = 5
)

// faults gathers the findings of many rows into one for each kind.
type faults struct {
	kinds []*kind // in the order first seen
	index map[string]*kind
}

type kind struct {
	first market.Finding
	rows  int
	lines []string
	// mixed marks the kind that takes whatever comes after maxKinds others.
	mixed bool
}

func (f *faults) add(finding market.Finding, line int) {
	key := finding.Code + shape(finding.Message)
	mixed := f.index[key] == nil && len(f.kinds) >= maxKinds
	if mixed {
		key = finding.Code
	}
	k := f.index[key]
	if k == nil {
		if f.index == nil {
			f.index = map[string]*kind{}
		}
		k = &kind{first: finding, mixed: mixed}
		f.kinds, f.index[key] = append(f.kinds, k), k
	}
	k.rows++
	if k.rows <= linesNamed {
		k.lines = append(k.lines, strconv.Itoa(line))
	}
}

// shape returns a message without its numbers and quoted text, which differ from row to row.
func shape(message string) string {
	var b strings.Builder
	quoted, escaped, number := false, false, false
	for _, c := range []byte(message) {
		number = c >= '0' && c <= '9' || c == '-' || number && strings.IndexByte(".e+", c) >= 0
		switch {
		case escaped:
			escaped = false
		case quoted && c == '\\':
			escaped = true
		case c == '"':
			quoted = !quoted
		case !quoted && !number:
			b.WriteByte(c)
		}
	}
	return b.String()
}

func (f *faults) findings() []market.Finding {
	var out []market.Finding
	for _, k := range f.kinds {
		finding, lines, alike := k.first, strings.Join(k.lines, ", "), "like this"
		if k.rows > linesNamed {
			lines += fmt.Sprintf(" and %d more", k.rows-linesNamed)
		}
		if k.mixed {
			alike = "of other kinds"
		}
		if k.rows > 1 {
			finding.Message += fmt.Sprintf(" (%d rows %s, on lines %s)", k.rows, alike, lines)
		} else if finding.Severity != market.Failure { // a failure names its own line
			finding.Message += fmt.Sprintf(" (line %s of the policies)", lines)
		}
		out = append(out, finding)
	}
	return out
}
