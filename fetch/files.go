package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/pannier-go/pannier/fetch/internal/curves"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/limit"
)

// files reads the user's own files.
type files struct {
	options Options

	// shared holds the file last read for each pattern, so that one that serves
	// every symbol is in memory once.
	mu     sync.Mutex
	shared map[string]fileCopy
}

type fileCopy struct {
	info fs.FileInfo
	data []byte
}

func (*files) Name() string { return sourceFiles }

func (f *files) Fetch(ctx context.Context, need Need) ([]Raw, error) {
	if err := f.options.unlisted(need.Symbol); need.isCurve() && err != nil {
		return nil, err
	}
	switch pattern, _ := f.setting(need); {
	case need.Kind == FX && pattern == "":
		return nil, errors.New("market.fx is not set: give the path of the exchange rates, or ecb for the ECB's")
	case (need.Kind == FX || need.Kind == RateHistory) && strings.Contains(pattern, "{date}"):
		return f.readDays(ctx, need)
	}
	return f.readDay(ctx, need)
}

// readDay reads the files that the need's pattern names on its date.
func (f *files) readDay(ctx context.Context, need Need) ([]Raw, error) {
	paths, err := f.find(need, need.Symbol)
	if alias := f.options.alias(need); errors.Is(err, ErrMissing) && alias != need.Symbol {
		paths, err = f.find(need, alias)
	}
	if err != nil {
		return nil, err
	}
	var raws []Raw
	var size int64
	for _, path := range paths {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		data, err := f.read(need, path)
		if err != nil {
			return nil, err
		}
		size += int64(len(data))
		if err := limit.FileBytes.Check(size); err != nil {
			return nil, fmt.Errorf("the files in %s are together %w", filepath.Dir(path), err)
		}
		raws = append(raws, Raw{Name: path, Data: data})
	}
	return raws, nil
}

// setting returns the path that the settings give for a need, and its key.
func (f *files) setting(need Need) (pattern, key string) {
	switch {
	case need.Kind == Surface:
		return need.Path, "the symbol's surface under calibrate.symbols"
	case need.Kind == Swaptions:
		return need.Path, "calibrate.rate_model.swaptions"
	case need.isCurve() && f.options.isForeign(need.Symbol):
		return f.options.RatesPath(need.Symbol), inCurrency(need.Symbol, "market.rates")
	case need.isCurve():
		return f.options.Rates, "market.rates"
	}
	return f.options.pattern(need.Kind), "market." + string(need.Kind)
}

// find returns the files that the need's pattern names, in order of name.
func (f *files) find(need Need, symbol string) ([]string, error) {
	pattern, key := f.setting(need)
	if need.Kind == FX && strings.Contains(pattern, "{symbol}") {
		return f.findPairs(need)
	}
	// FileName leaves no separator, wildcard or "..", so a symbol stays inside the folder.
	path := strings.NewReplacer("{date}", need.Date.String(), "{symbol}", display.FileName(symbol)).Replace(pattern)
	paths, err := matching(path)
	if err == nil && len(paths) == 0 {
		return nil, missing("there is no file %s: put it there, or correct %s", path, key)
	}
	return paths, err
}

// matching returns the file at path, or those in the folder at path, or those that a * in its last part names.
func matching(path string) ([]string, error) {
	dir, wanted := filepath.Split(path)
	if !strings.Contains(wanted, "*") {
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			path += ".gz" // as gzip leaves a file that it has packed
			info, err = os.Stat(path)
		}
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil, nil
		case err != nil:
			return nil, err
		case !info.IsDir():
			return []string{path}, nil
		}
		dir, wanted = path, "*"
	}
	entries, err := os.ReadDir(filepath.Clean(dir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	match, err := regexp.Compile("^" + strings.ReplaceAll(regexp.QuoteMeta(wanted), `\*`, ".*") + "$")
	if err != nil {
		return nil, nil //nolint:nilerr // a name that is not text matches no file
	}
	var paths []string
	for _, e := range entries {
		// Hidden files and spreadsheets' lock files hold no data.
		if name := e.Name(); !e.IsDir() && match.MatchString(name) && name[0] != '.' && !strings.HasPrefix(name, "~$") {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths, nil
}

func (f *files) read(need Need, path string) ([]byte, error) {
	pattern, _ := f.setting(need)
	if strings.Contains(pattern, "{symbol}") {
		return limit.FileBytes.ReadFile(path)
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if c, ok := f.shared[pattern]; ok && os.SameFile(c.info, info) && c.info.Size() == info.Size() && c.info.ModTime().Equal(info.ModTime()) {
		return c.data, nil
	}
	data, err := limit.FileBytes.ReadFile(path)
	if err == nil {
		f.shared[pattern] = fileCopy{info, data}
	}
	return data, err
}

// flat writes the one rate of the settings as a curve file, so that it is stored like any other.
type flat struct{ options Options }

func (flat) Name() string { return sourceFlat }

func (f flat) Fetch(_ context.Context, need Need) ([]Raw, error) {
	if !need.isCurve() {
		return nil, missing("a flat rate gives no %s", need.Kind)
	}
	o := f.options.curveOptions(need.Symbol)
	if err := f.options.unlisted(need.Symbol); err != nil || o.Rate == nil {
		return nil, cmp.Or(err, missing("%s has no flat rate", need.Symbol))
	}
	basis := o.Compounding
	if basis == "" {
		basis = "continuous"
	}
	text := fmt.Sprintf("%s%s,%s\n", curves.FlatHeader, strconv.FormatFloat(*o.Rate, 'g', -1, 64), basis)
	return []Raw{{Name: "flat-rate.csv", Data: []byte(text)}}, nil
}
