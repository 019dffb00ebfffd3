package config_test

import (
	"encoding/json"
	"testing"

	"github.com/pannier-go/pannier/config"
)

// A flag or a variable is refused, or else gives settings that are valid and can be stored.
func FuzzChange(f *testing.F) {
	for _, key := range []string{"date", "workers", "price.tolerance", "price.paths", "price.controls", "market.rate", "risk.type2", "calendar.holidays", "splits"} {
		for _, value := range []string{"1e-3", "NaN", "2026-08-21", "A,B", "[{symbol: A, date: 2026-01-05, ratio: 2}]"} {
			f.Add(key, value)
		}
	}
	f.Fuzz(func(t *testing.T, key, value string) {
		s, err := config.Default().With(config.Change{Key: key, Value: value})
		if err != nil {
			return
		}
		if _, err := json.Marshal(s); err != nil || s.Validate() != nil {
			t.Errorf("%s = %q was taken, and gives %v, %v", key, value, err, s.Validate())
		}
	})
}
