package report

import (
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
)

func TestADownloadStatesItsScale(t *testing.T) {
	scaled := &table{
		Caption: "Policies by fund, in millions, ± standard error",
		Head:    []cell{{Text: "Rows", Class: figureClass}, {Text: "Net", Class: figureClass}},
		Rows:    [][]cell{{{Text: "7"}, {Text: "-2,997.9 ± 0.4"}}},
	}
	var got strings.Builder
	testkit.NoError(t, Page{Sections: []section{{ID: "policies", Blocks: []block{scaled}}}}.tables()[0].sheet().CSV(&got))
	if want := `Rows,"Net, in millions","Net, in millions, std error"`; !strings.Contains(got.String(), want) {
		t.Errorf("got %q, want the header %s", got.String(), want)
	}
}
