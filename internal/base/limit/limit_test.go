package limit_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/testkit"
)

// inBytes writes a size in the largest unit that divides it.
func inBytes(n int64) string {
	units := []string{"bytes", "KiB", "MiB", "GiB"}
	for len(units) > 1 && n%1024 == 0 {
		n, units = n/1024, units[1:]
	}
	return fmt.Sprint(n, " ", units[0])
}

func TestGenerated(t *testing.T) {
	var table strings.Builder
	table.WriteString("| At most | |\n| ---: | --- |\n")
	for _, l := range limit.All {
		most, what := display.Count(int(l.Max)), l.What
		if rest, ok := strings.CutPrefix(what, "bytes "); ok {
			most, what = inBytes(l.Max), rest
		}
		fmt.Fprintf(&table, "| %s | %s |\n", most, what)
	}
	testkit.GeneratedSection(t, "docs/limits.md", "limits", table.String())
}

func TestALimitIsTheLargestThatPasses(t *testing.T) {
	l := limit.Limit{What: "bytes in this test", Max: 3}
	for text, past := range map[string]bool{"abc": false, "abcd": true} {
		_, err := l.Reader(strings.NewReader(text)).Read(make([]byte, 8))
		if (err != nil) != past || (l.Check(int64(len(text))) != nil) != past {
			t.Errorf("%q: %v", text, err)
		}
	}
}
