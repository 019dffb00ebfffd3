package ledger

import (
	"context"
	"embed"
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/pressly/goose/v3"
)

// The formats, each the number of a migration. A ledger takes the second only with its first decision, and the third
// with its first comparison with marks: a release that does not know those can use it until then, and refuses it from then on.
const (
	runsFormat      = 1
	decisionsFormat = 2
	marksFormat     = 3
	latestFormat    = marksFormat
)

//go:embed migrations/*.sql
var migrations embed.FS

// formatOf returns the database's format, which is 0 for an empty one.
func formatOf(db querier) (format int, err error) {
	var tables int
	err = db.QueryRow(`SELECT count(*) FROM sqlite_schema WHERE name = 'goose_db_version'`).Scan(&tables)
	if err == nil && tables > 0 {
		err = db.QueryRow(`SELECT coalesce(max(version_id), 0) FROM goose_db_version`).Scan(&format)
	}
	return format, err
}

// withSchemaLock keeps two processes from making or migrating a ledger at once.
func (l *Ledger) withSchemaLock(change func() error) error {
	lock := newLock(l.path(locksDir, "schema"))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	return change()
}

// migrate brings the database up to a format. The caller holds the schema's lock.
func (l *Ledger) migrate(format int) error {
	found, err := formatOf(l.db)
	if err != nil || found >= format {
		return err
	}
	scripts, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, l.db, scripts, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	if _, err := provider.UpTo(context.Background(), int64(format)); err != nil {
		return err
	}
	return errors.Join(syncDir(l.dir), syncDir(filepath.Dir(l.dir)))
}
