package ledger

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/pannier-go/pannier/internal/store/record"
)

// fileUse says which runs name a file, and what it is to the first of them.
type fileUse struct {
	what, first, last string
	runs              int
}

func (v *verifier) use(run string, c Content) {
	u := v.uses[c.Hash]
	if u == nil {
		u = &fileUse{what: c.What, first: run}
		v.uses[c.Hash], v.files = u, append(v.files, c.Hash)
	}
	if u.last != run {
		u.last = run
		u.runs++
	}
}

func (v *verifier) addUnlisted() error {
	present, err := v.ledger.listFiles()
	if err != nil {
		return err
	}
	for _, h := range present {
		if v.uses[h] == nil {
			v.use("", Content{What: "file of no run", Hash: h})
			v.Unlisted++
		}
	}
	return nil
}

// checkFiles checks each file once, however many runs use it.
func (v *verifier) checkFiles(ctx context.Context, files Files) error {
	v.Files = len(v.files)
	damage := make([]error, len(v.files))
	err := v.progress.each(ctx, "checking files", len(v.files), func(i int) error {
		if damage[i] = files.Check(v.files[i]); !errors.Is(damage[i], ErrDamaged) {
			return damage[i]
		}
		return nil
	})
	if err != nil {
		return err
	}
	for i, err := range damage {
		if err == nil {
			continue
		}
		u := v.uses[v.files[i]]
		v.add(u.first, u.what, "%v", err)
		if u.runs > 1 {
			v.Problems[len(v.Problems)-1].Message += fmt.Sprintf("; %d runs use it, the last %s", u.runs, u.last)
		}
	}
	return nil
}

// listFiles returns the hashes of the files that are there, in order. It passes over names that are not a ledger's.
func (l *Ledger) listFiles() (all []record.Hash, err error) {
	err = fs.WalkDir(os.DirFS(l.dir), filesDir, func(name string, _ fs.DirEntry, err error) error {
		if h := record.Hash(strings.TrimSuffix(path.Base(name), ".zst")); validHash(h) && name == FilePath(h) {
			all = append(all, h)
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	return all, err
}
