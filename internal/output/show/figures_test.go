package show

import "testing"

func TestSumsAndClosesLoseTheirNoise(t *testing.T) {
	for x, want := range map[float64]string{
		0: "0", 5.5e-17: "0", -5.5e-17: "0", 1200: "1,200", -0.000125: "-0.000125", 51234567.890003: "51,234,567.89", 2e12: "2,000,000,000,000",
	} {
		if got := plainSum(x); got != want {
			t.Errorf("the sum %v reads %q, want %q", x, got, want)
		}
	}
	for x, want := range map[float64]string{
		float64(float32(233.48)): "233.48", 0.00012345: "0.00012345", 712345.67: "712345.67", 3 * 33.3: "99.9",
	} {
		if got := Price(x); got != want {
			t.Errorf("the close %v reads %q, want %q", x, got, want)
		}
	}
}
