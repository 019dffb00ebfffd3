package starter

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
)

// WriteInsurer writes a synthetic set-up into dir whose book is so many policies. It overwrites nothing.
func WriteInsurer(dir string, policies int, seed uint64) error {
	files, err := Synthetic()
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(f File) bool { return f.Name == "book.yaml" })
	// The empty file claims the name, and is then filled as a stream.
	files = append(files, File{Name: "book.yaml", Data: PolicyBook()}, File{Name: PoliciesFile})
	if err := Write(dir, files); err != nil {
		return err
	}
	f, err := os.Create(filepath.Join(dir, PoliciesFile))
	if err != nil {
		return err
	}
	if err := errors.Join(WritePolicies(f, policies, seed), f.Close()); err != nil {
		return errors.Join(err, os.Remove(f.Name())) // half a book would pass for a whole one
	}
	return nil
}
