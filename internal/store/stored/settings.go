package stored

import (
	"embed"
	"encoding/json"
	"fmt"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// defaults holds the default settings of each format as it was released. A file here never changes.
//
//go:embed defaults/format-*.json
var defaults embed.FS

// Defaults returns the default settings of a format. A setting that is newer than the format is zero, which means the old behaviour.
func Defaults(format int) (config.Settings, error) {
	data, err := defaults.ReadFile(fmt.Sprintf("defaults/format-%d.json", max(format, 1)))
	if err != nil {
		return config.Settings{}, fmt.Errorf("format %d is newer than this program knows: upgrade it", format)
	}
	var s config.Settings
	s.Tables.Section = config.Default().Tables.Section // it is no setting, but the key that messages name
	err = json.Unmarshal(data, &s)
	return s, err
}

// Settings returns the settings that the run used, without their secrets. They are read
// over the defaults of the run's own format, so that no later default can reprice it.
func Settings(run *ledger.Run) (config.Settings, error) {
	s, err := Defaults(run.Format)
	if err != nil {
		return s, fmt.Errorf("the settings of run %s: %w", run.ID, err)
	}
	s, err = part(run, "settings", run.Parts.Settings, s)
	s.Alarms, s.Queue = config.Default().Alarms, config.Default().Queue // their URLs were withheld
	return s, err
}
