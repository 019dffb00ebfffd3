package ledger

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/record"
)

// MarkFiles names what is stored of a comparison with another's prices.
type MarkFiles struct {
	// File is the other side's, as it was received.
	File record.Hash `json:"file"`
	// Summary holds the options, thresholds and totals, and Rows the outcome for each contract.
	Summary record.Hash `json:"summary"`
	Rows    record.Hash `json:"rows"`
}

func (m MarkFiles) contents() []Content {
	return []Content{{"file of marks", m.File, true}, {"summary of marks", m.Summary, false}, {"rows of marks", m.Rows, true}}
}

// Marked is the chain's entry for a comparison. It belongs to a run, and changes neither that nor any later one.
type Marked struct {
	// Number counts a run's comparisons from 1.
	Number int       `json:"number"`
	Time   time.Time `json:"time"`
	Signer
	Files MarkFiles `json:"files"`
}

// AddMarks stores the three files of a comparison with a run that has prices, whole or not at all, and returns the new head too.
func (l *Ledger) AddMarks(run *Run, by Signer, file, summary, rows io.Reader) (Marked, record.Hash, error) {
	if !run.Good() || strings.TrimSpace(by.User) == "" {
		return Marked{}, "", fault.Invalid(errors.New("a comparison needs a run with prices, and must say who makes it: state --by"))
	}
	// Like a run, it holds a lock while it writes, so that its temporary files are removed only once it has died.
	owner := fmt.Sprint(marksEntry, "-", rand.Uint64())
	life := newLock(l.path(tmpDir, owner+lifeSuffix))
	defer func() { _, _ = life.Close(), os.Remove(life.Path()) }()
	err := l.update(func(*sql.Tx) error {
		l.sweep()
		return life.Lock()
	})
	put := func(r io.Reader) (hash record.Hash) {
		if err == nil {
			hash, _, err = l.put(owner, r)
		}
		return hash
	}
	e := entry{Kind: marksEntry, Run: run.ID, Manifest: run.Hash, Signer: by.recorded()}
	e.Marks = &MarkFiles{put(file), put(summary), put(rows)}
	if err == nil {
		err = l.withSchemaLock(func() error { return l.migrate(marksFormat) })
	}
	if err != nil {
		return Marked{}, "", l.explain(err)
	}
	var head record.Hash
	var earlier []Marked
	err = l.update(func(tx *sql.Tx) (err error) {
		if earlier, err = readMarks(tx, run.ID); err == nil {
			head, err = extend(tx, &e)
		}
		return err
	})
	if err != nil {
		return Marked{}, "", l.explain(err)
	}
	l.noteHead(owner, head)
	return Marked{len(earlier) + 1, e.Time, e.Signer, *e.Marks}, head, nil
}

// Marks returns the entries of a run's comparisons, oldest first.
func (l *Ledger) Marks(id string) ([]Marked, error) {
	all, err := readMarks(l.db, id)
	return all, l.explain(err)
}

// isMarks is the condition of the index chain_marks, to the letter. No user's text can match it, as JSON escapes quotes.
const isMarks = `instr(entry, '"kind":"marks"') > 0`

func readMarks(db querier, id string) ([]Marked, error) {
	links, err := collect(db, func(c *link) []any { return []any{&c.seq, &c.hash, &c.text} },
		`SELECT seq, hash, entry FROM chain WHERE `+isMarks+` AND instr(entry, ?) > 0 ORDER BY seq`, `"run":"`+id+`"`)
	if err != nil {
		return nil, err
	}
	all := make([]Marked, len(links))
	for i, c := range links {
		var e entry
		if HashOf([]byte(c.text)) != c.hash || json.Unmarshal([]byte(c.text), &e) != nil || e.Marks == nil {
			return nil, damaged("entry %d of the chain is not as it was recorded (see `pannier verify`)", c.seq)
		}
		all[i] = Marked{i + 1, e.Time, e.Signer, *e.Marks}
	}
	return all, nil
}
