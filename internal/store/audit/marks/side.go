package marks

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/width"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/price"
)

// position is one contract on both sides. A million are held at once, so it is small.
type position struct {
	id, note string
	// terms is never nil. Policies share theirs.
	terms                   *terms
	quantity, price, stdErr float64
	theirs                  holding
	line                    int32
	// inRun is set if the run's side has it, and marked if the file gave it a figure.
	inRun, priced, ended, marked, bad bool
	// mendedBy has a bit for each of the readings under which it would be within.
	mendedBy uint16
	status   uint8 // an index into Statuses
}

// terms are those that say how a trade is quoted.
type terms struct {
	Product  price.Product `json:"product"`
	OCC      string        `json:"occ"`
	Notional float64       `json:"notional"`
	Strike   float64       `json:"strike"`

	multiplier float64
	// currency is empty for the run's, and rate is the price of one unit of it.
	currency string
	rate     float64
}

var plainTerms = &terms{rate: 1}

func (t *terms) isQuotedInPercent() bool { return t.Notional != 0 && t.Product != product.Cash }

func (p *position) ours() float64 { return p.terms.rate * float64(p.quantity*p.price) }

func positionOf(r record.Result) (position, error) {
	p := position{id: r.ID, note: r.Error, terms: plainTerms, quantity: r.Quantity, inRun: true, priced: r.Valuation != nil}
	if len(r.Trace) > 0 {
		trace := struct{ Terms *terms }{&terms{rate: 1}}
		if err := json.Unmarshal(r.Trace, &trace); err != nil || trace.Terms == nil {
			return p, fmt.Errorf("the terms of %s cannot be read: see `pannier verify`", r.ID)
		}
		p.terms = trace.Terms
	}
	if !p.priced {
		return p, nil
	}
	if r.Currency != "" || r.Multiplier != 0 {
		own := *p.terms
		own.multiplier, own.currency, own.rate = r.Multiplier, r.Currency, r.InRunCurrency(1)
		p.terms = &own
	}
	p.price, p.ended = r.Price, r.State != "" && r.Price == 0
	if r.StdErr != nil {
		p.stdErr = math.Abs(r.InRunCurrency(r.Quantity * *r.StdErr))
	}
	return p, nil
}

// side holds the run's contracts, and then the rows of the file that name none.
type side struct {
	positions []position
	byID      map[string]int32
	// byLooseID is made when it is first needed. It holds -1 for a form that several contracts share.
	byLooseID map[string]int32
	// unselected holds the trades that the tags leave out.
	unselected map[string]record.Tags
}

func readSide(run *ledger.Run, tags []string) (*side, error) {
	selection, err := parseTags(tags)
	if err != nil {
		return nil, err
	}
	s := &side{byID: map[string]int32{}, unselected: map[string]record.Tags{}}
	if len(tags) == 0 {
		s.positions = make([]position, 0, min(int64(run.Count()), limit.Rows.Max))
	}
	seen := map[string]bool{}
	for r, err := range run.All() {
		if err != nil {
			return nil, err
		}
		if !selection.has(r.Tags) {
			if r.Line == 0 {
				s.unselected[r.ID] = r.Tags
			}
			if len(s.positions) == 0 && len(seen) < int(limit.PolicyGroups.Max) {
				for key, value := range r.Tags {
					seen[key+"="+value] = true
				}
			}
			continue
		}
		p, err := positionOf(r)
		if err == nil {
			_, err = s.add(p)
		}
		if err != nil {
			return nil, fmt.Errorf("run %s: %w", run.ID, err)
		}
	}
	if len(s.positions) > 0 || len(tags) == 0 {
		return s, nil
	}
	has := "it has no tags"
	if len(seen) > 0 {
		has = "it has " + table.List(slices.Sorted(maps.Keys(seen)))
	}
	return nil, fault.Invalid(fmt.Errorf("no contract of run %s has the tags %s: correct --tag; %s", run.ID, table.List(tags), has))
}

// add appends a position. Of those that share an id, the first is the one that is found.
func (s *side) add(p position) (*position, error) {
	if err := limit.Rows.Check(int64(len(s.positions) + 1)); err != nil {
		return nil, fault.Invalid(fmt.Errorf("the comparison is %w, as with --tag", err))
	}
	if _, again := s.byID[p.id]; !again && p.id != "" {
		s.byID[p.id] = int32(len(s.positions))
	}
	s.positions = append(s.positions, p)
	return &s.positions[len(s.positions)-1], nil
}

// find returns the position that an id of the file stands for, or nil.
func (s *side) find(id string) *position {
	if i, ok := s.byID[id]; ok {
		return &s.positions[i]
	}
	if _, isOthers := s.unselected[id]; isOthers || id == "" {
		return nil
	}
	if s.byLooseID == nil {
		s.indexLoosely()
	}
	if i, ok := s.byLooseID[looseID(id)]; ok && i >= 0 {
		return &s.positions[i]
	}
	return nil
}

func (s *side) indexLoosely() {
	s.byLooseID = map[string]int32{}
	for i, p := range s.positions {
		for _, id := range []string{p.id, p.terms.OCC} {
			if id == "" || !p.inRun {
				continue
			}
			key := looseID(id)
			if other, taken := s.byLooseID[key]; taken && int(other) != i {
				s.byLooseID[key] = -1
			} else {
				s.byLooseID[key] = int32(i)
			}
		}
	}
}

// looseID undoes what other systems do to an id: another case or width, an apostrophe or zeros before it, another form of an OCC symbol.
func looseID(id string) string {
	if quote, isListed := occ.Parse(id); isListed {
		return quote.Contract
	}
	return strings.ToUpper(strings.TrimLeft(width.Fold.String(id), "'0"))
}

// selection holds the values that are wanted of each tag.
type selection map[string][]string

func parseTags(tags []string) (selection, error) {
	s := selection{}
	for _, tag := range tags {
		key, value, ok := strings.Cut(tag, "=")
		if key = strings.TrimSpace(key); !ok || key == "" {
			return nil, fault.Invalid(fmt.Errorf("--tag: %q is not KEY=VALUE, such as counterparty=Acme", tag))
		}
		s[key] = append(s[key], strings.TrimSpace(value))
	}
	return s, nil
}

func (s selection) has(tags record.Tags) bool {
	for key, values := range s {
		if !slices.ContainsFunc(values, func(value string) bool { return strings.EqualFold(value, tags[key]) }) {
			return false
		}
	}
	return true
}
