package resolve

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
)

func TestReferenceRequestsResolveAndReadBackExactly(t *testing.T) {
	files, _ := filepath.Glob(testkit.Root("testdata", "reference", "*", "*.json"))
	if len(files) == 0 {
		t.Fatal("no reference requests")
	}
	for _, file := range files {
		if filepath.Base(filepath.Dir(file)) == "policies" {
			continue // they name files, so the command's tests have them
		}
		data, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		r, err := book.ParseRequest(file, data)
		if err != nil {
			t.Fatal(err)
		}
		for _, trade := range r.Trades {
			resolved, err := Trade(trade, MarketOf(r))
			if err == nil {
				err = resolved.Contract.Validate()
			}
			if err != nil {
				t.Errorf("%s, %s: %v", file, trade.ID, err)
			}
		}
		written, err := json.Marshal(r)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := book.ParseRequest(file, written); err != nil || !reflect.DeepEqual(again, r) {
			t.Errorf("%s does not read back: %v", file, err)
		}
	}
}
