package fetch

import (
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
)

// field lists a column's headings, English then German, best first.
func field(key, names string) table.Field { return table.Field{Key: key, Names: strings.Fields(names)} }

func repeating(f table.Field) table.Field {
	f.Repeats = true
	return f
}

var (
	dateField     = field("date", "quote_date trade_date trading_date observation_date time_period as_of as_of_date valuation_date data_date price_date nav_date snapshot_date business_date datum handelstag kursdatum stichtag bewertungstag datetime timestamp day tag dt time zeit")
	symbolField   = field("symbol", "underlying_symbol ticker ticker_symbol act_symbol tic basiswert kuerzel tickersymbol")
	currencyField = field("currency", "ccy waehrung wahrung")
)

// A chain may hold calls and puts side by side, under the same headings or under those of sideFields.
var chainFields = slices.Concat([]table.Field{
	dateField, symbolField, currencyField,
	field("underlying", "stock"),
	field("root", "option_root"),
	repeating(field("contract", "contract_symbol option_symbol contract_name occ_symbol occ osi contract_id option kontrakt")),
	field("expiry", "expiration expiration_date expiry_date expire_date exp_date exdate exp expires maturity maturity_date verfall verfallstag verfallsdatum verfalldatum verfallstermin faelligkeit ablauf ablaufdatum"),
	field("right", "option_type call_put put_call cp cp_flag pc opt_type type side kind optionstyp optionsart typ art"),
	field("strike", "strike_price exercise_price basispreis ausuebungspreis basis"),
	field("spot", "underlying_price underlying_last spot_price stock_price underlying_close active_underlying_price basiswertkurs kurs_basiswert basiswert_kurs basiswertpreis kassakurs"),
	repeating(field("last_trade", "last_trade_date last_trade_time")),
}, sideFields(""), sideFields("call"), sideFields("put"))

// sideFields returns the columns of a quote: bid, or call_bid and C_BID.
func sideFields(side string) []table.Field {
	fields := []table.Field{
		field("bid", "bid_price best_bid geld geldkurs"),
		field("ask", "ask_price best_ask offer best_offer brief briefkurs"),
		field("last", "last_price last_sale last_trade_price letzter letzter_kurs zuletzt"),
		field("volume", "volumen umsatz"),
		field("open_interest", "oi open_int offene_kontrakte"),
	}
	for i, f := range fields {
		if side == "" {
			fields[i].Repeats = true
			continue
		}
		fields[i] = table.Field{Key: side + "_" + f.Key}
		for _, name := range append([]string{f.Key}, f.Names...) {
			fields[i].Names = append(fields[i].Names, side+name, side+"s"+name, side[:1]+name, name+side)
		}
	}
	if side != "" {
		fields = append(fields, field(side+"_contract", side+"s "+side+"_symbol"))
	}
	return fields
}

// A close column repeats where each symbol has one, under a second row of headings.
var (
	adjustedField = repeating(field("adj_close", "adjusted_close close_adj close_adjusted adj_close_price adjusted_close_price adj_price adjusted_price adjusted bereinigter_schlusskurs schlusskurs_bereinigt adj_schlusskurs adj_schluss bereinigter_kurs"))
	tradedField   = repeating(field("traded_close", "unadjusted_close close_unadj close_unadjusted unadj_close raw_close"))
	closeField    = repeating(field("close", "close/last closing_price close_price closing px_last schlusskurs schluss schlusspreis last_price last price prc zuletzt letzter kurs preis settle settlement nav obs_value value wert"))
	// otherField holds what price files also list. It keeps them from being taken for symbols.
	otherField = repeating(field("ignore", "open high low volume vol change erster eroeffnung eroeffnungskurs hoch tief volumen umsatz stuecke"))

	historyFields = []table.Field{
		dateField, repeating(symbolField), currencyField, adjustedField, tradedField, closeField, otherField,
		repeating(field("dividend", "dividends dividend_amount div_cash dividende dividenden")),
		repeating(field("capital_gain", "capital_gains cap_gains cap_gain capital_gain_distribution")),
		repeating(field("split", "stock_splits splits split_ratio split_coefficient split_factor aktiensplit")),
	}
)

func allFields() []table.Field { return slices.Concat(chainFields, historyFields, curveFields) }

// means reports whether a heading is one of a field's.
func means(f table.Field, heading string) bool {
	folded := table.Fold(heading)
	return folded == table.Fold(f.Key) || slices.ContainsFunc(f.Names, func(name string) bool { return table.Fold(name) == folded })
}
