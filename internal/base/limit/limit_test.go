package limit_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/testkit"
)

func TestGenerated(t *testing.T) {
	var table strings.Builder
	table.WriteString("| At most | |\n| ---: | --- |\n")
	for _, l := range limit.All {
		most, what := display.Count(int(l.Max)), l.What
		if rest, ok := strings.CutPrefix(what, "bytes "); ok {
			if most, what = fmt.Sprint(l.Max>>20, " MiB"), rest; l.Max >= 1<<30 {
				most = fmt.Sprint(l.Max>>30, " GiB")
			}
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
