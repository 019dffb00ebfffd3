package ledger

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	codes "modernc.org/sqlite/lib"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Report is what a verification covered and found.
type Report struct {
	// Head is the hash of the last entry checked.
	Head      record.Hash `json:"head"`
	Entries   int         `json:"entries"`
	Runs      int         `json:"runs"`
	Approvals int         `json:"approvals"`
	// Decisions counts the corrections and acknowledgements, and the entries that take one back.
	Decisions int `json:"decisions"`
	// Marks counts the comparisons with marks.
	Marks int `json:"marks"`
	Files int `json:"files"`
	// Unlisted counts the files, among those, that no run names. A run that was cut leaves some.
	Unlisted int `json:"unlisted_files"`
	// KeptEntry is the entry whose hash is the head that was kept elsewhere, if one was given and found.
	KeptEntry int64     `json:"kept_entry,omitempty"`
	Problems  []Problem `json:"problems"`
}

// Problem is one stored thing that is not as it was recorded.
type Problem struct {
	Run string `json:"run,omitempty"`
	// What names the thing: "chain entry 7", "input chain AAPL", "index of prices".
	What    string `json:"what"`
	Message string `json:"message"`
}

func (r *Report) add(run, what, format string, args ...any) {
	r.Problems = append(r.Problems, Problem{run, what, strings.TrimSuffix(fmt.Sprintf(format, args...), ": "+restore)})
}

// Verify checks the chain, every file against its hash, and every indexed figure against the files.
// If kept is not empty, it must be the head, or its start, at some point of the chain.
// What is wrong is in the report; an error means that the check could not be made. Runs may go on meanwhile.
func (l *Ledger) Verify(ctx context.Context, kept record.Hash) (Report, error) {
	noted, err := l.notedHead() // first: it is written after the commit that it names
	if err != nil {
		return Report{}, l.explain(err)
	}
	return l.verify(ctx, kept, noted)
}

func (l *Ledger) verify(ctx context.Context, kept, noted record.Hash) (Report, error) {
	v := newVerifier(l, l.Progress)
	err := v.check(ctx, kept, noted)
	// SQLITE_ERROR is a table or a column that is gone.
	if err = l.explain(err); errors.Is(err, ErrDamaged) || sqliteCode(err) == codes.SQLITE_ERROR {
		v.add("", databaseFile, "%v", errors.Unwrap(err))
		err = nil
	}
	return v.Report, err
}

type verifier struct {
	Report
	ledger   *Ledger // nil for a run apart from its ledger
	progress Progress

	// The database at one moment.
	format            int
	chain             []link
	runRows, approved map[int64]row
	priced            []int64 // the runs that have prices in the index

	// What follows from the chain.
	runs      map[string]*history
	started   []*history
	approvals []entry
	marks     []entry
	uses      map[record.Hash]*fileUse
	files     []record.Hash // in the order of their first use
}

func newVerifier(l *Ledger, progress Progress) *verifier {
	return &verifier{ledger: l, progress: progress, Report: Report{Problems: []Problem{}}, runs: map[string]*history{}, uses: map[record.Hash]*fileUse{}}
}

// link is a row of the chain.
type link struct {
	seq  int64
	hash record.Hash
	text string
}

// history is a run's entries, but for approvals and marks.
type history struct {
	entries []entry
	// date is the run's, or zero if its manifest cannot be read.
	date market.Date
}

func (h *history) last() entry { return h.entries[len(h.entries)-1] }

func (h *history) endedAs(manifest record.Hash) bool {
	return h.last().Kind == finishEntry && h.last().Manifest == manifest
}

func (v *verifier) check(ctx context.Context, kept, noted record.Hash) error {
	if err := v.snapshot(ctx); err != nil {
		return err
	}
	v.checkChain()
	if v.Decisions > 0 && v.format < decisionsFormat {
		v.add("", databaseFile, "it is marked as of format %d, though it holds decisions: an earlier release would ignore them", v.format)
	}
	if v.Marks > 0 && v.format < marksFormat {
		v.add("", databaseFile, "it is marked as of format %d, though it holds marks: an earlier release would call it damaged", v.format)
	}
	if noted != "" && v.find(noted) == 0 {
		v.add("", headFile, "the chain no longer holds the head %.64q that was noted there: its last entries were removed, or %s was replaced by an older one", noted, databaseFile)
	}
	if kept != "" {
		if v.KeptEntry = v.find(kept); v.KeptEntry == 0 {
			v.add("", "kept head", "the chain does not hold %s: entries were removed or rewritten, or it is another ledger's", kept)
		}
	}
	if err := v.checkRuns(ctx); err != nil {
		return err
	}
	v.checkApprovals()
	for _, e := range v.marks {
		for _, c := range e.Marks.contents() {
			v.use(e.Run, c)
		}
	}
	if err := v.addUnlisted(); err != nil {
		return err
	}
	return v.checkFiles(ctx, v.ledger.Files())
}

func (v *verifier) snapshot(ctx context.Context) error {
	faults, err := collect(v.ledger.db, single[string], `PRAGMA integrity_check(10)`)
	if err != nil {
		return err
	}
	for _, fault := range faults {
		if fault != "ok" {
			v.add("", databaseFile, "%s", fault)
		}
	}
	tx, err := v.ledger.db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // nothing was written
	if v.format, err = formatOf(tx); err != nil {
		return err
	}
	v.chain, err = collect(tx, func(c *link) []any { return []any{&c.seq, &c.hash, &c.text} }, `SELECT seq, hash, entry FROM chain ORDER BY seq`)
	if err != nil {
		return err
	}
	if v.runRows, err = readRows[int64](tx, "seq", `SELECT * FROM runs`); err != nil {
		return err
	}
	if v.approved, err = readRows[int64](tx, "seq", `SELECT * FROM approvals`); err != nil {
		return err
	}
	v.priced, err = collect(tx, single[int64], `SELECT DISTINCT run FROM prices ORDER BY run`)
	return err
}

// find returns the entry whose text has a hash that starts with head, or 0.
func (v *verifier) find(head record.Hash) int64 {
	for _, c := range v.chain {
		if strings.HasPrefix(string(HashOf([]byte(c.text))), string(head)) {
			return c.seq
		}
	}
	return 0
}

func (v *verifier) checkChain() {
	var before link
	for _, c := range v.chain {
		var e entry
		err := json.Unmarshal([]byte(c.text), &e)
		what := fmt.Sprint("chain entry ", c.seq)
		if HashOf([]byte(c.text)) != c.hash {
			v.add(e.Run, what, "it does not match its hash: it was edited")
		}
		switch {
		case err != nil:
			v.add("", what, "it cannot be read (%v)", err)
		case e.Seq != c.seq:
			v.add(e.Run, what, "it was written as entry %d: entries were reordered or removed", e.Seq)
		case c.seq != before.seq+1:
			v.add("", what, "it comes after entry %d: the entries between them were removed", before.seq)
		case e.Prev != before.hash:
			v.add(e.Run, what, "it does not follow from the entry before it: one of them was rewritten, moved or put in later")
		}
		if err == nil {
			v.follow(what, e)
		}
		before = c
	}
	v.Head, v.Entries, v.Runs, v.Approvals = before.hash, len(v.chain), len(v.started), len(v.approvals)
	v.Marks = len(v.marks)
}

// follow adds e to its run's history, if it can come next there.
func (v *verifier) follow(what string, e entry) {
	h := v.runs[e.Run]
	switch {
	case e.Run == "" && e.decision().wellFormed():
		v.Decisions++
	case e.Close != nil || e.Doubt != nil:
		v.add(e.Run, what, "it is not a whole decision of the kind %q", e.Kind)
	case !slices.Contains([]string{startEntry, checkpointEntry, finishEntry, approveEntry, marksEntry}, e.Kind):
		v.add(e.Run, what, "its kind %q is unknown", e.Kind)
	case (e.Kind == marksEntry) != (e.Marks != nil):
		v.add(e.Run, what, "it is not a whole entry of the kind %q", e.Kind)
	case e.Kind == startEntry && h == nil:
		h = &history{entries: []entry{e}}
		v.runs[e.Run], v.started = h, append(v.started, h)
	case e.Kind == startEntry:
		v.add(e.Run, what, "the run has started before")
	case h == nil:
		v.add(e.Run, what, "the run's start is missing, or comes later")
	case e.Kind == approveEntry:
		if !h.endedAs(e.Manifest) {
			v.add(e.Run, what, "it approves something other than the run as it ended")
		}
		v.approvals = append(v.approvals, e)
	case e.Kind == marksEntry:
		if !h.endedAs(e.Manifest) {
			v.add(e.Run, what, "it compares marks with something other than the run as it ended")
		}
		v.marks = append(v.marks, e)
	case h.last().Kind == finishEntry:
		v.add(e.Run, what, "the run has ended before")
	default:
		h.entries = append(h.entries, e)
	}
}

// Verify checks a run apart from its ledger, as a bundle carries it: its files, and that one of its
// entries names its manifest. If kept is not empty, it must be the hash, or its start, of such an entry.
func (r *Run) Verify(ctx context.Context, entries []string, kept record.Hash) (Report, error) {
	v := newVerifier(nil, r.Progress)
	v.Entries, v.Runs = len(entries), 1
	for _, text := range entries {
		var e entry
		if json.Unmarshal([]byte(text), &e) != nil || e.Run != r.ID || e.Manifest != r.Hash {
			continue
		}
		v.Head = HashOf([]byte(text))
		if e.Kind == approveEntry {
			v.Approvals++
		}
		if kept != "" && strings.HasPrefix(string(v.Head), string(kept)) {
			v.KeptEntry = e.Seq
		}
	}
	if v.Head == "" {
		v.add(r.ID, "manifest", "no entry names it")
	}
	if kept != "" && v.KeptEntry == 0 {
		v.add(r.ID, "kept head", "%s is not the head that this run, or an approval of it, printed", kept)
	}
	for _, c := range r.Contents() {
		v.use(r.ID, c)
	}
	err := v.checkFiles(ctx, r.Files)
	return v.Report, err
}
