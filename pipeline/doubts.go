package pipeline

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// settleDoubts turns each acknowledged doubt into a note, and lists the others in the run's manifest, each once.
func (j *job) settleDoubts() {
	listed := map[string]int{}
	for i := range j.findings {
		f := &j.findings[i]
		if f.Doubt == "" {
			continue
		}
		if k := slices.IndexFunc(j.earlier.Acknowledgements, func(a record.Acknowledgement) bool { return a.Doubt == f.Doubt }); k >= 0 {
			a := j.earlier.Acknowledgements[k]
			f.Message = fmt.Sprintf("the data is used as it stands, since %s acknowledged doubt %s (%s), which was: %s",
				a.User, a.Doubt, a.Reason, f.Message)
			f.Severity, f.Doubt = market.Note, ""
			continue
		}
		if k, ok := listed[f.Doubt]; ok {
			if d := &j.run.Doubts[k]; d.Contract != f.Contract {
				d.Contract = "" // several share it
			}
			continue
		}
		listed[f.Doubt] = len(j.run.Doubts)
		d := record.Doubt{ID: f.Doubt, Since: j.date, Code: f.Code, Symbol: f.Symbol, Contract: f.Contract, Message: f.Message}
		if k := slices.IndexFunc(j.earlier.Doubts, func(old record.Doubt) bool { return old.ID == d.ID }); k >= 0 {
			d.Since = j.earlier.Doubts[k].Since
		}
		j.run.Doubts = append(j.run.Doubts, d)
	}
	slices.SortStableFunc(j.run.Doubts, func(a, b record.Doubt) int { return cmp.Compare(a.Since, b.Since) })
}
