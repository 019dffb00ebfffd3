package book

import (
	"errors"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

// noteTerms expands NOTE and ROW to the first columns of a sheet of notes and of one of its rows, and KEYS to the same in YAML.
var noteTerms = strings.NewReplacer(
	"NOTE", "id,product,notional,start,maturity", "ROW", "1000,2026-05-20,2027-05-20",
	"KEYS", "id: a, notional: 1000, start: 2026-05-20, maturity: 2027-05-20",
	"HEAD", "id,product,option,strike,maturity,units", "TERMS", "basket,call,230,2027-01-15,A: 1",
	"PLAIN", "id: a, product: basket, option: call, strike: 230, maturity: 2027-01-15, units: {A: 1}", "|", "\n")

func sheetOf(text string) (Book, error) {
	return Parse("b.csv", []byte(noteTerms.Replace(text+"|")), table.Options{})
}

func expectTrades(t *testing.T, name string, got Book, err error, yaml string) {
	t.Helper()
	want := must(Parse("b.yaml", []byte(noteTerms.Replace("trades: [{"+yaml+"}]")), table.Options{}))
	if err != nil || !reflect.DeepEqual(got.Trades, want.Trades) {
		t.Errorf("%s: %v\n got %+v\nwant %+v", name, err, got.Trades, want.Trades)
	}
}

func TestASheetSaysWhatYAMLSays(t *testing.T) {
	const autocall = "KEYS, product: autocall, fixings: quarterly, "
	for _, c := range [][2]string{
		{
			"NOTE,Underlyings,Frequency,Coupon,Coupon Barrier,Memory,Autocall Level,First Call,KI Level,KI Observation,Payment Lag|" +
				"a,Autocallable,ROW,A; B,Quarterly,2.5%,0.7,Yes,100%; 95%; 90%; 85%,2,60%,At maturity,T+5",
			autocall + "symbols: [A, B], coupon: 2.5%, coupon_level: 70%, memory: true, call_level: [1, 0.95, 0.9, 0.85], first_call: 2, " +
				"knock_in: {level: 0.6, watched: maturity}, payment_lag: 5",
		},
		{
			"NOTE,fixings,symbol,initial,Coupon (%),Strike (%),knock_in|a,autocall,ROW,quarterly,A,100,2.5,80,70% daily|a,,,,,,B,50,,,",
			autocall + "symbols: [A, B], initial: {A: 100, B: 50}, coupon: 0.025, strike: 0.8, knock_in: {level: 0.7, watched: daily}",
		},
		{
			"NOTE,fixings,initial.A,Initial (B),coupon,past_fixings|" +
				"a,autocall,ROW,quarterly,100,50,1%; 2%; 3%; 4%,2026-08-20: A=99.5 B=51; 2026-11-20: 96.4%",
			autocall + "initial: {A: 100, B: 50}, coupon: [1%, 2%, 3%, 4%], " +
				"past_fixings: [{date: 2026-08-20, prices: {A: 99.5, B: 51}}, {date: 2026-11-20, value: 0.964}]",
		},
		{
			"NOTE,symbols,weights,protection,participation,cap,Payment Date|a,note,ROW,A; B,40%; 60%,90%,1.2,140%,2027-05-27",
			"KEYS, product: note, symbols: [A, B], weights: {A: 0.4, B: 0.6}, protection: 0.9, participation: 1.2, cap: 1.4, " +
				"payment_dates: [2027-05-27]",
		},
		{
			"NOTE,symbol,fixings,local_floor,local_cap,global_floor,global_cap,coupon,memory|a,cliquet,ROW,A,12,-2%,3%,0,20%,0,no",
			"KEYS, product: cliquet, symbols: [A], fixings: 12, local_floor: -0.02, local_cap: 0.03, global_floor: 0, global_cap: 0.2",
		},
		{
			"NOTE,option,strike,symbols,performance,Barrier %,barrier type,barrier watched,rebate|" +
				"a,barrier,ROW,put,100%,A; B,Best of,70,down and out,continuously,1%",
			"KEYS, product: barrier, option: put, strike: 1, symbols: [A, B], performance: best-of, " +
				"barrier: {type: down-and-out, level: 0.7, watched: continuous, rebate: 0.01}",
		},
		{
			"NOTE,option,strike,symbol,weight,rebalance|a,rebalanced,ROW,put,90%,A,60%,monthly|a,,1000,,,,,B,40%,",
			"KEYS, product: rebalanced, option: put, strike: 0.9, weights: {A: 0.6, B: 0.4}, rebalance: monthly",
		},
		{
			"NOTE,symbol,fixings,formula,parameter.coupon,parameters|a,formula,ROW,A,2,range-accrual,1%; 2%,low=80%; high: 1.2",
			"KEYS, product: formula, symbols: [A], fixings: 2, formula: range-accrual, parameters: {coupon: [0.01, 0.02], low: 0.8, high: 1.2}",
		},
		{"HEAD,Exercise Style,exercised,payment_lag|a,TERMS,American,2026-09-01,", "PLAIN, exercise: american, exercised: 2026-09-01"},
		{"HEAD,Exercise,exercised,payment_lag,multiplier|a,TERMS,European,No,2,100", "PLAIN, payment_lag: 2, multiplier: 100"},
		{"id,symbol,quantity|a,AAPL  281215P00500000,-3", "id: a, occ: AAPL281215P00500000, quantity: -3"},
		{"ID,OCC,ISIN|a,.SPXW281215C6000,x", "id: a, occ: SPXW281215C06000000"},
		{"id,product,ticker,shares,qty|a,Stock,A,300,", "id: a, product: share, units: {A: 300}"},
		{"id,product,symbol,qty,side|Total SA hedge,share,TTE,300,sell", "id: Total SA hedge, product: share, symbol: TTE, quantity: -300"},
		{"id,product,symbol,expiry,strike,multiplier|a,future,A,2026-12-18,99,50",
			"id: a, product: future, symbol: A, maturity: 2026-12-18, strike: 99, multiplier: 50"},
		{"id,product,Notional (k),qty,maturity|a,bond,5,2,2030-01-02|b,cash,-1.5,,",
			"id: a, product: bond, notional: 5000, quantity: 2, maturity: 2030-01-02}, {id: b, product: cash, notional: -1500"},
		{"HEAD,Desk,COUNTERPARTY,tag.Region,tags,trader|a,TERMS,Equity  2,Total SA,EU,limit: soft,n/a",
			"PLAIN, tags: {desk: Equity 2, counterparty: Total SA, Region: EU, limit: soft}"},
	} {
		got, err := sheetOf(c[0])
		expectTrades(t, c[0], got, err, c[1])
	}
}

func TestAColumnThatDescribesATradeInUnitsChangesNothing(t *testing.T) {
	for _, text := range []string{
		"HEAD,qty,Notional (m),Notional (EUR),Underlyings,Initial|a,TERMS,5,1.2,€3,A and more,JS|Total,,,,,,5,7,,,",
		"HEAD,Exercise,Performance,Protection,Payment Date,Formula,Tags|a,TERMS,Cash,5.2%,None held,2027-01-20,BS,urgent",
		"HEAD,Cap,Coupon,Participation,Multiplier,Rebate,Exercised,Capital,Initial Margin|a,TERMS,0,no,100%,1,0,No,9,9",
		"id,product,option,strike,maturity,Symbol,CAP,KI,OCC|a,basket,call,230,2027-01-15,Tech,1,2,3",
		"id,product,option,strike,maturity,units.A,Symbol,Contract Symbol|a,basket,call,230,2027-01-15,1,A270115C00230000,A270115C00230000",
		"id,product,option,strike,start,maturity,value,rebalance,symbol,weight,qty,notional|" +
			"a,rebalanced,put,90,2026-01-05,2027-01-15,100,monthly,A,0.5,2,200|a,,,,,,,,B,0.5,,200",
	} {
		was := must(ParsePlain("b.csv", []byte(noteTerms.Replace(text+"|")), table.Options{}))
		if is, err := sheetOf(text); err != nil || !reflect.DeepEqual(is.Trades, was.Trades) {
			t.Errorf("%s: %v\n got %+v\nwant %+v", text, err, is.Trades, was.Trades)
		}
	}
}

func TestAStoredSheetIsReadAsItWas(t *testing.T) {
	b, err := ParsePlain("b.csv", []byte(noteTerms.Replace("HEAD,payment_lag,desk|a,TERMS,2,Equity|")), table.Options{})
	expectTrades(t, "an earlier release's", b, err, "PLAIN")
}

func TestNoCellOfANoteIsLostOrMisread(t *testing.T) {
	const head, row = "NOTE,symbol,fixings,", "|a,autocall,ROW,A,4,"
	for _, c := range [][2]string{
		{head + "coupon" + row + "2.5", "!such as 2.5%"},
		{head + "Coupon (% p.a.)" + row + "8", "!not for a year"},
		{head + "Coupon p.a." + row + "8%", "!looks like a term"},
		{head + "Coupon Rate" + row + "8%", "!and not of a year, under coupon"},
		{head + "Coupon (%)" + row + "0.02", "!looks like a fraction"},
		{head + "coupon,Coupon Level (%)" + row + "2%,0.7", "!looks like a fraction"},
		{head + "coupon,Issuer Call" + row + "2%,yes", "!looks like a term"},
		{head + "coupon,call_level" + row + "2%,0", "!may stand for none"},
		{head + "coupon,cap" + row + "2%,140%", "!cap: it does not apply"},
		{head + "coupon,memory" + row + "2%,partly", "!neither yes nor no"},
		{head + "coupon,Market Cap,Performance" + row + "2%,Large,-3%", "a=1 columns-not-read cells-not-read"},
		{head + "coupon,Initial (%)" + row + "2%,100", "!is in percent"},
		{head + "coupon,quantity" + row + "2%,", "!the cell is empty"},
		{head + "coupon" + row + "2%" + row + "2%", "!listed twice"},
		{"NOTE,symbol|a,note,ROW,A; B|a,note,ROW,A; B", "!duplicate id"},
		{"NOTE,symbol|Total return note,note,ROW,A|b,note,ROW,A|Total,,2000,,,", "Total return note=1 b=1 rows-skipped"},
		{"NOTE,symbol|a,note,ROW,A|b,note,ROW,A|Total,,3000,,,", "!the rows sum to 2000"},
		{"NOTE,symbol|a,note,ROW,A|# b,note,ROW,A", "!the row starts with #"},
		{"a,note,ROW,A|NOTE,symbol|b,note,ROW,A", "!line 1: this looks like part of a table"},
		{"NOTE,symbol|a,nite,ROW,A", `!did you mean "note"`},
		{"NOTE,option,strike,symbol|a,basket,ROW,put,9,F", "!if not give the units"},
		{"HEAD,Notional|a,TERMS,5000", "!means: quantity"},
		{"HEAD,symbol|a,basket,call,230,2027-01-15,,A", "a=1 keys-empty"},
		{"id,product,symbol,qty|a,share,A,300|a,share,A,300", "!duplicate id"},
		{"id,product,symbol,qty,units.B|a,share,A,300,|a,share,A,300,", "!duplicate id"},
		{"id,product,symbol,qty,shares|a,share,A,300,300", "!one would multiply the other"},
		{"id,product,notional,qty|a,cash,500,500", "!one would multiply the other"},
		{"id,product,symbol,qty,notional|a,share,A,300,45000|b,cash,USD,20,", "a=300 b=20 cells-not-read cells-not-read"},
		{"id,product,qty,Amount|a,cash,1,5000", "!a column headed notional"},
		{"id,product,qty|a,cash,5|b,cash,7|Subtotal,cash,12", "a=5 b=7 rows-skipped"},
		{"id,occ,strike|a,AAPL281215P00500000,450", "!strike: it contradicts"},
		{"id,product,option,maturity,units|a,basket,call,2027-01-15,A: 1", "!no strike column"},
	} {
		expect(t, c[0], outcome(sheetOf(c[0])), c[1])
	}
}

func TestAWorkbookDefinesFormulasOnASheet(t *testing.T) {
	const text = "on watch:\n  pay performance"
	f := excelize.NewFile()
	testkit.NoError(t, errors.Join(
		fill(f, "Sheet1", noteTerms.Replace("NOTE,symbol,formula,schedule.watch|a,formula,ROW,A,mine,monthly")),
		fill(f, "Payoffs", "Name,Formula|mine"), f.SetCellStr("Payoffs", "B2", text)))
	b, err := Parse("b.xlsx", must(f.WriteToBuffer()).Bytes(), table.Options{})
	expect(t, "the workbook", outcome(b, err), "a=1")
	expectTrades(t, "the workbook", b, err, "KEYS, product: formula, symbols: [A], schedules: {watch: monthly}, formula: "+strconv.Quote(text))
}

func TestAWorkbookOfOptionsNotesAndHedges(t *testing.T) {
	f := excelize.NewFile()
	percent := must(f.NewStyle(&excelize.Style{NumFmt: 10}))
	testkit.NoError(t, errors.Join(
		fill(f, "Sheet1", "HEAD,qty|o,TERMS,5"),
		fill(f, "Notes", noteTerms.Replace("NOTE,qty,symbol,fixings,Coupon (%),strike,knock_in|a,autocall,ROW,-2,A,4,,,60% daily")),
		f.SetSheetRow("Notes", "I2", &[]float64{0.025, 0.8}), f.SetCellStyle("Notes", "I2", "J2", percent),
		fill(f, "Hedges", "id,product,symbol,qty,price|s,share,A,300,230"),
		fill(f, "Marks", "id,product,qty,price|o,basket,5,16.2")))
	b, err := Parse("b.xlsx", must(f.WriteToBuffer()).Bytes(), table.Options{})
	expect(t, "the workbook", outcome(b, err), "o=5 a=-2 s=300 sheets-joined sheet-not-read columns-not-read")
	if err != nil {
		return
	}
	if note := b.Trades[1]; note.Coupon[0] != 0.025 || note.Strike != 0.8 {
		t.Errorf("got %+v", note)
	}
	want := []record.ControlSum{{Column: "quantity", Sum: -2}, {Column: "strike", Sum: 0.8}, {Column: "notional", Sum: 1000}}
	if got := b.Controls[1].Sums; !reflect.DeepEqual(got, want) {
		t.Errorf("the control totals are %+v", got)
	}
}
