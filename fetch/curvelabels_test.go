package fetch_test

import (
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
)

func withColumn(heading, first, second string) string {
	return "maturity,rate," + heading + "\n0.5,0.031," + first + "\n2,0.035," + second + "\n"
}

func TestPlainLabelsAreRefusedByName(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"c.csv", withColumn("Currency Code", "EUR", "EUR"), `in EUR, by its "Currency Code" cell`},
		{"c.csv", withColumn("Curve Ccy", "eur", "eur"), `in EUR, by its "Curve Ccy" cell`},
		{"c.csv", withColumn("CurrencyISO", "BRL", "BRL"), `in BRL, by its "CurrencyISO" cell`},
		{"c.csv", withColumn("index", "SONIA", "SONIA"), `in GBP, by its "index" cell "SONIA"`},
		{"c.csv", withColumn("curve", "Acme EUR", "Acme EUR"), "in EUR"},
		{"c.csv", withColumn("Effective Date", "2025-12-31", "2026-01-02"), `of 2025-12-31 by its column "Effective Date"`},
		{"c.csv", withColumn("Effective Date", "2026-08-28", "2026-08-28"), `its column "Effective Date" dates the curve 2026-08-28`},
		{"c.csv", withColumn("COB", "2026-08-24", "2026-08-24"), `no rates up to 2026-08-21 by its column "COB"`},
		{"c.csv", "maturity,zero rate (real)\n1,0.01\n", `real yields, by its heading "zero rate (real)"`},
		{"c.csv", "maturity,rate (forward)\n1,0.01\n", `forward rates, by its heading "rate (forward)"`},
		{"c.csv", ownRows + "As of 2026-08-21; EUR\n", `in EUR, by its footnote "As of 2026-08-21; EUR"`},
		{"c.csv", ownRows + "As of 2025-12-31\n", `of 2025-12-31 by its footnote`},
		{"c.csv", "Acme Sterling swap curve\n" + ownRows, "in GBP, by its title"},
		{"real.csv", ownRows, `real yields, by its file's name "real.csv"`},
		{"forward.csv", ownRows, `forward rates, by its file's name "forward.csv"`},
		{"acme_2025-12-31.csv", ownRows, `of 2025-12-31 by its file's name "acme_2025-12-31.csv"`},
	} {
		got := brief(readNamed(t, annual, c.name, []byte(c.text)))
		if !strings.Contains(got, c.want) || !strings.Contains(got, " misleads, re") || strings.Contains(got, "max_rate_age_days") {
			t.Errorf("%s, %q:\ngot  %s\nwant %s, and how to overrule it", c.name, c.text, got, c.want)
		}
	}
}

func TestPossibleLabelsAreQuotedInAWarning(t *testing.T) {
	for _, c := range []struct{ name, text, quoted string }{
		{"c.csv", "Prepared by Euro Life Ltd\n" + ownRows, "Euro Life"},
		{"c.csv", "For contracts maturing by 2056-12-31\n" + ownRows, "2056-12-31"},
		{"c.csv", "Zero curve per methodology of 2019-03-01\n" + ownRows, "2019-03-01"},
		{"c.csv", "Approved 01/03/2019\n" + ownRows, "01/03/2019"},
		{"c.csv", "UK nominal spot curve\n" + ownRows, "UK nominal"},
		{"c.csv", "German Bund yields\n" + ownRows, "Bund"},
		{"c.csv", ownRows + "Not adjusted for inflation\n", "inflation"},
		{"c.csv", withColumn("Effective Date", "2026-08-25", "2026-08-25"), "Effective Date"},
		{"c.csv", withColumn("description", "Zero ex inflation", "Zero ex inflation"), "ex inflation"},
		{"curve_v20240115.csv", ownRows, "v20240115"},
		{"carry_forward_rates.csv", ownRows, "carry_forward"},
		{"curve_20260822.csv", ownRows, "20260822"},
		{"curve_20260824.csv", ownRows, "20260824"},
		{"curve_2021.csv", ownRows, "2021"},
		{"curve_YE2025.csv", ownRows, "YE2025"},
		{"curve_2026Q2.csv", ownRows, "2026Q2"},
		// Nothing is in doubt in the rest.
		{"curve_2026Q3.csv", ownRows, ""},
		{"rates_2020-2026.csv", ownRows, ""},
		{"curve_v20260821.csv", ownRows, ""},
		{"usd.csv", "Prepared by Euro Life Ltd\n" + ownRows, ""},
		{"c.csv", ownRows + "Fitted as in Svensson (1994)\n", ""},
		{"c.csv", withColumn("Collateral Currency", "EUR", "EUR"), ""},
		{"c.csv", withColumn("Currency Name", "US Dollar", "US Dollar"), ""},
		{"c.csv", withColumn("Effective Date", "2026-08-21", "2026-08-25"), ""},
	} {
		y, found, err := readNamed(t, annual, c.name, []byte(c.text))
		want := zeroCurve
		if c.quoted != "" {
			want += " curve-label"
		}
		if got := brief(y, found, err); got != want || c.quoted != "" && !strings.Contains(found[0].Message, c.quoted) {
			t.Errorf("%s, %q: got %s, %v; want %s", c.name, c.text, got, found, want)
		}
	}
}

func TestDatesThatChooseBetweenCurves(t *testing.T) {
	const other = "maturity,rate\n1,0.05\n"
	for _, names := range [][2]string{{"zero_20260820.csv", "zero_20260822.csv"}, {"zero_v20260820.csv", "zero_v20260819.csv"}} {
		raws := []fetch.Raw{{Name: names[0], Data: []byte(ownRows)}, {Name: names[1], Data: []byte(other)}}
		wantCurve(t, names[0], brief(parse(optionsFrom(t, annual), need(fetch.Rates), raws...)), zeroCurve+" old-rates")
	}
	runCases(t, fetch.Rates, []parseCase{
		{"effective dates of two days", annual, withColumn("Effective Date", "2026-08-21", "2026-08-21") + "2,0.05,2026-08-24\n", zeroCurve},
	})
}

func TestDiscountFactorsUnderTheHeadingRate(t *testing.T) {
	const (
		percent = annual + `,"rate_unit":"percent"`
		factors = "maturity,rate\n1,0.96\n2,0.93\n10,0.65\n30,0.26\n"
	)
	runCases(t, fetch.Rates, []parseCase{
		{"without a unit", annual, factors, "error: head their column discount_factor"},
		{"as percent", percent, factors, "error: fall from 1 as discount factors do"},
		{"with signs", percent, "maturity,rate\n1,0.96%\n2,0.93%\n10,0.65%\n30,0.26%\n", "annual, 1 0.0096, 2 0.0093, 10 0.0065, 30 0.0026"},
		{"a low inverted curve", percent, "maturity,rate\n1,0.9\n2,0.7\n10,0.6\n30,0.5\n", "annual, 1 0.009, 2 0.007, 10 0.006, 30 0.005"},
		{"a flat 1%", percent, "maturity,rate\n1,1\n2,1\n10,1\n30,1\n", "annual, 1 0.01, 2 0.01, 10 0.01, 30 0.01"},
	})
}
