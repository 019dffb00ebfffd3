package fetch

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// chainRecords returns the options in JSON text as CSV.
func chainRecords(name string, text []byte, valuation market.Date, o Options) ([]byte, error) {
	kind := quoteRecords{newVocabulary(chainFields, o.table().Columns), valuation}
	return readRecords(name, text, kind, "a bid, and a strike or a contract")
}

// closeRecords returns the closes in JSON text as CSV.
func closeRecords(name string, text []byte, o Options) ([]byte, error) {
	return readRecords(name, text, priceRecords{newVocabulary(historyFields, o.table().Columns)}, "a date and a close")
}

// quoteRecords finds options' quotes.
type quoteRecords struct {
	words     vocabulary
	valuation market.Date
}

// savedKeys name the time at which a document was saved, folded.
var savedKeys = []string{"updated", "updatedat", "lastupdated", "fetchedat", "downloadedat", "retrievedat", "generatedat", "timestamp"}

func (k quoteRecords) rename(parent, key string) string {
	folded := table.Fold(parent)
	_, isSide := parseRight(parent)
	switch {
	case parent == "":
		return key
	case isSide || strings.HasPrefix(folded, "prev"):
		return ""
	case strings.HasPrefix(folded, "underlying") || folded == "stock":
		// The underlying's bid, ask and time are not the option's.
		if meaning := k.words.key("underlying" + key); meaning == "spot" || meaning == "ticker" {
			return "underlying_" + key
		}
		return ""
	case key == "bp" || key == "ap": // Alpaca's
		return map[string]string{"bp": "bid", "ap": "ask"}[key]
	case k.words.key(parent+key) != "":
		return parent + "_" + key
	case k.words.key(key) == "" && !slices.Contains(savedKeys, table.Fold(key)):
		return ""
	case k.words.key(key) == "date" && strings.Contains(folded, "trade"):
		return ""
	}
	return key
}

func (k quoteRecords) shared(own []cell) []cell {
	var said []cell
	say := func(key, text string) {
		if text != "" {
			said = append(said, cell{key, text})
		}
	}
	symbol := cmp.Or(k.words.best(own, "ticker"), k.words.best(own, "symbol"))
	if _, isContract := parseContract(symbol); isContract {
		say("contract", symbol)
	} else {
		say("ticker", symbol)
	}
	for _, key := range []string{"underlying", "spot", "currency", "expiry", "strike", "last_trade"} {
		say(key, k.words.best(own, key))
	}
	if _, ok := parseRight(k.words.best(own, "right")); ok {
		say("right", k.words.best(own, "right"))
	}
	isSaved := func(c cell) bool { return slices.Contains(savedKeys, table.Fold(c.heading)) }
	date := k.words.best(slices.DeleteFunc(slices.Clone(own), isSaved), "date")
	if i := slices.IndexFunc(own, isSaved); date == "" && i >= 0 {
		date = k.session(own[i].text)
	}
	say("date", date)
	return said
}

// session returns the day of the quotes in a document that was saved at a stated time, or "".
func (k quoteRecords) session(saved string) string {
	at, err := time.Parse(time.RFC3339, strings.Replace(saved, " ", "T", 1))
	if err != nil {
		day, ok := table.ParseDate(saved)
		if !ok {
			return ""
		}
		at = day.Time().Add(16 * time.Hour) // in New York's trading hours
	}
	// A time that is not on an American clock may be of a market that opens before New York's.
	const newYorkOffset = -4 * 60 * 60
	if _, offset := at.Zone(); offset > newYorkOffset && market.DateOf(at) == k.valuation {
		return k.valuation.String()
	}
	day, err := lastSession(at.In(newYork()))
	if err != nil {
		return ""
	}
	return day.String()
}

func (k quoteRecords) keyed(key string, around []cell) ([]cell, bool) {
	day, _, _ := strings.Cut(key, ":") // Schwab adds the days to run
	_, isDay := table.ParseDate(day)
	_, isContract := parseContract(key)
	right, isSide := parseRight(strings.TrimSuffix(key, "ExpDateMap"))
	switch {
	case isSide:
		return []cell{{"right", string(right)}}, true
	case isDay:
		return []cell{{"expiry", day}}, true
	case isContract:
		return []cell{{"contract", key}}, true
	case isPrice(key) && (strings.Contains(key, ".") || k.words.names(around, "expiry")):
		return []cell{{"strike", unambiguous(key)}}, true
	case isSymbolKey(key) && !k.words.names(around, "ticker"):
		return []cell{{"ticker", key}}, true
	}
	// What lies under these is part of a record, or of the underlying.
	folded := table.Fold(key)
	return nil, !strings.HasPrefix(folded, "underlying") && !slices.Contains([]string{"lastquote", "latestquote", "quote"}, folded)
}

func (k quoteRecords) record(own, around []cell) []cell {
	if !k.words.names(own, "bid", "ask", "call_bid", "put_bid", "expiry_group") {
		return nil
	}
	row := k.words.join(own, around)
	namesContract := func(c cell) bool {
		_, ok := parseContract(c.text)
		return ok
	}
	if !k.words.names(row, "strike", "contract", "expiry_group") && !slices.ContainsFunc(row, namesContract) {
		return nil
	}
	return row
}

func isSymbolKey(key string) bool { return namesSecurity(key) && !isPrice(key) }

// priceRecords finds daily closes.
type priceRecords struct{ words vocabulary }

func (k priceRecords) rename(parent, key string) string {
	switch meaning := k.words.key(key); {
	case parent == "" || meaning == "symbol" || meaning == "currency":
		return key
	case meaning == "close" && !strings.HasPrefix(table.Fold(parent), "prev") && !isSymbolKey(parent) && k.words.key(parent) == "":
		return key
	}
	return ""
}

func (k priceRecords) shared(own []cell) []cell {
	var said []cell
	for _, key := range []string{"symbol", "currency"} {
		if text := k.words.best(own, key); text != "" {
			said = append(said, cell{key, text})
		}
	}
	return said
}

// dayKey matches a key that is a date or a Unix time.
var dayKey = regexp.MustCompile(`^(\d{4}-\d\d-\d\d.*|\d{8}|\d{10}|\d{13})$`)

func (k priceRecords) keyed(key string, around []cell) ([]cell, bool) {
	switch meaning := k.words.key(key); {
	case dayKey.MatchString(key):
		return []cell{{"date", key}}, true
	case slices.Contains(eventKeys, meaning) || key == "events":
		return nil, false // their amounts are no closes
	case isSymbolKey(key) && !k.words.names(around, "symbol"):
		return []cell{{"symbol", key}}, true
	}
	return nil, true
}

func (k priceRecords) record(own, around []cell) []cell {
	own = slices.Clone(own)
	has := func(heading string) bool {
		return slices.ContainsFunc(own, func(c cell) bool { return c.heading == heading })
	}
	isBar, dated := has("t") && has("c"), k.words.names(own, "date")
	for i, c := range own {
		switch {
		case isBar: // Polygon's and Alpaca's
			own[i].heading = cmp.Or(map[string]string{"t": "date", "c": "close", "T": "symbol"}[c.heading], c.heading)
		case c.heading == "index" && !dated && dayKey.MatchString(c.text):
			own[i].heading = "date"
		}
	}
	own = slices.DeleteFunc(own, func(c cell) bool { return c.heading == "index" })
	row := k.words.join(own, around)
	isClose := func(c cell) bool {
		meaning := k.words.key(c.heading)
		return slices.Contains(priceKeys, meaning) || isPrice(c.text) && (isSymbolKey(c.heading) || joined.MatchString(c.heading))
	}
	if !k.words.names(row, "date") || !slices.ContainsFunc(own, isClose) {
		return nil
	}
	return row
}
