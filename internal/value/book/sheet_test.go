package book

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
)

const sheetAsYAML = `trades:
- {id: spread, product: barrier, option: call, strike: 1020.5, maturity: 2027-03-19, quantity: -20, units: {A: 0.35, BRK.B: -2},
   fixings: [2026-02-16, 2026-04-20], barrier: {type: down-and-out, level: 85.5}, past_fixings: [{date: 2026-02-16, value: 99.5}], method: {reduce: none}}
- {id: "007", product: rebalanced, option: put, strike: 1000, maturity: 2036-04-15, start: 2026-04-15, value: 1000, rebalance: quarterly,
   fee: 0.012, dividends: paid-out, weights: {A: 0.6, BRK.B: 0.4}}
`

var sheets = map[string]string{
	"a cell for each key": `id,product,option,strike,maturity,quantity,units,fixings,barrier,past_fixings,method,start,value,rebalance,fee,dividends,weights
spread,barrier,call,1020.5,2027-03-19,-20,"{A: 0.35, BRK.B: -2}","2026-02-16,2026-04-20","{type: down-and-out, level: 85.5}",2026-02-16: 99.5,reduce: none,,,,,,
007,rebalanced,put,1000,2036-04-15,1,,,,,,2026-04-15,1000,quarterly,0.012,paid-out,A=0.6;BRK.B=0.4
`,
	"German": `Bestand vom 21.08.2026

Kennung;Produkt;Typ;Basispreis (je Stück);Fälligkeit;Menge;Stücke;Fixings;Barriere;Past fixings;Reduce;Beginn;Wert;Rebalancing;Gebühr;Dividenden;Gewichte;Bemerkung
spread;Barrier;C;1.020,50;19.03.2027;-20;A: 0,35,` + "\u00a0" + `BRK.B: -2;"16.02.2026; 20.04.2026";Down and out 85,5;16.02.2026 = 99,5;None;;;;n/a;;;prüfen
007;Rebalanced;P;1.000,00;15.04.2036;1;;;;;;15.04.2026;1.000,00 $;Quarterly;1,2%;Paid out;A 60% | BRK.B 40%;
Summe;;;;;-19;;;;;;;;;;;;
`,
	"a column for each symbol": `id,product,option,strike,maturity,quantity,units.A,Units (BRK.B),fixings,barrier type,barrier.level,past_fixings,reduce,start,value,rebalance,fee,dividends,weight A,weights:BRK.B
spread,barrier,call,"1,020.50",3/19/2027,-20,0.35,-2,2/16/2026; 4/20/2026,down-and-out,85.5,2026-02-16: 99.5,none,,,,,,,
007,rebalanced,put,1000,4/15/2036,1,,,,,,,,4/15/2026,1000,quarterly,0.012,paid-out,0.6,0.4
`,
	"columns headed by symbols alone": `,id,product,option,strike,maturity,quantity,A,BRK.B,fixings,barrier,past_fixings,reduce,start,value,rebalance,fee,dividends
0,spread,barrier,call,1020.5,2027-03-19,-20,0.35,-2,2026-02-16; 2026-04-20,down-and-out 85.5,2026-02-16: 99.5,none,,,,,
1,007,rebalanced,put,1000,2036-04-15,1,0.6,0.4,,,,,2026-04-15,1000,quarterly,0.012,paid-out
`,
	"a row for each symbol": `id,symbol,units,weight,product,option,strike,maturity,quantity,fixings,barrier,past_fixings,reduce,start,value,rebalance,fee,dividends
spread,A,0.35,,barrier,call,1020.5,2027-03-19,-20,2026-02-16; 2026-04-20,down-and-out 85.5,2026-02-16: 99.5,none,,,,,
007,BRK.B,,0.4,rebalanced,put,1000,2036-04-15,1,,,,,2026-04-15,1000,quarterly,0.012,paid-out
spread,BRK.B,-2,,barrier,call,1020.50,2027-03-19,-20,2026-02-16; 2026-04-20,down-and-out 85.5,2026-02-16: 99.5,none,,,,,
007,A,,0.6,,,,,,,,,,,,,,
`,
}

func TestEveryLayoutIsTheSameBook(t *testing.T) {
	want := must(Parse("b.yaml", []byte(sheetAsYAML), table.Options{}))
	for name, text := range sheets {
		if got, err := Parse("b.txt", []byte(text), table.Options{}); err != nil || !reflect.DeepEqual(got.Trades, want.Trades) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestWorkbook(t *testing.T) {
	f := excelize.NewFile()
	for cell, row := range map[string][]any{
		"B2": {"ID", "Product", "Option", "Strike", "Maturity", "Units", "Fixings"},
		"B3": {17, "asian", "call", 1.125, time.Date(2027, 3, 19, 0, 0, 0, 0, time.UTC), "A: 1.5", time.Date(2027, 3, 1, 0, 0, 0, 0, time.UTC)},
	} {
		if err := f.SetSheetRow("Sheet1", cell, &row); err != nil {
			t.Fatal(err)
		}
	}
	const asYAML = "trades: [{id: 17, product: asian, option: call, strike: 1.125, maturity: 2027-03-19, units: {A: 1.5}, fixings: [2027-03-01]}]"
	want := must(Parse("b", []byte(asYAML), table.Options{})).Trades[0]
	if got, err := Parse("b", must(f.WriteToBuffer()).Bytes(), table.Options{}); err != nil || !reflect.DeepEqual(got.Trades, []Trade{want}) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestBadSheets(t *testing.T) {
	for _, c := range [][4]string{
		{"a cell for each key", "quantity", "quantty", `did you mean "quantity"?`},
		{"a cell for each key", "strike", "level", "no strike column"},
		{"a cell for each key", "1020.5", "many", `line 2, column "strike"`},
		{"a cell for each key", "1020.5", "100%", "is in percent"},
		{"a cell for each key", "strike", "Strike (%)", "is in percent"},
		{"a cell for each key", ",-20,", ",NaN,", `column "quantity"`},
		{"a cell for each key", "0.012", "#N/A", `column "fee"`},
		{"a cell for each key", "A=0.6;", "A;", "not a name with a value"},
		{"a cell for each key", "BRK.B=", "A=", "give each symbol once"},
		{"a cell for each key", "007", "spread", `b.csv:3: trade "spread": duplicate id`},
		{"a cell for each key", "2036-04-15", "10", "line 3"},
		{"a row for each symbol", "1020.50", "1021", "make them agree"},
		{"a row for each symbol", "007,A", "007,BRK.B", "give each symbol once"},
	} {
		_, err := Parse("b.csv", []byte(strings.Replace(sheets[c[0]], c[1], c[2], 1)), table.Options{})
		testkit.Refused(t, err, c[3])
	}
}

func TestOtherColumnsAreReported(t *testing.T) {
	b := must(Parse("b.csv", []byte(strings.Replace(sheets["German"], "Bemerkung", "Salesperson", 1)), table.Options{}))
	testkit.Found(t, b.Findings, "columns-not-read", "rows-above-header", "rows-skipped")
}

func TestTheSideSignsTheQuantity(t *testing.T) {
	parse := func(cells string) (Book, error) {
		return Parse("b.csv", []byte("id,product,option,strike,maturity,units,Buy/Sell,qty\na,basket,call,1,2027-01-04,A: 1,"+cells+"\n"), table.Options{})
	}
	for cells, want := range map[string]float64{"Buy,5": 5, "SELL,5": -5, "Short,-5": -5, "Verkauf,1": -1} {
		if got := must(parse(cells)).Trades[0].Quantity; got != want {
			t.Errorf("%s gives a quantity of %v, want %v", cells, got, want)
		}
	}
	for cells, want := range map[string]string{"Buy,-5": "make them agree", "Hold,5": "write buy or sell", "Sell,": "is empty", ",5": "is empty", "-,5": "is empty"} {
		_, err := parse(cells)
		testkit.Refused(t, err, want)
	}
}
