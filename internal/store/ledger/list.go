package ledger

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Latest names the run that started last, of those that ended and were not interrupted.
const Latest = "latest"

// diedCause is the cause of a run that has a start, no end and no process.
const diedCause = "the process ended before the run did"

// Summary is a run's line in a listing.
type Summary struct {
	ID        string        `json:"run"`
	Date      market.Date   `json:"date"`
	Status    record.Status `json:"status"`
	Cause     string        `json:"cause,omitempty"`
	Started   time.Time     `json:"started"`
	Finished  time.Time     `json:"finished,omitzero"`
	User      string        `json:"user,omitempty"`
	RerunOf   string        `json:"rerun_of,omitempty"`
	Reason    string        `json:"reason,omitempty"`
	Synthetic bool          `json:"synthetic,omitempty"`
	// Total is nil unless the run is ok or partial.
	Total    *float64 `json:"total"`
	StdErr   *float64 `json:"stderr"`
	Priced   int      `json:"priced"`
	Unpriced int      `json:"unpriced"`
	Warnings int      `json:"warnings"`
	// Approved is set if the approval in force for the date is of this run.
	Approved bool `json:"approved"`
	// DoubtIDs and Controls are filled only by [Ledger.ListInFull].
	DoubtIDs []string         `json:"doubt_ids,omitempty"`
	Controls []record.Control `json:"controls,omitempty"`
	// Model is the hash of the run's market.Model, if it got so far.
	Model record.Hash `json:"-"`

	seq      int64
	manifest record.Hash
	results  int
}

// Filter selects runs. The zero Filter selects all.
type Filter struct {
	// From and To bound the valuation date, and are included.
	From, To market.Date
	// Status lists the statuses wanted.
	Status []record.Status
	// Official keeps, for each date, only the run that the date selects.
	Official bool
	// Offset and Limit take one page. A Limit of 0 is none.
	Offset, Limit int
}

const (
	approvedOn = `(SELECT a.run FROM approvals a WHERE a.date = r.date ORDER BY a.seq DESC LIMIT 1)`
	isOfficial = `r.id = coalesce(` + approvedOn + `,
		(SELECT g.id FROM runs g WHERE g.date = r.date AND g.status IN ('ok', 'partial') ORDER BY g.seq DESC LIMIT 1))`
	hasDied     = `(r.status = 'running' AND r.id IN (SELECT value FROM json_each(:dead)))`
	shownStatus = `iif(` + hasDied + `, 'interrupted', r.status)`
	filtered    = ` FROM runs r WHERE r.date BETWEEN :from AND :to AND (NOT :official OR ` + isOfficial + `)
		AND (:status = 'null' OR ` + shownStatus + ` IN (SELECT value FROM json_each(:status)))`
)

// List returns a page of runs, the latest date first and its latest run first, and the number that the filter selects.
func (l *Ledger) List(f Filter) (page []Summary, total int, err error) {
	args, err := l.arguments(f)
	if err != nil {
		return nil, 0, l.explain(err)
	}
	if f.Limit <= 0 {
		f.Limit = -1
	}
	page, err = collect(l.db, func(s *Summary) []any {
		return []any{
			&s.seq, &s.ID, &s.manifest, text{&s.Date}, &s.Status, &s.Cause, text{&s.Started}, text{&s.Finished}, &s.User, &s.RerunOf,
			&s.Reason, &s.Synthetic, &s.Total, &s.StdErr, &s.Priced, &s.Unpriced, &s.Warnings, &s.results, &s.Model, &s.Approved,
		}
	}, `SELECT seq, id, manifest, date, `+shownStatus+`, iif(`+hasDied+`, '`+diedCause+`', cause), started, finished, user, rerun_of,
		reason, synthetic, total, stderr, priced, unpriced, warnings, results, model, id IS `+approvedOn+filtered+`
		ORDER BY r.date DESC, r.seq DESC LIMIT :limit OFFSET :offset`,
		append(args, sql.Named("limit", f.Limit), sql.Named("offset", f.Offset))...)
	if total = len(page); err == nil && (f.Offset > 0 || total == f.Limit) {
		err = l.db.QueryRow(`SELECT count(*)`+filtered, args...).Scan(&total)
	}
	return page, total, l.explain(err)
}

// arguments looks for dead runs before the query that uses them: a run that
// ends in between then has its true status, and is not taken for dead.
func (l *Ledger) arguments(f Filter) ([]any, error) {
	unfinished, err := collect(l.db, single[string], `SELECT id FROM runs WHERE status = 'running'`)
	if err != nil {
		return nil, err
	}
	if f.To.IsZero() {
		f.To = market.NewDate(9999, time.December, 31)
	}
	if len(f.Status) == 0 {
		f.Status = nil
	}
	dead, _ := json.Marshal(slices.DeleteFunc(unfinished, l.alive)) // strings always encode
	status, _ := json.Marshal(f.Status)
	return []any{
		sql.Named("dead", string(dead)), sql.Named("status", string(status)),
		sql.Named("from", f.From.String()), sql.Named("to", f.To.String()), sql.Named("official", f.Official),
	}, nil
}

// IsName reports whether name has the form of an id, [Latest] or a date.
func IsName(name string) bool {
	_, err := market.ParseDate(name)
	return err == nil || name == Latest || runID.MatchString(name)
}

// Resolve reads the run that name selects: an id, [Latest], or a date. A date selects
// its approved run, else its last that is ok or partial. If there is none, the error is [ErrNotFound].
func (l *Ledger) Resolve(name string) (*Run, error) {
	if name == Latest {
		return l.first(notFound("no run has ended yet: see `pannier runs`"),
			`status IN ('ok', 'partial', 'failed') ORDER BY seq DESC`)
	}
	if date, err := market.ParseDate(name); err == nil {
		return l.first(notFound("no run of %s has prices: see `pannier runs`", date), `date = ? AND `+isOfficial, date.String())
	}
	alive := l.alive(name) // first, as in arguments
	run, err := l.first(notFound("there is no run %q: give an id from `pannier runs`, a date as YYYY-MM-DD, or latest", name), `id = ?`, name)
	if err == nil && run.Status == record.Running && !alive && !l.alive(name) {
		run.Status, run.Cause = record.Interrupted, diedCause
	}
	return run, err
}

// Before reads the run that the last date before the given one selects. If there is none, the error is [ErrNotFound].
func (l *Ledger) Before(date market.Date) (*Run, error) {
	return l.first(notFound("no run before %s has prices", date), `date < ? AND `+isOfficial+` ORDER BY date DESC`, date.String())
}

// first reads the first run that meets a condition, or returns none.
func (l *Ledger) first(none error, condition string, args ...any) (*Run, error) {
	var s Summary
	err := l.db.QueryRow(`SELECT id, manifest FROM runs r WHERE `+condition+` LIMIT 1`, args...).Scan(&s.ID, &s.manifest)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, none
	} else if err != nil {
		return nil, l.explain(err)
	}
	return l.read(s)
}

func (l *Ledger) read(s Summary) (*Run, error) {
	run, err := l.Files().Run(s.manifest)
	if err == nil && run.ID != s.ID {
		err = damaged("%s points to that of run %s", databaseFile, run.ID)
	}
	if err != nil {
		return nil, l.explain(fmt.Errorf("run %s: manifest: %w", s.ID, err))
	}
	return run, nil
}
