package policy

import (
	"context"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/market"
)

// A window holds about so many bytes of rows and their prices, and up to three are in hand. One with
// projected policies is larger, since each window draws the bank of paths again.
const (
	windowBytes, windowRows                   = 128 << 20, 1 << 17
	projectedWindowBytes, projectedWindowRows = 288 << 20, 200 << 10
)

// About the bytes of a row, and of what one with a type holds besides.
const rowBytes, typedRowBytes = 248, 200

// A window is consecutive rows, and the tasks that they were cut into.
type window struct {
	*sorter
	rows     []Row
	places   []place
	tasks    []Task
	outcomes []Outcome
	// open and openProjected hold the task that the next policy of each kind joins.
	open          map[*fund]int
	openProjected map[projected.Place]int
	remarks       []remark
	bytes         int
}

// A place says where a row is among the tasks. fund is nil for a row that is in none.
type place struct {
	fund        *fund
	task, index int32
}

// A remark is a finding about the row on a line.
type remark struct {
	market.Finding
	line int
}

// A sorter cuts a job's rows into tasks.
type sorter struct {
	job   Job
	funds map[string]*fund
	// known lists the funds' names for a message.
	known string
	// projected is nil if the job has no types.
	projected *projected.Book
}

func newSorter(job Job) *sorter {
	s, names := &sorter{job: job, funds: prepare(job)}, make([]string, len(job.Funds))
	for i, f := range job.Funds {
		names[i] = f.Name
	}
	s.known = table.List(names)
	if len(job.Types) > 0 {
		scenarios := job.Scenarios
		if job.ProjectedScenarios != nil {
			scenarios = job.ProjectedScenarios
		}
		s.projected = projected.NewBook(job.Funds, job.Types, job.Base, scenarios, job.Method)
	}
	return s
}

func (s *sorter) newWindow(rows int) *window {
	return &window{
		sorter: s, rows: make([]Row, 0, rows), places: make([]place, 0, rows),
		open: map[*fund]int{}, openProjected: map[projected.Place]int{},
	}
}

func (s *sorter) readWindows(ctx context.Context, to chan<- *window) error {
	w := s.newWindow(0)
	for row, err := range s.job.Rows {
		if err != nil {
			return err
		}
		if w.add(row); w.isFull() {
			if err := send(ctx, to, w); err != nil {
				return err
			}
			w = s.newWindow(len(w.rows))
		}
	}
	return send(ctx, to, w)
}

func (w *window) isFull() bool {
	if len(w.openProjected) > 0 {
		return w.bytes >= projectedWindowBytes || len(w.rows) >= projectedWindowRows
	}
	return w.bytes >= windowBytes || len(w.rows) >= windowRows
}

func (w *window) add(row Row) {
	var at place
	if row.Fault == "" {
		var err error
		if at, err = w.assign(&row); err != nil {
			row.Fault = err.Error()
		}
	}
	w.rows, w.places = append(w.rows, row), append(w.places, at)
	w.bytes += rowBytes + len(row.ID) + len(row.Fund) + len(row.Fault)
}

// assign adds a row to a task, unless it has left the book.
func (w *window) assign(row *Row) (place, error) {
	f, today := w.funds[row.Fund], w.job.Base.Model.Date
	switch {
	case row.Exit.Date > today:
		return place{}, fmt.Errorf("%s: exit_date %s is after the valuation date: correct it, or empty it and the exit_reason",
			row.place(), row.Exit.Date)
	case row.Exit.Reason != "":
		return place{}, nil
	case f == nil:
		return place{}, fmt.Errorf("%s: the book has no fund %q: add it, or use one of %s", row.place(), row.Fund, w.known)
	case f.err != nil:
		return place{}, errors.New(fundFault(*row, f.err.Error()))
	case !f.takes(row.Currency):
		return place{}, errors.New(fundFault(*row, fmt.Sprintf("the policy is in %.60q but the fund is in %s, and nothing is converted: "+
			"value it on a market in its own currency, or correct its currency", row.Currency, f.currency)))
	case row.Projected != nil:
		return w.assignProjected(f, row)
	}
	return w.assignPlain(f, row.Policy), nil
}

func fundFault(row Row, cause string) string {
	return fmt.Sprintf("%s: fund %s: %s", row.place(), row.Fund, cause)
}

func (w *window) assignPlain(f *fund, p book.Policy) place {
	task, ok := w.open[f]
	if !ok || w.tasks[task].Policies.Len() == f.blockRows {
		task = len(w.tasks)
		w.open[f], w.tasks = task, append(w.tasks, Task{Fund: f.Fund, Method: w.job.Method, Markets: f.markets})
	}
	policies := &w.tasks[task].Policies
	policies.add(p)
	w.bytes += f.priceBytes * len(f.markets)
	return place{f, int32(task), int32(policies.Len() - 1)}
}

func (w *window) assignProjected(f *fund, row *Row) (place, error) {
	p, at, err := w.place(row)
	if err != nil {
		return place{}, err
	}
	for _, finding := range at.Family.Remarks(&p) {
		w.remarks = append(w.remarks, remark{finding, row.Line})
	}
	task, ok := w.openProjected[at]
	if !ok || len(w.tasks[task].Projected.Policies) == at.MostPolicies() {
		task = len(w.tasks)
		w.openProjected[at], w.tasks = task, append(w.tasks, Task{Projected: &projected.Task{Family: at.Family, Band: at.Band}})
	}
	t := w.tasks[task].Projected
	t.Policies = append(t.Policies, p)
	w.bytes += typedRowBytes + at.Family.Bytes(&p)
	return place{f, int32(task), int32(len(t.Policies) - 1)}, nil
}

// place checks a row that has a type, and returns it as a task holds it.
func (s *sorter) place(row *Row) (p projected.Policy, at projected.Place, err error) {
	if s.projected == nil {
		return p, at, fmt.Errorf("%s: the row has a policy_type, but the book has none: add policy_types to it", row.place())
	}
	if p, at, err = s.projected.Place(row.Fund, row.Policy, row.Projected); err != nil {
		err = fmt.Errorf("%s: %w", row.place(), err)
	}
	return p, at, err
}

func (w *window) execute(ctx context.Context, e Executor) (err error) {
	if len(w.tasks) == 0 {
		return nil
	}
	if w.outcomes, err = e.Execute(ctx, w.tasks); err != nil {
		return err
	}
	for i, t := range w.tasks {
		if i >= len(w.outcomes) || !w.outcomes[i].answers(t) {
			return errors.New("the prices that came back for some policies are not those asked for: use the same build on every machine")
		}
		w.tasks[i] = Task{Fund: t.Fund} // the rest is large, and has served
	}
	return nil
}
