package feedtest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pannier-go/pannier/market"
)

type object = map[string]any

const zone = "America/New_York"

func writeResult(w http.ResponseWriter, key string, results ...object) {
	_ = json.NewEncoder(w).Encode(object{key: object{"result": append([]object{}, results...), "error": nil}})
}

// at returns the Unix time of an hour and minute in New York.
func at(d market.Date, hour, minute int) int64 {
	newYork, _ := time.LoadLocation(zone) // package fetch embeds it
	year, month, day := d.Time().Date()
	return time.Date(year, month, day, hour, minute, 0, 0, newYork).Unix()
}

func quoteOf(c market.Chain) object {
	q := object{"symbol": c.Symbol, "quoteType": "EQUITY", "currency": cmp.Or(c.Currency, "USD"), "exchangeTimezoneName": zone, "regularMarketTime": at(c.Date, 16, 0)}
	if c.Spot > 0 {
		q["regularMarketPrice"] = c.Spot
	}
	if c.Index {
		q["quoteType"] = "INDEX"
	}
	return q
}

func (s *Server) writeQuote(w http.ResponseWriter, req Request) {
	var results []object
	for symbol := range strings.SplitSeq(req.Symbol, ",") {
		if c, ok := s.chains[symbol]; ok {
			results = append(results, quoteOf(c))
		}
	}
	writeResult(w, "quoteResponse", results...)
}

// writeOptions sends one expiry: the one asked for, even if it is not listed, or the nearest.
func (s *Server) writeOptions(w http.ResponseWriter, req Request) {
	c, ok := s.chains[req.Symbol]
	if !ok {
		writeResult(w, "optionChain")
		return
	}
	stamps := []int64{}
	for _, q := range c.Quotes {
		stamps = append(stamps, q.Expiry.Time().Unix())
	}
	slices.Sort(stamps)
	stamps = slices.Compact(stamps)
	expiries := []object{}
	if len(stamps) > 0 {
		stamp, err := strconv.ParseInt(req.Query.Get("date"), 10, 64)
		if err != nil || stamp < 0 {
			stamp = stamps[0]
		}
		sides := map[market.Right][]object{market.Call: {}, market.Put: {}}
		for _, q := range c.Quotes {
			if q.Expiry.Time().Unix() == stamp {
				sides[q.Right] = append(sides[q.Right], contractOf(c.Symbol, q))
			}
		}
		expiries = append(expiries, object{"expirationDate": stamp, "calls": sides[market.Call], "puts": sides[market.Put]})
	}
	writeResult(w, "optionChain", object{"underlyingSymbol": c.Symbol, "expirationDates": stamps, "quote": quoteOf(c), "options": expiries})
}

func contractOf(symbol string, q market.Quote) object {
	root := cmp.Or(q.Root, strings.NewReplacer("^", "", "-", "").Replace(symbol))
	occ := fmt.Sprintf("%s%s%s%08.0f", root, q.Expiry.Time().Format("060102"), strings.ToUpper(string(q.Right[:1])), q.Strike*1000)
	c := object{
		"contractSymbol": cmp.Or(q.Contract, occ), "contractSize": "REGULAR", "expiration": q.Expiry.Time().Unix(),
		"strike": q.Strike, "bid": q.Bid, "ask": q.Ask, "lastPrice": q.Last, "openInterest": q.OpenInterest, "impliedVolatility": 0.00001,
	}
	if q.Volume > 0 {
		c["volume"] = q.Volume
	}
	if !q.LastTrade.IsZero() {
		c["lastTradeDate"] = at(q.LastTrade, 15, 0)
	}
	return c
}

// restate returns an amount of day d for each share after all of h's splits.
func restate(h market.History, d market.Date, amount float64) float64 {
	for _, split := range h.Splits {
		if split.Date > d {
			amount /= split.Ratio
		}
	}
	return amount
}

func (s *Server) writeChart(w http.ResponseWriter, r *http.Request, req Request) {
	h, ok := s.histories[req.Symbol]
	from, _ := strconv.ParseInt(req.Query.Get("period1"), 10, 64)
	to, _ := strconv.ParseInt(req.Query.Get("period2"), 10, 64)
	if !ok || len(h.Closes) == 0 {
		NotFound(w, r, nil)
		return
	}
	open := func(d market.Date) (stamp int64, asked bool) {
		stamp = at(d, 9, 30)
		return stamp, stamp >= from && stamp < to
	}
	var stamps []int64
	var closes, adjusted []float64
	latest := h.Closes[0].Date
	for _, c := range h.Closes {
		if stamp, asked := open(c.Date); asked {
			stamps, latest = append(stamps, stamp), c.Date
			closes = append(closes, cmp.Or(restate(h, c.Date, c.Traded), c.Adjusted))
			adjusted = append(adjusted, cmp.Or(c.Adjusted, restate(h, c.Date, c.Traded)))
		}
	}
	splits, dividends := object{}, object{}
	for _, split := range h.Splits {
		if stamp, asked := open(split.Date); asked {
			splits[fmt.Sprint(stamp)] = object{"date": stamp, "numerator": split.Ratio, "denominator": 1}
		}
	}
	for _, d := range h.Dividends {
		if stamp, asked := open(d.Date); asked {
			dividends[fmt.Sprint(stamp)] = object{"date": stamp, "amount": restate(h, d.Date, d.Amount)}
		}
	}
	chart := object{
		"meta":       object{"symbol": h.Symbol, "currency": cmp.Or(h.Currency, "USD"), "exchangeTimezoneName": zone, "dataGranularity": "1d", "regularMarketTime": at(latest, 16, 0)},
		"indicators": object{"quote": []object{{}}, "adjclose": []object{{}}},
	}
	if len(stamps) > 0 {
		chart["timestamp"], chart["indicators"] = stamps, object{"quote": []object{{"close": closes}}, "adjclose": []object{{"adjclose": adjusted}}}
	}
	if req.Query.Get("events") != "" {
		chart["events"] = object{"splits": splits, "dividends": dividends}
	}
	writeResult(w, "chart", chart)
}

// writeYields sends a year's rows, newest first, and nothing at all for a year without any.
func (s *Server) writeYields(w http.ResponseWriter, year string) {
	dates := slices.DeleteFunc(slices.Sorted(maps.Keys(s.yields)), func(d market.Date) bool { return d.String()[:4] != year })
	if len(dates) == 0 {
		return
	}
	var maturities []float64
	for _, d := range dates {
		for _, p := range s.yields[d].Points {
			maturities = append(maturities, p.Maturity)
		}
	}
	slices.Sort(maturities)
	maturities = slices.Compact(maturities)
	fmt.Fprint(w, "Date")
	for _, m := range maturities {
		if m == math.Trunc(m) {
			fmt.Fprintf(w, `,"%v Yr"`, m)
		} else {
			fmt.Fprintf(w, `,"%v Mo"`, math.Round(24*m)/2)
		}
	}
	for _, d := range slices.Backward(dates) {
		fmt.Fprint(w, "\n", d.Time().Format("01/02/2006"))
		for _, m := range maturities {
			fmt.Fprint(w, ",")
			if i := slices.IndexFunc(s.yields[d].Points, func(p market.RatePoint) bool { return p.Maturity == m }); i >= 0 {
				fmt.Fprintf(w, "%.12g", 100*s.yields[d].Points[i].Rate)
			}
		}
	}
	fmt.Fprintln(w)
}

// writeECB sends a row for each series and day asked for, and nothing at all if there is none.
func (s *Server) writeECB(w http.ResponseWriter, req Request) {
	header := "KEY,FREQ,REF_AREA,CURRENCY,PROVIDER_FM,INSTRUMENT_FM,PROVIDER_FM_ID,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\r\n"
	for series := range strings.SplitSeq(strings.TrimPrefix(req.Symbol, "B.U2.EUR.4F.G_N_A.SV_C_YM."), "+") {
		for _, d := range slices.Sorted(maps.Keys(s.yields)) {
			if d.String() < req.Query.Get("startPeriod") || d.String() > req.Query.Get("endPeriod") {
				continue
			}
			for _, p := range s.yields[d].Points {
				if series == fmt.Sprintf("SR_%vY", p.Maturity) || series == fmt.Sprintf("SR_%vM", 12*p.Maturity) {
					fmt.Fprintf(w, "%sYC.B.U2.EUR.4F.G_N_A.SV_C_YM.%s,B,U2,EUR,4F,G_N_A,SV_C_YM,%[2]s,%s,%.12g\r\n",
						header, series, d, 100*p.Rate)
					header = ""
				}
			}
		}
	}
}

// writeExchangeRates answers a key such as D.GBP+USD.EUR.SP00.A.
func (s *Server) writeExchangeRates(w http.ResponseWriter, req Request) {
	header := "KEY,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX,TIME_PERIOD,OBS_VALUE\r\n"
	for code := range strings.SplitSeq(strings.TrimSuffix(strings.TrimPrefix(req.Symbol, "D."), ".EUR.SP00.A"), "+") {
		for _, d := range slices.Sorted(maps.Keys(s.perEuro[code])) {
			if d.String() >= req.Query.Get("startPeriod") && d.String() <= req.Query.Get("endPeriod") {
				fmt.Fprintf(w, "%sEXR.D.%s.EUR.SP00.A,D,%[2]s,EUR,SP00,A,%s,%v\r\n", header, code, d, s.perEuro[code][d])
				header = ""
			}
		}
	}
}
