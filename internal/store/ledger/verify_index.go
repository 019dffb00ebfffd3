package ledger

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
)

// checkRuns derives each run's rows of the indexes again, and notes the files that it names.
func (v *verifier) checkRuns(ctx context.Context) error {
	reports, contents := make([]Report, len(v.started)), make([][]Content, len(v.started))
	err := v.progress.each(ctx, "checking runs", len(v.started), func(i int) (err error) {
		contents[i], err = v.checkRun(v.started[i], &reports[i])
		return err
	})
	if err != nil {
		return err
	}
	finished := map[int64]bool{}
	for i, h := range v.started {
		v.Problems = append(v.Problems, reports[i].Problems...)
		for _, c := range contents[i] {
			v.use(h.last().Run, c)
		}
		delete(v.runRows, h.entries[0].Seq)
		finished[h.entries[0].Seq] = h.last().Kind == finishEntry
	}
	for _, seq := range slices.Sorted(maps.Keys(v.runRows)) {
		v.add(fmt.Sprint(v.runRows[seq].get("id")), "index of runs", "the chain has no start of this run at entry %d", seq)
	}
	for _, seq := range v.priced {
		if !finished[seq] {
			v.add("", "index of prices", "it holds prices of a run that started at entry %d, but the chain has no such finished run", seq)
		}
	}
	return nil
}

// checkRun leaves a file that cannot be read to checkFiles, which reports each once.
func (v *verifier) checkRun(h *history, report *Report) (contents []Content, err error) {
	var run *Run
	for _, e := range h.entries {
		if run, err = v.ledger.Files().Run(e.Manifest); err != nil {
			contents = append(contents, Content{What: "manifest", Hash: e.Manifest})
			v.unreadable(report, e.Run, "manifest", err, e.Manifest)
			continue
		}
		if run.ID != e.Run {
			report.add(e.Run, fmt.Sprint("chain entry ", e.Seq), "it names the manifest of run %s", run.ID)
		}
		contents = append(contents, run.Contents()...)
	}
	if run == nil {
		return contents, nil
	}
	id, seq := h.last().Run, h.entries[0].Seq
	h.date = run.Date
	report.compare(id, "index of runs", "", v.runRows[seq], runRowOf(seq, run))
	if h.last().Kind != finishEntry {
		return contents, nil
	}
	want, damage := priceRowsOf(seq, run)
	if damage != nil {
		v.unreadable(report, id, "results", damage, chunkHashes(run)...)
		return contents, nil
	}
	// A finished run's prices never change, so they need not be of the snapshot.
	got, err := readRows[string](v.ledger.db, "contract", `SELECT * FROM prices WHERE run = ?`, seq)
	if err != nil {
		return nil, err
	}
	for _, w := range want {
		contract, _ := w.get("contract").(string)
		report.compare(id, "index of prices", fmt.Sprintf("contract %q: ", contract), got[contract], w)
		delete(got, contract)
	}
	for _, contract := range slices.Sorted(maps.Keys(got)) {
		report.add(id, "index of prices", "contract %q does not belong there", contract)
	}
	return contents, nil
}

// unreadable reports err, unless one of the files behind it fails its hash.
func (v *verifier) unreadable(report *Report, run, what string, err error, files ...record.Hash) {
	if !slices.ContainsFunc(files, func(h record.Hash) bool { return v.ledger.Files().Check(h) != nil }) {
		report.add(run, what, "%v", err)
	}
}

func chunkHashes(run *Run) (hashes []record.Hash) {
	for _, c := range run.Results {
		hashes = append(hashes, c.Hash)
	}
	return hashes
}

func (v *verifier) checkApprovals() {
	for _, e := range v.approvals {
		if date := v.runs[e.Run].date; !date.IsZero() {
			v.compare(e.Run, "index of approvals", "", v.approved[e.Seq], approvalRowOf(e, date))
		}
		delete(v.approved, e.Seq)
	}
	for _, seq := range slices.Sorted(maps.Keys(v.approved)) {
		v.add(fmt.Sprint(v.approved[seq].get("run")), "index of approvals", "the chain has no approval at entry %d", seq)
	}
}

// compare reports each column in which a stored row is not the derived one.
func (r *Report) compare(run, what, prefix string, got, want row) {
	if got == nil {
		r.add(run, what, "%sits row is missing", prefix)
		return
	}
	for _, c := range want {
		value := got.get(c.name)
		if _, blob := value.([]byte); blob || value != c.value {
			r.add(run, what, "%s%s is %s, but was recorded as %s", prefix, c.name, show(value), show(c.value))
		}
	}
}

func show(value any) string {
	switch value := value.(type) {
	case nil:
		return "null"
	case string:
		return fmt.Sprintf("%q", value)
	default:
		return fmt.Sprint(value)
	}
}

func (r row) get(name string) any {
	for _, c := range r {
		if c.name == name {
			return c.value
		}
	}
	return nil
}

// readRows returns a query's rows by the column called key, which must be unique.
func readRows[K comparable](db querier, key, query string, args ...any) (map[K]row, error) {
	rows, err := db.Query(query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	names, err := rows.Columns()
	if err != nil {
		return nil, err
	}
	all := map[K]row{}
	for dest := make([]any, len(names)); rows.Next(); {
		r := make(row, len(names))
		for i, name := range names {
			r[i].name, dest[i] = name, &r[i].value
		}
		if err := rows.Scan(dest...); err != nil {
			return nil, err
		}
		k, ok := r.get(key).(K)
		if !ok || all[k] != nil {
			return nil, damaged("an index has a row whose %s, %s, is repeated or of the wrong kind", key, show(r.get(key)))
		}
		all[k] = r
	}
	return all, rows.Err()
}
