package stored

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/market"
)

// FitOutline returns the fit of a symbol or a currency without its expiries or its surface, and whether the run has one.
// It decodes that fit alone, since the quotes of a large market take seconds.
func FitOutline(run *ledger.Run, symbol string) (calibrate.Fit, bool, error) {
	if run.Parts.Calibration == "" {
		return calibrate.Fit{}, false, nil
	}
	data, err := run.ReadFile(run.Parts.Calibration)
	if err != nil {
		return calibrate.Fit{}, false, fmt.Errorf("the fits of run %s: %w", run.ID, err)
	}
	name, _ := json.Marshal(symbol) // a string always encodes
	fits, _, _ := bytes.Cut(data, []byte(`"refused":[`))
	at := bytes.Index(fits, append([]byte(`{"asset":{"symbol":`), name...))
	if at < 0 {
		return calibrate.Fit{}, false, nil
	}
	var outline struct {
		calibrate.Fit
		// These hide the fit's own.
		Slices  unread `json:"slices"`
		Skipped unread `json:"skipped"`
		Surface unread `json:"surface"`
	}
	if err := json.NewDecoder(bytes.NewReader(fits[at:])).Decode(&outline); err != nil {
		return calibrate.Fit{}, false, fmt.Errorf("the fit of %s in run %s: %w", symbol, run.ID, err)
	}
	return outline.Fit, true, nil
}

type unread struct{}

func (*unread) UnmarshalJSON([]byte) error { return nil }

// EarlierRuns returns a function that names the run of an earlier date on which this one drew, as for a carried fit.
// That need no longer be the date's official run. For a run that did not record it, the name is the date.
func EarlierRuns(run *ledger.Run) func(market.Date) string {
	ids := sync.OnceValue(func() []string {
		taken, _ := Taken(run) // without them the date serves
		return taken.Runs
	})
	return func(date market.Date) string {
		day := strings.ReplaceAll(date.String(), "-", "") + "-"
		if i := slices.IndexFunc(ids(), func(id string) bool { return strings.HasPrefix(id, day) }); i >= 0 {
			return ids()[i]
		}
		return date.String()
	}
}
