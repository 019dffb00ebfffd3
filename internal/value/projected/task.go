package projected

import (
	"context"
	"errors"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// A Task is some policies of one [Place]. It holds all that the work needs, and gives the same bits after a trip through JSON.
type Task struct {
	Family   *Family         `json:"family"`
	Band     projection.Band `json:"band"`
	Policies []Policy        `json:"policies"`
}

// work is a task under way.
type work struct {
	*setup
	policies []Policy
	out      *Outcome
	// states has each policy's in the base case, and shares what is left in force of each whose change is awaited on a later day.
	states []life.State
	shares map[int]float64
}

// Perform values a task's policies. A policy that fails does not fail the task.
func Perform(ctx context.Context, t *Task, cache *Cache, memory sim.Memory) (*Outcome, error) {
	if t.Family == nil || len(t.Family.Markets) == 0 {
		return nil, errors.New("the task is incomplete: use the same build on every machine")
	}
	s, err := cache.setupOf(t.Family)
	if err != nil {
		return nil, err
	}
	n := len(t.Policies)
	w := work{setup: s, policies: t.Policies, states: make([]life.State, n), shares: map[int]float64{}}
	w.out = &Outcome{Values: make([]Value, n), Faults: map[int]string{}, ChangeFaults: map[int]string{}}
	w.allot()
	batch := projection.Batch{Band: t.Band, Policies: make([]projection.Policy, n), Memory: memory}
	batch.State, batch.Priced, batch.Changed = w.state, w.priced, w.changed
	for i := range t.Policies {
		w.begin(i)
		batch.Policies[i] = s.forProjection(&t.Policies[i], w.states[i])
	}
	if w.out.Years, err = s.bank.Project(ctx, batch); err != nil {
		return nil, err
	}
	w.addFindings()
	return w.out, nil
}

func (s *setup) forProjection(p *Policy, at life.State) projection.Policy {
	size := max(at.Account(), at.Guarantee, at.DeathGuarantee, p.Premium, p.Withdrawal)
	if size == 0 {
		size = 1
	}
	return projection.Policy{Policy: s.terms(p), Key: p.Key, Funds: p.Funds, Size: size, Count: p.Count}
}

// allot gives each policy its profile and its slots.
func (w *work) allot() {
	places, slots := map[*Profile]int32{}, int32(0)
	for i := range w.policies {
		profile := w.profileOf(w.policies[i].Funds)
		place, ok := places[profile]
		if !ok {
			place = int32(len(w.out.Profiles))
			places[profile], w.out.Profiles = place, append(w.out.Profiles, *profile)
		}
		w.out.Values[i].Profile, w.out.Values[i].First = place, slots
		slots += profile.Touched
	}
	w.out.Changes = make([]Change, slots)
	if w.Markets[len(w.Markets)-1].Model.Date > w.Markets[0].Model.Date {
		w.out.Passages = make([]life.Passage, len(w.policies))
	}
}

// begin settles a policy's past in the base case.
func (w *work) begin(i int) {
	p, v := &w.policies[i], &w.out.Values[i]
	l, err := w.settle(p, 0)
	if err != nil {
		w.out.Faults[i] = err.Error()
		return
	}
	w.states[i] = l.State
	v.Account, v.Guarantee, v.DeathGuarantee, v.Ended, v.Paid = l.Account(), l.Guarantee, l.DeathGuarantee, l.Ended(), l.Past.Paid.Maturity
	if p.Maturity == w.Markets[0].Model.Date {
		v.Parts.Maturity.Value = v.Paid
	}
}

// state is [projection.Batch.State]. It finishes the change of a policy that fails or ends in a scenario.
func (w *work) state(i, which int) (life.State, bool) {
	if _, failed := w.out.Faults[i]; failed || w.out.Values[i].Ended || which > 0 && !w.out.opens(i, which-1) {
		return life.State{}, false
	}
	if which == 0 || w.samePast(&w.policies[i], which) {
		return w.states[i], true
	}
	slot := w.out.slot(i, which-1)
	l, err := w.settle(&w.policies[i], which)
	if err != nil {
		w.out.ChangeFaults[slot] = err.Error()
		return life.State{}, false
	}
	if w.out.Passages != nil && slot == w.out.slot(i, len(w.Markets)-2) {
		w.out.Passages[i] = l.Since
	}
	if l.Since != (life.Passage{InForce: 1}) {
		w.pass(i, slot, &l)
	}
	return l.State, !l.Ended()
}

// pass starts a change with what the days up to a scenario's do: some policies leave, and cash is paid.
func (w *work) pass(i, slot int, l *resolve.Life) {
	change := w.out.Values[i].Price().Times(l.Since.InForce - 1)
	change.Value += life.Net(l.Since.Paid)
	w.out.Changes[slot] = changeOf(&change)
	if !l.Ended() {
		w.shares[slot] = l.Since.InForce
	}
}

func (w *work) priced(i int, v projection.Value, err error) {
	if err != nil {
		w.out.Faults[i] = err.Error()
		return
	}
	for part, e := range v.Each() {
		*w.out.Values[i].Parts.Each()[part] = partOf(e)
	}
}

func (w *work) changed(i, which int, by projection.Estimate, err error) {
	slot := w.out.slot(i, which-1)
	if err != nil {
		w.out.ChangeFaults[slot] = err.Error()
		return
	}
	change := price.Estimate{Value: by.Value, Deviations: by.Deviations, Residual: by.Residual}
	if share, passed := w.shares[slot]; passed {
		delete(w.shares, slot)
		change, _ = w.out.Under(i, which-1, change.Times(share))
	}
	w.out.Changes[slot] = changeOf(&change)
}

func (w *work) addFindings() {
	held := make([]bool, len(w.Funds))
	for i := range w.policies {
		for _, fund := range w.policies[i].Funds {
			held[fund] = true
		}
	}
	for i, f := range w.funds[0] {
		if held[i] && f.past != nil {
			w.out.Findings = append(w.out.Findings, f.past.Findings()...)
		}
	}
	w.out.Findings = append(w.out.Findings, w.repairs...)
}
