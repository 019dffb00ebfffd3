package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/market"
)

func finding(severity market.Severity, code, file, format string, args ...any) market.Finding {
	return market.Finding{Stage: "resolve", Severity: severity, Code: code, Message: file + ": " + fmt.Sprintf(format, args...)}
}

// An observation is something that may be said of many rows.
type observation struct {
	severity      market.Severity
	code, message string
}

// notes gathers the rows of each observation into one finding.
type notes []note

type note struct {
	observation
	rows  int
	lines []string // the first few
}

// linesNamed keeps a finding to a line or two.
const linesNamed = 5

func (n *notes) add(o observation, line int) {
	i := slices.IndexFunc(*n, func(had note) bool { return had.observation == o })
	if i < 0 {
		i, *n = len(*n), append(*n, note{observation: o})
	}
	kind := &(*n)[i]
	kind.rows++
	if kind.rows <= linesNamed {
		kind.lines = append(kind.lines, strconv.Itoa(line))
	}
}

func (n notes) findings(file string) []market.Finding {
	var out []market.Finding
	for _, kind := range n {
		lines := "line " + kind.lines[0]
		if kind.rows > 1 {
			lines = "lines " + strings.Join(kind.lines, ", ")
		}
		if kind.rows > linesNamed {
			lines += fmt.Sprintf(" and %d more", kind.rows-linesNamed)
		}
		out = append(out, finding(kind.severity, kind.code, file, "%s (%s)", kind.message, lines))
	}
	return out
}
