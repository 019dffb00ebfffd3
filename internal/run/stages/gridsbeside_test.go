package stages_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/testkit"
)

func TestARequestsGridIsFoundBesideIt(t *testing.T) {
	folder := t.TempDir()
	testkit.NoError(t, os.WriteFile(filepath.Join(folder, "grid.csv"), []byte("Tenor,90%,100%\n1Y,23,21\n"), 0o600))
	grids := stages.GridsBeside(filepath.Join(folder, "request.yaml"), config.Settings{})
	testkit.Must(grids("grid.csv", "OAK", 0))(t)
	_, err := grids("other.csv", "OAK", 0)
	testkit.Refused(t, err, "other.csv", "relative to the request")
}
