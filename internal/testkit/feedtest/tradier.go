package feedtest

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// writeList sends a list as Tradier does: one item without brackets, and none as null.
func writeList[T any](w http.ResponseWriter, outer, inner string, items []T) {
	body := object{outer: nil}
	if len(items) == 1 {
		body[outer] = object{inner: items[0]}
	} else if len(items) > 1 {
		body[outer] = object{inner: items}
	}
	_ = json.NewEncoder(w).Encode(body)
}

func (s *Server) writeTradier(w http.ResponseWriter, req Request) {
	if req.Header.Get("Authorization") != "Bearer "+Token {
		Reply(http.StatusUnauthorized, "Invalid Access Token")(w, nil, nil)
		return
	}
	c := s.chains[req.Symbol]
	var items []object
	switch req.Route {
	case TradierExpiries:
		var dates []market.Date
		for _, q := range c.Quotes {
			dates = append(dates, q.Expiry)
		}
		slices.Sort(dates)
		writeList(w, "expirations", "date", slices.Compact(dates))
	case TradierQuotes:
		quote := object{"symbol": c.Symbol, "type": "stock", "last": c.Spot, "close": c.Spot, "trade_date": 1000 * at(c.Date, 19, 0)}
		if c.Index {
			quote["type"] = "index"
		}
		writeList(w, "quotes", "quote", []object{quote})
	case TradierChains:
		for _, q := range c.Quotes {
			if q.Expiry.String() == req.Query.Get("expiration") {
				items = append(items, tradierOption(c, q))
			}
		}
		writeList(w, "options", "option", items)
	default:
		h := s.histories[req.Symbol]
		for _, bar := range h.Closes {
			if day := bar.Date.String(); day >= req.Query.Get("start") && day <= req.Query.Get("end") {
				items = append(items, object{"date": day, "open": "NaN", "close": cmp.Or(restate(h, bar.Date, bar.Traded), bar.Adjusted)})
			}
		}
		writeList(w, "history", "day", items)
	}
}

func tradierOption(c market.Chain, q market.Quote) object {
	o := object{
		"symbol": contractOf(c.Symbol, q)["contractSymbol"], "type": "option", "underlying": c.Symbol, "root_symbol": cmp.Or(q.Root, c.Symbol),
		"option_type": q.Right, "expiration_date": q.Expiry, "strike": q.Strike, "contract_size": 100,
		"bid": q.Bid, "ask": q.Ask, "bid_date": 1000 * at(c.Date, 15, 59), "ask_date": 1000 * at(c.Date, 15, 59),
		"last": q.Last, "close": nil, "volume": q.Volume, "open_interest": q.OpenInterest, "trade_date": 0,
	}
	if !q.LastTrade.IsZero() {
		o["trade_date"] = 1000 * at(q.LastTrade, 15, 0)
	}
	return o
}
