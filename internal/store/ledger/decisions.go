package ledger

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// DecisionKind says what a decision does. It is the kind of its entry in the chain.
type DecisionKind string

// The kinds of decision. The second of each pair takes back the first.
const (
	Corrected    DecisionKind = "correct"
	Withdrawn    DecisionKind = "withdraw"
	Acknowledged DecisionKind = "acknowledge"
	Reopened     DecisionKind = "reopen"
)

// Decision is an entry of the chain that belongs to no run, and changes the data that later runs use.
type Decision struct {
	// Seq is its place in the chain.
	Seq  int64        `json:"seq"`
	Kind DecisionKind `json:"kind"`
	// Close is set in a correction and its withdrawal, and Doubt in the other two.
	Close *Close        `json:"close,omitempty"`
	Doubt *record.Doubt `json:"doubt,omitempty"`
	record.Signature
}

// Close is the price of one share as it traded at the end of a day.
type Close struct {
	Symbol string      `json:"symbol"`
	Date   market.Date `json:"date"`
	Price  float64     `json:"price"`
}

func (e entry) decision() Decision {
	signature := record.Signature{Time: e.Time, User: e.User, Reason: e.Reason}
	return Decision{Seq: e.Seq, Kind: DecisionKind(e.Kind), Close: e.Close, Doubt: e.Doubt, Signature: signature}
}

// wellFormed reports whether d is of a known kind, and says what it is about.
func (d Decision) wellFormed() bool {
	switch d.Kind {
	case Corrected, Withdrawn:
		return d.Doubt == nil && d.Close != nil && d.Close.Symbol != "" && !d.Close.Date.IsZero() && d.Close.Price > 0
	case Acknowledged, Reopened:
		return d.Close == nil && d.Doubt != nil && d.Doubt.ID != ""
	}
	return false
}

// subject is what a decision is about. The last decision on a subject is the one that counts.
type subject struct {
	symbol string
	date   market.Date
	doubt  string
}

func (d Decision) subject() subject {
	if d.Close != nil {
		return subject{symbol: d.Close.Symbol, date: d.Close.Date}
	}
	return subject{doubt: d.Doubt.ID}
}

// Decisions returns every decision, oldest first, those that were taken back too.
func (l *Ledger) Decisions() ([]Decision, error) {
	all, err := readDecisions(l.db)
	return all, l.explain(err)
}

// selectDecisions has the condition of the index chain_decisions, to the letter. No user's text can match it, as JSON escapes quotes.
const selectDecisions = `SELECT seq, hash, entry, coalesce((SELECT n.entry FROM chain n WHERE n.seq = c.seq + 1), '')
	FROM chain c WHERE instr(entry, '"run":') = 0 ORDER BY seq`

// readDecisions reads the chain itself, and checks each entry against its hash and the entry after it, since prices rest on them.
func readDecisions(db querier) ([]Decision, error) {
	type linked struct {
		link
		next string
	}
	rows, err := collect(db, func(r *linked) []any { return []any{&r.seq, &r.hash, &r.text, &r.next} }, selectDecisions)
	if err != nil {
		return nil, err
	}
	all := make([]Decision, len(rows))
	for i, r := range rows {
		var e, next entry
		sound := HashOf([]byte(r.text)) == r.hash && json.Unmarshal([]byte(r.text), &e) == nil && e.Seq == r.seq
		followed := r.next == "" || json.Unmarshal([]byte(r.next), &next) == nil && next.Prev == r.hash
		all[i] = e.decision()
		if !sound || !followed || !all[i].wellFormed() {
			return nil, damaged("entry %d of the chain is not as it was recorded (see `pannier verify`)", r.seq)
		}
	}
	return all, nil
}

// InForce returns the decisions of one kind that no later one has replaced or taken back, oldest first.
func InForce(decisions []Decision, kind DecisionKind) []Decision {
	last := map[subject]Decision{}
	for _, d := range decisions {
		last[d.subject()] = d
	}
	maps.DeleteFunc(last, func(_ subject, d Decision) bool { return d.Kind != kind })
	return slices.SortedFunc(maps.Values(last), func(a, b Decision) int { return cmp.Compare(a.Seq, b.Seq) })
}

// Corrections returns the corrections in force, by symbol and date.
func (l *Ledger) Corrections() ([]record.Correction, error) {
	decisions, err := l.Decisions()
	var all []record.Correction
	for _, d := range InForce(decisions, Corrected) {
		all = append(all, record.Correction{Symbol: d.Close.Symbol, Date: d.Close.Date, Price: d.Close.Price, Signature: d.Signature})
	}
	slices.SortFunc(all, func(a, b record.Correction) int {
		return cmp.Or(cmp.Compare(a.Symbol, b.Symbol), cmp.Compare(a.Date, b.Date))
	})
	return all, err
}

// Acknowledgements returns the acknowledgements in force, by the id of their doubt.
func (l *Ledger) Acknowledgements() ([]record.Acknowledgement, error) {
	decisions, err := l.Decisions()
	var all []record.Acknowledgement
	for _, d := range InForce(decisions, Acknowledged) {
		all = append(all, record.Acknowledgement{Doubt: d.Doubt.ID, Signature: d.Signature})
	}
	slices.SortFunc(all, func(a, b record.Acknowledgement) int { return cmp.Compare(a.Doubt, b.Doubt) })
	return all, err
}
