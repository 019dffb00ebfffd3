package book

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
)

const (
	notionalKey = "notional"
	symbolsKey  = "symbols"
	initialKey  = "initial"
	tagsKey     = "tags"
)

// noteColumns hold the terms of notes, hedges, listed options and formulas. Other systems use many of these
// headings for something else, so each reader says when its cell is no term.
var noteColumns = []sheetColumn{
	known(notionalKey, ofNotional(amountCell), "notional amount", "nominal", "nominal amount", "face value", "principal", "nennwert"),
	known(symbolsKey, ofNotional(symbolsCell), "underlyings", "tickers", "basiswerte"),
	known(initialKey, ofNotional(amountsCell), "initial level", "initial levels", "initial price", "initial prices"),
	known("strike_date", ofNotional(dateCell), "initial fixing date").in("", "start"),
	known("observations", ofNotional(fixingsCell), "observation dates", "observation frequency", "frequency").in("", "fixings"),
	known("payment_date", ofNotional(datesCell)).in("", "payment_dates"),
	known("performance", performanceCell),
	known("payment_lag", unlessInUnits("payment_lag", lagCell)),
	known("payment_dates", unlessInUnits("payment_dates", datesCell)),

	known("coupon", term("coupon", ratesCell), "coupons", "coupon per period", "kupon"),
	known("coupon_level", term("coupon_level", levelsCell), "coupon levels", "coupon barrier", "coupon trigger"),
	known("memory", unlessInUnits("memory", yesOrNoCell), "memory coupon", "coupon memory"),
	known("call_level", unlessInUnits("call_level", notZero(levelsCell)),
		"call levels", "autocall level", "autocall levels", "autocall barrier", "autocall trigger", "call trigger"),
	known("first_call", unlessInUnits("first_call", numberCell)),
	known("knock_in", term("knock_in", knockInCell), "ki"),
	known("knock_in_level", term("knock_in", levelCell), "ki level", "knock in barrier", "ki barrier").in("knock_in", "level"),
	known("knock_in_watched", term("knock_in", watchCell),
		"knock in watch", "knock in observation", "knock in monitoring",
		"ki watched", "ki observation", "ki monitoring").in("knock_in", "watched"),
	known("protection", unlessInUnits("protection", levelCell), "capital protection", "protection level"),
	known("participation", participationCell, "participation rate"),
	known("cap", term("cap", notZero(levelCell)), "cap level"),
	known("local_floor", term("local_floor", rateCell)),
	known("local_cap", term("local_cap", notZero(rateCell))),
	known("global_floor", term("global_floor", rateCell)),
	known("global_cap", term("global_cap", notZero(rateCell))),

	known("barrier_watched", term("barrier", watchCell),
		"barrier watch", "barrier monitoring", "barrier observation").in("barrier", "watched"),
	known("barrier_rebate", term("barrier", rebateCell), "rebate").in("barrier", "rebate"),
	known("exercise", exerciseCell, "exercise style", "exercise type", "option style", "style", "ausübungsart"),
	known("exercised", exercisedCell, "exercised on", "exercised date"),
	known("occ", listedCell, "occ symbol", "osi", "osi symbol", "option symbol", "contract symbol"),
	known("multiplier", multiplierCell, "contract multiplier", "contract size", "mult"),

	known("fx", fxCell, "fx treatment", "fx type"),
	known("converted", convertedCell),

	known("formula", unlessInUnits("formula", textCell)),
	known("parameters", unlessInUnits("parameters", parametersCell)),
}

// formulaFields are the columns of a sheet that defines formulas.
var formulaFields = []table.Field{{Key: "name", Required: true}, {Key: "formula", Required: true}, table.Comment}

// prefixedColumn reads a heading such as "tag.desk", "parameter.coupon" or "schedule.watch".
func prefixedColumn(heading string) (sheetColumn, bool) {
	prefix, name, ok := strings.Cut(strings.Replace(heading, ":", ".", 1), ".")
	if name = strings.TrimSpace(name); !ok || name == "" {
		return sheetColumn{}, false
	}
	switch table.Fold(prefix) {
	case "tag", tagsKey:
		return known(tagsKey, tagCell).in(tagsKey, name), true
	case "parameter", "parameters", "param":
		return known("parameters", unlessInUnits("parameters", parameterCell)).in("parameters", name), true
	case "schedule", "schedules":
		return known("schedules", unlessInUnits("schedules", fixingsCell)).in("schedules", name), true
	}
	return sheetColumn{}, false
}

// commonTags are the headings that are tags without a prefix.
var commonTags = []string{"desk", "counterparty", "book", "portfolio", "trader", "strategy", "issuer", "broker"}

// tagColumn reads a heading that is a common tag's, or that of a cell with several tags.
func tagColumn(heading string) (sheetColumn, bool) {
	name := table.Fold(heading)
	if name == tagsKey {
		return known(tagsKey, tagsCell), true
	}
	return known(tagsKey, tagCell).in(tagsKey, name), slices.Contains(commonTags, name)
}

// notTickers are short headings in capitals that name no symbol.
var notTickers = []string{"ISIN", "FIGI", "LEI", "UTI", "MTM", "NPV", "PV", "PNL", "P&L", "DESK", "BOOK", "TAGS"}

// balance matches the words of a heading that may hold the amount of cash or of a bond.
var balance = regexp.MustCompile(`notional|nominal|amount|balance|\bface\b`)
