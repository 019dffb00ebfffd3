package display

import (
	"math"
	"strconv"
	"strings"
)

// Fixed writes x with the given decimals and with commas between thousands.
func Fixed(x float64, decimals int) string {
	digits := strconv.FormatFloat(math.Abs(x), 'f', decimals, 64)
	whole, fraction, _ := strings.Cut(digits, ".")
	var b strings.Builder
	if x < 0 && strings.ContainsAny(digits, "123456789") {
		b.WriteByte('-')
	}
	for i := range len(whole) {
		if i > 0 && (len(whole)-i)%3 == 0 {
			b.WriteByte(',')
		}
		b.WriteByte(whole[i])
	}
	if fraction != "" {
		b.WriteString("." + fraction)
	}
	return b.String()
}

// Count writes a whole number.
func Count[T int | int64](n T) string { return Fixed(float64(n), 0) }

// dust bounds what rounding leaves of a zero: a price of some hundreds is good to 1e-13, and a bump of 1% magnifies
// that a hundredfold. The smallest true figures, such as the gamma of one unit on an index of 40,000, are near 1e-9.
const dust = 5e-11

// Clean returns 0, and never a negative zero, for a figure that is only rounding.
func Clean(x float64) float64 {
	if math.Abs(x) < dust {
		return 0
	}
	return x
}

// Amount writes a price or a Greek to four decimals. One too small for that
// keeps three digits, so that it never reads as zero, unless it is only rounding.
func Amount(x float64) string {
	if Clean(x) != 0 && math.Abs(x) < 5e-4 {
		return strconv.FormatFloat(x, 'e', 2, 64)
	}
	return Fixed(x, 4)
}

// Money writes a total to two decimals, or as Amount does if it is under 1.
func Money(x float64) string {
	if Clean(x) != 0 && math.Abs(x) < 1 {
		return Amount(x)
	}
	return Fixed(x, 2)
}

// Signed writes a change as Money does, with its sign.
func Signed(x float64) string {
	return plus(x, Money(x))
}

// Change is Fixed with a sign, unless it reads as zero.
func Change(x float64, decimals int) string { return plus(x, Fixed(x, decimals)) }

func plus(x float64, figure string) string {
	if x > 0 && strings.ContainsAny(figure, "123456789") {
		return "+" + figure
	}
	return figure
}

// Error writes a standard error to two digits, or "none" where there is none.
func Error(x *float64) string {
	switch {
	case x == nil:
		return "none"
	case Clean(*x) == 0:
		return "0"
	case *x < 1e-4:
		return strconv.FormatFloat(*x, 'e', 1, 64)
	}
	return Fixed(*x, max(0, 1-int(math.Floor(math.Log10(*x)))))
}

// Percent writes a fraction as a percentage.
func Percent(x float64, decimals int) string { return Fixed(100*x, decimals) + "%" }

// In adds a currency, which may be empty, to an amount.
func In(amount, currency string) string {
	if currency == "" || amount == "" {
		return amount
	}
	return amount + " " + currency
}

// ExchangeRate writes the price of a currency to six digits, however small it is.
func ExchangeRate(x float64) string {
	if !(x > 0) {
		return Fixed(x, 0)
	}
	return Fixed(x, max(0, 5-int(math.Floor(math.Log10(x)))))
}
