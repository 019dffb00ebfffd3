package figure_test

import (
	"testing"

	"github.com/pannier-go/pannier/internal/figure"
)

func TestFigures(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{figure.Fixed(-1234567.891, 2), "-1,234,567.89"},
		{figure.Fixed(999.999, 2), "1,000.00"},
		{figure.Fixed(-0.001, 2), "0.00"},
		{figure.Count(123456), "123,456"},
		{figure.Amount(12.34567), "12.3457"},
		{figure.Amount(3.21e-9), "3.21e-09"},
		{figure.Amount(0), "0.0000"},
		{figure.Money(0.004), "0.0040"},
		{figure.Signed(12.5), "+12.50"},
		{figure.Error(nil), "none"},
		{figure.Error(new(0.001234)), "0.0012"},
		{figure.Error(new(1234.5)), "1,234"},
		{figure.Percent(0.2456, 1), "24.6%"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
