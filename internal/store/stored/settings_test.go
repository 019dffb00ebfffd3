package stored_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

func TestANewDefaultNeedsANewFormat(t *testing.T) {
	if frozen := testkit.Must(stored.Defaults(record.Format))(t); !reflect.DeepEqual(frozen, config.Default()) {
		t.Errorf("the defaults are not those of format %d: raise record.Format, and add its file under defaults\n%+v\n%+v", record.Format, frozen, config.Default())
	}
}

// A run stores only the fields of its method that were stated, so the frozen defaults rest on these.
func TestAnEmptyFieldOfAMethodKeepsItsMeaning(t *testing.T) {
	const remedy = "state the new default in config.Default instead, under a new format"
	if got := price.DefaultMethod(); !reflect.DeepEqual(got, price.Method{Engine: "auto", Reduce: "auto", MaxPaths: 1 << 24, Tolerance: 1e-4}) {
		t.Errorf("an empty method stands for %+v: %s", got, remedy)
	}
	for stated, want := range map[qmc.Sequence]string{
		"": "sobol owen", qmc.Niederreiter: "niederreiter owen", qmc.Faure: "faure linear", qmc.Halton: "halton permute",
	} {
		if s, r, err := qmc.Resolve(stated, ""); err != nil || string(s)+" "+string(r) != want {
			t.Errorf("the sequence %q stands for %s %s (%v): %s", stated, s, r, err, remedy)
		}
	}
}

func TestARunsSettingsAreReadOverItsOwnFormatsDefaults(t *testing.T) {
	d := desktest.New(t)
	run := d.Forge(d.Run(starter.LastDay), func(w *ledger.Writer, r *record.Run, _ []record.Result) {
		r.Format, r.Parts.Settings = 0, testkit.Must(w.PutBytes([]byte(`{"carry_days": 2}`)))(t)
	})
	s := testkit.Must(stored.Settings(run))(t)
	if s.CarryDays != 2 || s.Correlate.Lambda != 0.94 || s.Price.Tolerance != 1e-4 || s.Calibrate.LongEnd.Years != 10 {
		t.Errorf("got %+v", s)
	}
	run.Format = record.Format + 1
	if _, err := stored.Settings(run); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a later format gave %v", err)
	}
}
