package fetch

import (
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/curves"
	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
)

func repeating(f table.Field) table.Field {
	f.Repeats = true
	return f
}

// also returns f with further headings, which rank below its own.
func also(f table.Field, names string) table.Field {
	f.Names = slices.Concat(f.Names, strings.Fields(names))
	return f
}

var (
	// securityField holds vendors' identifiers. One stands for the symbol only where a file has several securities and no symbols.
	securityField = repeating(parse.Field("security", "permno secid ric instrument security_id isin cusip sedol figi gvkey wkn code name"))
	symbolField   = parse.Field("symbol", "underlying_symbol ticker ticker_symbol act_symbol tic basiswert kuerzel tickersymbol")
)

// A chain may hold calls and puts side by side, under the same headings or under those of sideFields.
var chainFields = slices.Concat([]table.Field{
	repeating(also(parse.DateField, "quote_datetime")), repeating(parse.Field("symbol", "")), securityField, parse.CurrencyField,
	// Where symbol holds the option's own name, ticker or underlying holds the underlying's.
	{Key: "ticker", Names: slices.Concat(symbolField.Names, []string{"underlying_ticker"})},
	parse.Field("underlying", "stock"),
	parse.Field("root", "option_root root_symbol trading_class"),
	repeating(parse.Field("contract", `contract_symbol option_symbol contract_name occ_symbol occ osi contract_id option kontrakt
		local_symbol option_ticker opra_symbol`)),
	repeating(parse.Field("expiry", `expiration expiration_date expiry_date expire_date exp_date exdate exp expires maturity maturity_date
		verfall verfallstag verfallsdatum verfalldatum verfallstermin faelligkeit ablauf ablaufdatum
		expir_date option_expiration opt_expire_dt expiry_dt last_trade_date_or_contract_month`)),
	repeating(parse.Field("right", `option_type call_put put_call cp cp_flag pc opt_type type side kind optionstyp optionsart typ art
		contract_type put_call_ind opt_put_call option_typ option_right`)),
	repeating(parse.Field("strike", "strike_price exercise_price basispreis ausuebungspreis basis strike_prc opt_strike_px strike_pr")),
	parse.Field("spot", `underlying_price underlying_last spot_price stock_price underlying_close active_underlying_price
		basiswertkurs kurs_basiswert basiswert_kurs basiswertpreis kassakurs underlying_last_price underlying_value und_price
		opt_undl_px unadjusted_stock_price stock_price_for_iv stock_price_close stk_px`),
	parse.Field("spot_bid", "underlying_bid underlying_bid_eod underlying_bid_1545"),
	parse.Field("spot_ask", "underlying_ask underlying_ask_eod underlying_ask_1545"),
	repeating(parse.Field("last_trade", "last_trade_date last_trade_time last_date")),
	parse.Field("expiry_group", ""),
}, sideFields(""), sideFields("call"), sideFields("put"))

// sideFields returns the columns of a quote: bid, or call_bid and C_BID.
func sideFields(side string) []table.Field {
	fields := []table.Field{
		parse.Field("bid", "bid_price best_bid geld geldkurs bid_px px_bid cf_bid close_bid bid_eod bid_1545"),
		parse.Field("ask", "ask_price best_ask offer best_offer brief briefkurs ask_px px_ask cf_ask close_ask ask_eod ask_1545"),
		parse.Field("last", "last_price last_sale last_trade_price letzter letzter_kurs zuletzt ltp latest px_last"),
		parse.Field("volume", "volumen umsatz volu total_volume trade_volume total_traded_volume"),
		parse.Field("open_interest", "oi open_int offene_kontrakte"),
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
		fields = append(fields, parse.Field(side+"_contract", side+"s "+side+"_symbol "+side[:1]+"_opra"))
	}
	return fields
}

// A close column repeats where each symbol has one, under a second row of headings or beside its own dates.
var (
	closeDateField = repeating(also(parse.DateField, "dates dly_cal_dt caldt exchange_date"))
	adjustedField  = repeating(parse.Field("adj_close", `adjusted_close close_adj close_adjusted adj_close_price adjusted_close_price
		adj_price adjusted_price adjusted bereinigter_schlusskurs schlusskurs_bereinigt adj_schlusskurs adj_schluss bereinigter_kurs`))
	tradedField = repeating(parse.Field("traded_close", "unadjusted_close close_unadj close_unadjusted unadj_close raw_close"))
	closeField  = repeating(parse.Field("close", `close/last closing_price close_price closing px_last schlusskurs schluss schlusspreis
		last_price last price prc dly_prc zuletzt letzter kurs preis settle settlement nav obs_value value wert
		price_close trdprc_1 px_close px_settle px_official_close latest dly_close`))
	// otherField holds what price files also list. It keeps them from being taken for symbols.
	otherField = repeating(parse.Field("ignore", `open high low volume vol change erster eroeffnung eroeffnungskurs hoch tief volumen
		umsatz stuecke px_open px_high px_low px_volume px_bid px_ask`))

	historyFields = []table.Field{
		closeDateField, repeating(symbolField), securityField, repeating(parse.CurrencyField), adjustedField, tradedField, closeField, otherField,
		repeating(parse.Field("dividend", "dividends dividend_amount div_cash dividende dividenden")),
		repeating(parse.Field("capital_gain", "capital_gains cap_gains cap_gain capital_gain_distribution")),
		repeating(parse.Field("split", "stock_splits splits split_ratio split_coefficient split_factor aktiensplit")),
	}
)

func allFields() []table.Field { return slices.Concat(chainFields, historyFields, curves.Fields) }

// vocabulary maps folded headings to what they mean, for headings outside a table's own header.
type vocabulary map[string]meaning

type meaning struct {
	key  string
	rank int // the lowest is the best heading for the key
}

func newVocabulary(fields []table.Field, mapped []table.Column) vocabulary {
	v := vocabulary{}
	for _, f := range fields {
		for rank, name := range append([]string{f.Key}, f.Names...) {
			v[table.Fold(name)] = meaning{f.Key, rank}
		}
	}
	for _, c := range mapped {
		if slices.ContainsFunc(fields, func(f table.Field) bool { return f.Key == c.Means }) {
			v[table.Fold(c.Heading)] = meaning{c.Means, -1}
		}
	}
	return v
}

// meaning ignores a unit in brackets, as a table does. Its key is empty for a heading that is not known.
func (v vocabulary) meaning(heading string) meaning {
	if m, ok := v[table.Fold(heading)]; ok {
		return m
	}
	if i := strings.IndexAny(heading, "(["); i > 0 {
		return v[table.Fold(heading[:i])]
	}
	return meaning{}
}

func (v vocabulary) key(heading string) string { return v.meaning(heading).key }

// headed returns the column with the first of the folded headings that the table has, or -1.
func headed(t *table.Table, headings ...string) int {
	for _, wanted := range headings {
		if col := slices.IndexFunc(t.Header, func(h string) bool { return table.Fold(h) == wanted }); col >= 0 {
			return col
		}
	}
	return -1
}
