package ledger

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/record"
)

// ParseHead reads a head that was kept elsewhere. Its first 16 digits or more will do.
func ParseHead(s string) (record.Hash, error) {
	head := strings.ToLower(strings.TrimSpace(s))
	if len(head) < 16 || len(head) > 64 || strings.Trim(head, hexDigits) != "" {
		return "", fault.Invalid(fmt.Errorf("%q is not a head: give the 64 hexadecimal digits that a run printed, or at least their first 16", s))
	}
	return record.Hash(head), nil
}

// The kinds of entry that belong to a run. [DecisionKind] has the others.
const (
	startEntry      = "start"
	checkpointEntry = "checkpoint"
	finishEntry     = "finish"
	approveEntry    = "approve"
	marksEntry      = "marks"
)

// entry is one event in the chain.
type entry struct {
	Seq int64 `json:"seq"`
	// Prev is the hash of the entry before, and empty in the first.
	Prev record.Hash `json:"prev"`
	Kind string      `json:"kind"`
	Time time.Time   `json:"time"`
	// Run and Manifest are left out of a decision, which has Close or Doubt instead.
	Run string `json:"run,omitempty"`
	// Manifest is the run as it stood: in an approval, the run that is approved.
	Manifest record.Hash   `json:"manifest,omitempty"`
	Close    *Close        `json:"close,omitempty"`
	Doubt    *record.Doubt `json:"doubt,omitempty"`
	Marks    *MarkFiles    `json:"marks,omitempty"`
	Signer
	Reason string `json:"reason,omitempty"`
	Rule   Rule   `json:"rule,omitzero"`
}

// Signer says who adds an entry to the chain.
type Signer struct {
	// User is the name that they give. Login is the account that they used, and is recorded only if it is another name.
	User  string `json:"user,omitempty"`
	Login string `json:"login,omitempty"`
}

func (s Signer) recorded() Signer {
	if person(s.Login) == person(s.User) {
		s.Login = ""
	}
	return Signer{validText(s.User), validText(s.Login)}
}

// Who writes the name, and the login if that differs.
func (s Signer) Who() string {
	if s.Login == "" {
		return s.User
	}
	return fmt.Sprintf("%s (logged in as %s)", s.User, s.Login)
}

// Head returns the hash of the chain's last entry, which stands for all that
// the ledger holds. It is empty for an empty ledger.
func (l *Ledger) Head() (record.Hash, error) {
	_, head, err := lastEntry(l.db)
	return head, l.explain(err)
}

// Entries returns the text of the chain's entries for a run, oldest first, without its comparisons with marks.
func (l *Ledger) Entries(id string) ([]string, error) {
	all, err := collect(l.db, single[string],
		`SELECT entry FROM chain WHERE iif(json_valid(entry), entry ->> 'run', '') = ? AND NOT `+isMarks+` ORDER BY seq`, id)
	return all, l.explain(err)
}

// holds reports whether head is the hash of one of the chain's entries.
func (l *Ledger) holds(head record.Hash) bool {
	var seq int64
	return l.db.QueryRow(`SELECT seq FROM chain WHERE hash = ? ORDER BY seq DESC LIMIT 1`, head).Scan(&seq) == nil
}

func lastEntry(db querier) (seq int64, hash record.Hash, err error) {
	err = db.QueryRow(`SELECT seq, hash FROM chain ORDER BY seq DESC LIMIT 1`).Scan(&seq, &hash)
	if errors.Is(err, sql.ErrNoRows) {
		err = nil
	}
	return seq, hash, err
}

// extend sets e's place in the chain, adds it, and returns the new head.
func extend(tx *sql.Tx, e *entry) (record.Hash, error) {
	seq, prev, err := lastEntry(tx)
	if err != nil {
		return "", err
	}
	e.Seq, e.Prev, e.Time = seq+1, prev, time.Now().UTC()
	text, err := json.Marshal(e)
	if err != nil {
		return "", err
	}
	head := HashOf(text)
	_, err = tx.Exec(`INSERT INTO chain VALUES (?, ?, ?)`, e.Seq, head, string(text))
	return head, errors.Join(err, step("index"))
}

// notedHead returns the head that the head file holds, if there is one.
func (l *Ledger) notedHead() (record.Hash, error) {
	text, err := os.ReadFile(l.path(headFile))
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return record.Hash(strings.TrimSpace(string(text))), err
}

// noteHead keeps a committed head outside the database, so that a database
// that was cut short or swapped for an older one shows. The file may lag, so a
// failure here loses nothing. A noted head that the chain lacks is evidence, and stays.
func (l *Ledger) noteHead(owner string, head record.Hash) {
	if old, err := l.notedHead(); err == nil && (old == "" || l.holds(old)) {
		_ = l.writeHead(owner, head)
	}
}

func (l *Ledger) writeHead(owner string, head record.Hash) error {
	if head == "" {
		return nil
	}
	file, err := l.createTemp(owner, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = fmt.Fprintln(file, head)
	if err := errors.Join(err, file.Sync(), file.Close(), step("note head")); err != nil {
		return err
	}
	return os.Rename(file.Name(), l.path(headFile))
}
