package queue

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"reflect"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// A request is one job: trades, batches of one trade's paths, or policies. Both ends are one build, so its form is free to change.
type request struct {
	// Markets is the hash of a list of sharedMarkets: the base case, then the scenarios. The tasks here hold no market.
	Markets string
	Trades  *valuation.Task
	// Known holds the sums of the first rounds of the only trade's simulation.
	Known []sums
	// Batches asks for these sums of the only trade, in place of its outcome.
	Batches   []sim.Batch
	Policies  *policy.Task
	Projected *projected.Task
}

// A reply answers a request.
type reply struct {
	Failure  string
	Trades   []tradeReply
	Sums     sums
	Policies *policy.Outcome
	// Projected is nearly all numbers, and has no pointer, so it travels beside the JSON.
	Projected *projected.Outcome `json:"-"`
}

// A tradeReply is an outcome, or a round of the trade's simulation that is too large for one job.
type tradeReply struct {
	Outcome *valuation.Outcome
	// Known holds the rounds before the large one.
	Known   []sums
	Batches []sim.Batch
	Seconds float64
}

// sums are those of some batches.
type sums [][]float64

// A message has columns of numbers that travel as bits. That is many times faster than JSON, and carries an overflow too.
type message interface{ columns() []*[]float64 }

func columnsOf(rounds ...sums) (columns []*[]float64) {
	for _, round := range rounds {
		for i := range round {
			columns = append(columns, &round[i])
		}
	}
	return columns
}

// MarshalJSON gives only the shape, since the numbers are among the message's columns.
func (s sums) MarshalJSON() ([]byte, error) { return json.Marshal(make([][]float64, len(s))) }

func (r *request) columns() []*[]float64 {
	if r.Policies != nil {
		return []*[]float64{&r.Policies.Policies.Values, &r.Policies.Policies.Guarantees}
	}
	return columnsOf(r.Known...)
}

func (r *reply) columns() []*[]float64 {
	columns := columnsOf(r.Sums)
	for _, t := range r.Trades {
		columns = append(columns, columnsOf(t.Known...)...)
	}
	if p := r.Policies; p != nil {
		columns = append(columns, &p.Underlyings)
		for i := range p.Prices {
			columns = append(columns, &p.Prices[i].Values, &p.Prices[i].Errors)
		}
	}
	return columns
}

// envelope is a message as it is stored, before compression. Gob alone would not do: it drops a pointer to zero.
type envelope struct {
	JSON      []byte
	Columns   [][]float64
	Projected *projected.Outcome
}

// The options are fixed, so neither can fail.
var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		w, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest))
		return w
	})
	expander = sync.OnceValue(func() *zstd.Decoder {
		r, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecoderMaxMemory(4<<30))
		return r
	})
)

// encode takes the columns out of m, which must own the fields that hold them, and returns m's bytes.
func encode(m message) (_ []byte, err error) {
	var e envelope
	if r, ok := m.(*reply); ok {
		e.Projected = r.Projected
	}
	for _, column := range m.columns() {
		e.Columns, *column = append(e.Columns, *column), nil
	}
	if e.JSON, err = json.Marshal(m); err != nil {
		return nil, err
	}
	var b bytes.Buffer
	err = gob.NewEncoder(&b).Encode(e)
	return compressor().EncodeAll(b.Bytes(), nil), err
}

func decode(data []byte, m message) (err error) {
	var e envelope
	if data, err = expander().DecodeAll(data, nil); err == nil {
		err = gob.NewDecoder(bytes.NewReader(data)).Decode(&e)
	}
	if err == nil {
		err = json.Unmarshal(e.JSON, m)
	}
	columns := m.columns()
	if err == nil && len(columns) != len(e.Columns) {
		err = fmt.Errorf("it has %d columns for %d", len(e.Columns), len(columns))
	}
	if err != nil {
		return fmt.Errorf("a payload in the queue is damaged: %w", err)
	}
	for i, column := range columns {
		*column = e.Columns[i]
	}
	if r, ok := m.(*reply); ok {
		r.Projected = e.Projected
	}
	return nil
}

// A sharedMarket is a market whose past, the bulk of it, is replaced by the hashes of parts, by symbol.
type sharedMarket struct {
	Market          resolve.Market
	Histories, Seen map[string]string
	// Only and SameHistories are those of a [valuation.Scenario] and a [policy.TaskMarket].
	Only          string
	SameHistories bool
}

// parts are compressed JSON by its hash. A run sends each once, however many jobs use it.
type parts map[string][]byte

func (p parts) add(value any) (hash string, err error) {
	data, err := json.Marshal(value)
	hash = digest(data)
	p[hash] = compressor().EncodeAll(data, nil)
	return hash, err
}

// A packer makes parts, and remembers each symbol's so as not to encode them for every scenario.
type packer struct {
	mu   sync.Mutex
	last map[packed]remembered
	// family is the key of the last family of projected policies, and ofFamily packs its markets, which are too many to pack for each job.
	family   string
	ofFamily func() (setting, error)
}

type packed struct {
	symbol string
	kind   reflect.Type
}

type remembered struct {
	value any
	hash  string
	data  []byte
}

// A setting is the markets of a job, and all the parts that they are made of.
type setting struct {
	hash  string
	parts parts
}

// packFor is pack for the markets of a request.
func (p *packer) packFor(r *request, markets []sharedMarket) (setting, error) {
	if r.Projected == nil {
		return p.pack(markets)
	}
	p.mu.Lock()
	if key := r.Projected.Family.Key; key != p.family {
		p.family, p.ofFamily = key, sync.OnceValues(func() (setting, error) { return p.pack(markets) })
	}
	packed := p.ofFamily
	p.mu.Unlock()
	return packed()
}

func (p *packer) pack(markets []sharedMarket) (s setting, err error) {
	s.parts = parts{}
	for i := range markets {
		m := &markets[i]
		if m.Histories, err = share(p, s.parts, m.Market.Histories); err != nil {
			return s, err
		}
		if m.Seen, err = share(p, s.parts, m.Market.Seen.Closes); err != nil {
			return s, err
		}
		m.Market.Histories, m.Market.Seen.Closes = nil, nil
	}
	s.hash, err = s.parts.add(markets)
	return s, err
}

func share[T market.History | []resolve.Close](p *packer, into parts, bySymbol map[string]T) (map[string]string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	hashes := make(map[string]string, len(bySymbol))
	for symbol, value := range bySymbol {
		key := packed{symbol, reflect.TypeFor[T]()}
		if !reflect.DeepEqual(p.last[key].value, any(value)) { // quick where the slices are the same ones
			hash, err := into.add(value)
			if err != nil {
				return nil, err
			}
			p.last[key] = remembered{value, hash, into[hash]}
		}
		last := p.last[key]
		hashes[symbol], into[last.hash] = last.hash, last.data
	}
	return hashes, nil
}

// A shelf keeps a worker's decoded parts from one job to the next.
type shelf struct {
	mu     sync.Mutex
	byHash map[string]any
	bytes  int
}

const shelfBytes = 128 << 20

// unpack returns the markets with the given hash, whole. It calls load for each part that it does not have.
func (s *shelf) unpack(hash string, load func(hash string) ([]byte, error)) ([]sharedMarket, error) {
	shared, err := take[[]sharedMarket](s, hash, load)
	markets := make([]sharedMarket, len(shared))
	for i, m := range shared {
		if m.Market.Histories, err = takeEach[market.History](s, m.Histories, load); err != nil {
			return nil, err
		}
		if m.Market.Seen.Closes, err = takeEach[[]resolve.Close](s, m.Seen, load); err != nil {
			return nil, err
		}
		markets[i] = m
	}
	return markets, err
}

func takeEach[T any](s *shelf, hashes map[string]string, load func(string) ([]byte, error)) (bySymbol map[string]T, err error) {
	bySymbol = make(map[string]T, len(hashes))
	for symbol, hash := range hashes {
		if bySymbol[symbol], err = take[T](s, hash, load); err != nil {
			return nil, err
		}
	}
	return bySymbol, nil
}

func take[T any](s *shelf, hash string, load func(string) ([]byte, error)) (T, error) {
	s.mu.Lock()
	value, ok := s.byHash[hash].(T)
	s.mu.Unlock()
	if ok {
		return value, nil
	}
	data, err := load(hash)
	if err != nil {
		return value, err
	}
	if data, err = expander().DecodeAll(data, nil); err != nil || digest(data) != hash {
		return value, fmt.Errorf("part %.12s in the queue is damaged", hash)
	}
	if err := json.Unmarshal(data, &value); err != nil {
		return value, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.bytes += len(data); s.byHash == nil || s.bytes > shelfBytes {
		s.byHash, s.bytes = map[string]any{}, len(data)
	}
	s.byHash[hash] = value
	return value, nil
}
