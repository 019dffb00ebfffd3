package ledger

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Approval marks a run as its date's official one, until a later approval does so for another.
type Approval struct {
	Run    string      `json:"run"`
	Date   market.Date `json:"date"`
	Time   time.Time   `json:"time"`
	User   string      `json:"user"`
	Reason string      `json:"reason"`
}

// Approve adds an approval of run to the chain, and returns it with the new head.
// It first checks the run's files, so that nobody signs for a damaged run.
func (l *Ledger) Approve(run *Run, user, reason string) (Approval, record.Hash, error) {
	switch {
	case !run.Good():
		return Approval{}, "", fault.Invalid(fmt.Errorf("run %s has the status %s: only a run that has prices can be approved", run.ID, run.Status))
	case strings.TrimSpace(user) == "" || strings.TrimSpace(reason) == "":
		return Approval{}, "", fault.Invalid(errors.New("an approval must say who gives it and why: state --by and --reason"))
	}
	for _, file := range run.Contents() {
		if err := l.Files().Check(file.Hash); err != nil {
			return Approval{}, "", l.explain(fmt.Errorf("run %s: %s: %w", run.ID, file.What, err))
		}
	}
	e := entry{Kind: approveEntry, Run: run.ID, Manifest: run.Hash, User: validText(user), Reason: validText(reason)}
	var head record.Hash
	err := l.update(func(tx *sql.Tx) (err error) {
		if head, err = extend(tx, &e); err != nil {
			return err
		}
		return insert(tx, "approvals", approvalRowOf(e, run.Date))
	})
	if err != nil {
		return Approval{}, "", l.explain(err)
	}
	l.noteHead("approval", head)
	return Approval{Run: run.ID, Date: run.Date, Time: e.Time, User: e.User, Reason: e.Reason}, head, nil
}

// Approvals returns a date's approvals, oldest first. The last is in force.
func (l *Ledger) Approvals(date market.Date) ([]Approval, error) {
	all, err := collect(l.db, func(a *Approval) []any {
		return []any{&a.Run, text{&a.Date}, text{&a.Time}, &a.User, &a.Reason}
	}, `SELECT run, date, time, user, reason FROM approvals WHERE date = ? ORDER BY seq`, date.String())
	return all, l.explain(err)
}
