package book

import (
	"errors"
	"reflect"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
)

func TestAColumnThatLooksLikeATermIsRefusedWithTheKeyThatWasMeant(t *testing.T) {
	rows := map[string][2]string{
		"autocall": {"NOTE,symbols,fixings,coupon", "autocall,ROW,A; B,4,2%"},
		"note":     {"NOTE,symbols", "note,ROW,A"},
		"cliquet":  {"NOTE,symbols,fixings", "cliquet,ROW,A,4"},
		"formula":  {"id,product,maturity,units,formula,parameter.strike", "formula,2027-05-20,A: 1,digital,250"},
		"put":      {"NOTE,symbols,option,strike", "worst-of,ROW,A; B,put,100%"},
		"bond":     {"id,product,notional,maturity", "bond,1000,2030-01-02"},
		"american": {"HEAD,exercise", "TERMS,American"},
		"vanilla":  {"id,product,symbol,option,strike,maturity", "option,A,put,90,2027-01-15"},
		"listed":   {"id,occ", "AAPL281215P00500000"},
	}
	for _, c := range [][4]string{
		{"autocall", "EKI", "60%", "!head it knock_in"},
		{"autocall", "Downside Threshold", "0.6", "!head it knock_in"},
		{"autocall", "Barrier", "60%", "!head it knock_in"},
		{"autocall", "Barrier Level", "60%", "!head it knock_in"},
		{"autocall", "Protection Level", "60%", "!head it knock_in"},
		{"autocall", "Coupon Threshold", "70%", "!head it coupon_level"},
		{"autocall", "KO", "100%", "!head it call_level"},
		{"autocall", "Step Down", "5%", "!list it under call_level"},
		{"autocall", "Gearing", "1.25", "!both knock_in and strike"},
		{"autocall", "Snowball", "yes", "!head it memory"},
		{"autocall", "Underlying 3", "C", "!under symbols"},
		{"autocall", "Ticker #2", "B", "a=1 columns-not-read"},
		{"autocall", "Status", "Auto-called", "!has ended"},
		{"autocall", "Status", "Not called", "a=1 cells-unknown columns-checked"},
		{"autocall", "Approval Level", "Senior", "a=1 columns-not-read"},
		{"autocall", "YTD Return", "4%", "a=1 columns-not-read"},
		{"autocall", "Step Down", "0", "a=1 columns-not-read"},
		{"autocall", "tag.step_down", "5%", "a=1"},
		{"autocall", "Non-call periods", "1", "!under first_call"},
		{"note", "Settlement Lag", "T+5", "!head it payment_lag"},
		{"note", "Basket Type", "Average", "!under performance"},
		{"note", "Max Return", "40%", "!under cap the level"},
		{"note", "Leverage", "150%", "!head it participation"},
		{"note", "Floor", "90%", "!under protection"},
		{"cliquet", "Cap", "4%", "!head it local_cap"},
		{"cliquet", "Floor", "0%", "!head it local_floor"},
		{"cliquet", "Min Return", "0", "!head it local_floor"},
		{"formula", "Payout", "5", "!parameter.NAME"},
		{"formula", "Coupon", "5%", "!parameter.NAME"},
		{"put", "Lower Level", "60%", `!head it "tag.lower_level"`},
		{"bond", "Interest Rate", "4%", "!looks like a term"},
		{"american", "Exercise Date", "2026-08-20", "!head it exercised"},
		{"american", "Exercise Date", "2027-01-15", "a=1 columns-not-read"},
		{"american", "status", "Assigned", "!has ended"},
		{"american", "Exercise Status", "Exercised", "!has ended"},
		{"american", "Assigned To", "Sam", "a=1 columns-not-read"},
		{"vanilla", "Underlying 2", "B", "!under symbols"},
		{"vanilla", "Underlying Level", "95", "a=1 columns-not-read"},
		{"listed", "payment_lag", "0", "a=1"},
		{"listed", "Assignment Date", "2026-08-20", "!head it exercised"},
		{"listed", "Exercise Date", "2028-12-15", "a=1 columns-not-read"},
	} {
		text := rows[c[0]][0] + "," + c[1] + "|a," + rows[c[0]][1] + "," + c[2]
		expect(t, text, outcome(sheetOf(text)), c[3])
		if _, err := Parse("b.csv", []byte(noteTerms.Replace(text+"|")), table.Options{IgnoreColumns: []string{c[1]}}); err != nil {
			t.Errorf("%s, with the column ignored: %v", text, err)
		}
	}
}

func TestAPlainOptionKeepsTheColumnsThatItCouldAlwaysHave(t *testing.T) {
	const text = "HEAD,Exercise Date,status,Underlying 2,Max Return,Downside Threshold,Style|a,TERMS,2026-08-20,Assigned,B,40%,60%,European"
	was := must(ParsePlain("b.csv", []byte(noteTerms.Replace(text+"|")), table.Options{}))
	if is, err := sheetOf(text); err != nil || !reflect.DeepEqual(is.Trades, was.Trades) {
		t.Errorf("%v\n got %+v\nwant %+v", err, is.Trades, was.Trades)
	}
}

func TestAnotherWordIsNoSlipForAKey(t *testing.T) {
	for _, c := range [][2]string{
		{"HEAD,Region|a,TERMS,EU", "a=1 columns-not-read"},
		{"NOTE,symbol,Region|a,note,ROW,A,EU", "a=1 columns-not-read"},
		{"HEAD,Kuantiti|a,TERMS,5", `!did you mean "quantity"`},
		{"HEAD,Strike2x|a,TERMS,5", `!did you mean "strike"`},
		{"HEAD,Put Strike|a,TERMS,5", `!did you mean "strike"`},
	} {
		expect(t, c[0], outcome(sheetOf(c[0])), c[1])
	}
}

func TestASheetOfNotesThatLacksAColumnIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"id,notional,start,maturity,symbols,fixings,coupon|b,ROW,A,4,2%":             "!no product column",
		"product,notional,start,maturity,symbols,fixings,coupon|autocall,ROW,A,4,2%": "!no id column",
		"id,notional,start,maturity,symbols,price|a,ROW,A,990":                       "a=1 sheet-not-read",
	} {
		f := excelize.NewFile()
		testkit.NoError(t, errors.Join(fill(f, "Sheet1", "HEAD|a,TERMS"), fill(f, "Autocalls", noteTerms.Replace(text))))
		expect(t, text, outcome(Parse("b.xlsx", must(f.WriteToBuffer()).Bytes(), table.Options{})), want)
	}
}
