package display_test

import (
	"testing"

	"github.com/pannier-go/pannier/internal/base/display"
)

func TestFigures(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{display.Fixed(-1234567.891, 2), "-1,234,567.89"},
		{display.Fixed(999.999, 2), "1,000.00"},
		{display.Fixed(-0.001, 2), "0.00"},
		{display.Count(123456), "123,456"},
		{display.Amount(12.34567), "12.3457"},
		{display.Amount(3.21e-9), "3.21e-09"},
		{display.Amount(2e-6), "2.00e-06"},
		{display.Amount(-3.9e-15), "0.0000"},
		{display.Money(-2.8e-12), "0.00"},
		{display.Signed(3.9e-15), "0.00"},
		{display.Change(-1e-6, 4), "0.0000"},
		{display.Change(1e-6, 4), "0.0000"},
		{display.Change(1234.5, 1), "+1,234.5"},
		{display.Error(new(3.9e-15)), "0"},
		{display.Error(new(3.9e-7)), "3.9e-07"},
		{display.Amount(0), "0.0000"},
		{display.Money(0.004), "0.0040"},
		{display.Signed(12.5), "+12.50"},
		{display.Error(nil), "none"},
		{display.Error(new(0.001234)), "0.0012"},
		{display.Error(new(1234.5)), "1,234"},
		{display.Percent(0.2456, 1), "24.6%"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
