package ledger

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Approval marks a run as its date's official one, until a later approval does so for another.
type Approval struct {
	Run  string      `json:"run"`
	Date market.Date `json:"date"`
	Time time.Time   `json:"time"`
	Signer
	Reason string `json:"reason"`
	// Rule is what the settings demanded of it.
	Rule Rule `json:"rule,omitzero"`
}

// String says of which run it is, who gave it, when, under which rule and why.
func (a Approval) String() string {
	var under string
	if rule := a.Rule.String(); rule != "" {
		under = ", under " + rule
	}
	return fmt.Sprintf("of run %s by %s, %s%s: %s", a.Run, a.Who(), a.Time.UTC().Format("2006-01-02 15:04:05 MST"), under, a.Reason)
}

// Approve is [Ledger.ApproveUnder] for a caller that has no settings but the run's own, and knows of no login.
func (l *Ledger) Approve(run *Run, user, reason string) (Approval, record.Hash, error) {
	return l.ApproveUnder(options.Approval{}, run, Signer{User: user}, reason)
}

// ApproveUnder adds an approval of run to the chain, and returns it with the new head. It first checks the run's files,
// so that nobody signs for a damaged run, and then all that the given settings or the run's own demand.
func (l *Ledger) ApproveUnder(inForce options.Approval, run *Run, by Signer, reason string) (Approval, record.Hash, error) {
	switch {
	case !run.Good():
		return Approval{}, "", fault.Invalid(fmt.Errorf("run %s has the status %s: only a run that has prices can be approved", run.ID, run.Status))
	case strings.TrimSpace(by.User) == "" || strings.TrimSpace(reason) == "":
		return Approval{}, "", fault.Invalid(errors.New("an approval must say who gives it and why: state --by and --reason"))
	}
	for _, file := range run.Contents() {
		if err := l.Files().Check(file.Hash); err != nil {
			return Approval{}, "", l.explain(fmt.Errorf("run %s: %s: %w", run.ID, file.What, err))
		}
	}
	rule, err := ruleFor(run, inForce)
	if err != nil {
		return Approval{}, "", l.explain(err)
	}
	if err := l.enforce(rule, run, by.User, reason); err != nil {
		return Approval{}, "", err
	}
	e := entry{Kind: approveEntry, Run: run.ID, Manifest: run.Hash, Signer: by.recorded(), Reason: validText(reason), Rule: rule}
	var head record.Hash
	err = l.update(func(tx *sql.Tx) (err error) {
		if head, err = extend(tx, &e); err != nil {
			return err
		}
		return insert(tx, "approvals", approvalRowOf(e, run.Date))
	})
	if err != nil {
		return Approval{}, "", l.explain(err)
	}
	l.noteHead("approval", head)
	return Approval{Run: run.ID, Date: run.Date, Time: e.Time, Signer: e.Signer, Reason: e.Reason, Rule: rule}, head, nil
}

// Approvals returns a date's approvals, oldest first. The last is in force.
func (l *Ledger) Approvals(date market.Date) ([]Approval, error) {
	all, err := collect(l.db, func(a *Approval) []any {
		return []any{&a.Run, text{&a.Date}, text{&a.Time}, &a.User, &a.Reason, &a.Login, &a.Rule.FourEyes, &a.Rule.Disclose}
	}, `SELECT run, date, time, user, reason, coalesce(e ->> 'login', ''), e ->> '$.rule.four_eyes' IS 1, e ->> '$.rule.disclose' IS 1
		FROM (SELECT a.*, iif(json_valid(entry), entry, '{}') AS e FROM approvals a LEFT JOIN chain USING (seq) WHERE date = ?)
		ORDER BY seq`, date.String())
	return all, l.explain(err)
}
