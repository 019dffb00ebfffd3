package resolve

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

// Source says where a fixing or a close came from.
type Source string

// The sources.
const (
	Stated        Source = "stated"         // past_fixings
	Corrected     Source = "corrected"      // a correction on the ledger's chain
	TradedClose   Source = "close"          // the close as traded
	AdjustedClose Source = "adjusted-close" // a close restated for dividends
	Accrued       Source = "accrued"        // the spot less the short rate since, for a bond fund without closes
	Spot          Source = "spot"           // the day's spot, until its close is known
	HeldSpot      Source = "held-spot"      // a scenario's spot, on a day still to come
)

// firmness orders the sources from the one to trust most.
var firmness = []Source{Stated, Corrected, TradedClose, AdjustedClose, Accrued, Spot, HeldSpot}

func lessFirm(a, b Source) Source {
	if slices.Index(firmness, b) > slices.Index(firmness, a) {
		return b
	}
	return a
}

// Close is the price of one share, as it then was, or of one unit of a currency, that a fixing rests on.
type Close struct {
	Symbol string      `json:"symbol"`
	Date   market.Date `json:"date"`
	Price  float64     `json:"price"`
	Source Source      `json:"source"`
	// SeenOn is the valuation date of the run that first saw it. The first release did not keep that.
	SeenOn market.Date `json:"seen_on,omitzero"`
	// Raw is the figure as the source gave it, if splits were undone to give Price.
	Raw float64 `json:"raw,omitempty"`
	// RestatedFor is then the day of the last of those splits.
	RestatedFor market.Date `json:"restated_for,omitzero"`
}

func (c Close) raw() float64 { return cmp.Or(c.Raw, c.Price) }

// Seen is what a run hands on to the next.
type Seen struct {
	// Closes holds the closes used as fixings, as first seen: by symbol, oldest first.
	Closes map[string][]Close `json:"closes,omitempty"`
	// Bookings is by id, for the trades whose terms do not say when their units were held.
	Bookings map[string]Booking `json:"bookings,omitempty"`
	// Sightings is by symbol. The next run checks its data against them.
	Sightings map[string][]reconcile.Sighting `json:"sightings,omitempty"`
	// ShortRates has the keys of [Market.ShortRates]. They serve for the days before the first that a later run lists.
	ShortRates map[string][]ShortRate `json:"short_rates,omitempty"`
}

// Booking is the first day on which a trade was seen with these units. Later splits restate them.
type Booking struct {
	Date  market.Date  `json:"date"`
	Units book.Amounts `json:"units"`
}

// booked returns the first day on which t was seen with its present units, or zero.
func (s Seen) booked(t book.Trade) market.Date {
	if b := s.Bookings[t.ID]; maps.Equal(b.Units, t.Booked()) {
		return b.Date
	}
	return 0
}

func findClose(closes []Close, d market.Date) (int, bool) {
	return slices.BinarySearchFunc(closes, d, func(c Close, d market.Date) int { return cmp.Compare(c.Date, d) })
}

// Keeper gathers what a run has seen, on top of what earlier runs saw. It is not safe for concurrent use.
type Keeper struct {
	date market.Date
	seen Seen
}

// NewKeeper starts from a copy of m.Seen.
func NewKeeper(m Market) *Keeper {
	k := &Keeper{m.spotDate(), Seen{Closes: map[string][]Close{}, Bookings: map[string]Booking{}, ShortRates: m.shortRatesSeen()}}
	maps.Copy(k.seen.Bookings, m.Seen.Bookings)
	for symbol, closes := range m.Seen.Closes {
		k.seen.Closes[symbol] = slices.Clone(closes)
	}
	return k
}

// Add keeps what resolving t relied on. Call it for each trade, with a zero Resolved for one that failed.
func (k *Keeper) Add(t book.Trade, r Resolved) {
	for _, c := range r.Closes {
		if c.Source == Corrected {
			continue // so that what was seen stands again if the correction is withdrawn
		}
		closes := k.seen.Closes[c.Symbol]
		if i, ok := findClose(closes, c.Date); ok {
			closes[i] = c // the same sighting, unless it was a spot or is contradicted
		} else {
			k.seen.Closes[c.Symbol] = slices.Insert(closes, i, c)
		}
	}
	if len(t.Booked()) > 0 && (t.Start.IsZero() || t.Start > k.date) && k.seen.booked(t).IsZero() {
		k.seen.Bookings[t.ID] = Booking{k.date, t.Booked()}
	}
}

// Seen returns what to store, and to put in the next run's Market.
func (k *Keeper) Seen() Seen { return k.seen }
