package ledger

import "testing"

func TestADenialAdmitsNothing(t *testing.T) {
	for reason, want := range map[string][2]bool{
		"partial, with 10 doubts":            {true, true},
		"one doubtful close":                 {false, true},
		"partial; no outstanding doubts":     {true, false},
		"partial; 0 doubts":                  {true, false},
		"neither partial nor in doubt":       {false, false},
		"partially reviewed, doubtless fine": {false, false},
	} {
		if got := [2]bool{admits(reason, "partial"), admits(reason, "doubt")}; got != want {
			t.Errorf("%q admits a partial run and doubts: %v, want %v", reason, got, want)
		}
	}
}
