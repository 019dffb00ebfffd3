package doubts_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

var (
	day   = ledgertest.Day
	split = record.Doubt{ID: "split", Since: day, Message: "the close halved"}
	curve = record.Doubt{ID: "curve", Since: day + 2, Message: "the curve has a hole"}
)

func TestCurrentDoubts(t *testing.T) {
	l := ledgertest.New(t)
	want := func(text string) {
		t.Helper()
		open, runs, err := doubts.Current(l)
		testkit.NoError(t, err)
		got := fmt.Sprint(runs)
		for _, d := range open {
			got += fmt.Sprintf(" %s:%s:%d:%t", d.ID, d.Run, d.Days, d.Acknowledged != nil)
		}
		if got != text {
			t.Errorf("got %s, want %s", got, text)
		}
	}
	want("[]")
	ledgertest.End(t, l, record.Run{Date: day + 1, Status: record.OK, Doubts: []record.Doubt{split}})
	ledgertest.End(t, l, record.Run{Date: day - 1, Status: record.OK})
	ledgertest.End(t, l, record.Run{Date: day + 2, Status: record.Interrupted})
	want("[20260820-1] split:20260820-1:1:false")

	// A run that fails early hides no doubt, and one that has it too does not double it.
	ledgertest.End(t, l, record.Run{Date: day + 2, Status: record.Failed, Doubts: []record.Doubt{curve}})
	want("[20260821-2 20260820-1] curve:20260821-2:0:false split:20260820-1:1:false")
	ledgertest.End(t, l, record.Run{Date: day + 2, Status: record.Failed, Doubts: []record.Doubt{split, curve}})
	testkit.Must(l.Acknowledge([]record.Doubt{curve}, "someone", "it is right"))(t)
	want("[20260821-3 20260820-1] split:20260821-3:2:false curve:20260821-3:0:true")

	ledgertest.End(t, l, record.Run{Date: day + 2, Status: record.OK})
	want("[20260821-4]")
}

func TestFindTakesTheLatestWordsOfAnyRun(t *testing.T) {
	l := ledgertest.New(t)
	later := split
	later.Message = "the close halved, and stayed there"
	ledgertest.End(t, l, record.Run{Date: day, Status: record.Failed, Doubts: []record.Doubt{split, curve}})
	ledgertest.End(t, l, record.Run{Date: day + 1, Status: record.OK, Doubts: []record.Doubt{later}})
	damaged := ledgertest.End(t, l, record.Run{Date: day + 2, Status: record.OK})
	testkit.NoError(t, os.Remove(filepath.Join(l.Dir(), ledger.FilePath(damaged.Hash))))
	if found := testkit.Must(doubts.Find(t.Context(), l, []string{"curve", "split"}))(t); found[0] != curve || found[1] != later {
		t.Errorf("found %+v", found)
	}
	for _, id := range []string{"other", ""} {
		if _, err := doubts.Find(t.Context(), l, []string{"split", id}); fault.ExitCode(err) != fault.ExitInvalid {
			t.Errorf("the id %q gave %v", id, err)
		}
	}
}
