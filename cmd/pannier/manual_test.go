package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pannier-go/pannier/internal/testkit"
)

func manualPages(t *testing.T) []string {
	return append(testkit.Must(filepath.Glob(testkit.Root("docs", "*.md")))(t), testkit.Root("README.md"))
}

var (
	shellBlock = regexp.MustCompile("(?ms)^```sh\n(.*?)^```")
	// A YAML block whose first line is a comment with a file's name is that file.
	fileBlock = regexp.MustCompile("(?ms)^```yaml\n(# ([\\w-]+\\.yaml)\n.*?)^```")
)

// looseTolerance keeps the pages' many runs under local vol quick.
const looseTolerance = "PANNIER_PRICE_TOLERANCE=1e-2"

// TestManualCommands runs each page's commands in order, in a new set-up that has had one run.
// It leaves out those that build or test the program, since they are what runs it.
func TestManualCommands(t *testing.T) {
	shell, err := exec.LookPath("sh")
	if err != nil {
		testkit.Missing(t, "needs a POSIX shell")
	}
	for _, page := range manualPages(t) {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			text, dir := string(testkit.Must(os.ReadFile(page))(t)), t.TempDir()
			var script string
			for _, block := range shellBlock.FindAllStringSubmatch(text, -1) {
				for line := range strings.Lines(strings.ReplaceAll(block[1], "go run ./cmd/pannier", "pannier")) {
					if !strings.HasPrefix(line, "make ") && !strings.HasPrefix(line, "go ") {
						script += line
					}
				}
			}
			if script == "" {
				return
			}
			for _, file := range fileBlock.FindAllStringSubmatch(text, -1) {
				testkit.NoError(t, os.WriteFile(filepath.Join(dir, file[2]), []byte(file[1]), 0o666))
			}
			cmd := exec.CommandContext(t.Context(), shell, "-exc", "pannier init\npannier run\n"+script)
			var stderr strings.Builder
			cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(os.Environ(), "TMPDIR="+t.TempDir(), looseTolerance)
			if err := cmd.Run(); err != nil {
				t.Errorf("%v\n%s", err, &stderr)
			}
		})
	}
}

func TestManualLinks(t *testing.T) {
	link, heading := regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]+))?\)`), regexp.MustCompile(`(?m)^#+ (.*)$`)
	for _, page := range manualPages(t) {
		for _, l := range link.FindAllStringSubmatch(string(testkit.Must(os.ReadFile(page))(t)), -1) {
			target := filepath.Join(filepath.Dir(page), cmp.Or(l[1], filepath.Base(page)))
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", filepath.Base(page), err)
			} else if l[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(string(testkit.Must(os.ReadFile(target))(t)), -1), func(h []string) bool {
				return strings.ReplaceAll(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == l[2]
			}) {
				t.Errorf("%s: %s has no heading #%s", filepath.Base(page), l[1], l[2])
			}
		}
	}
}

func TestEachCommandHasHelp(t *testing.T) {
	for _, cmd := range newRootCommand(&app{}).Commands() {
		if cmd.Short == "" || cmd.Long == "" || !strings.Contains(cmd.Example, "pannier "+cmd.Name()) {
			t.Errorf("%s needs a summary, a description and an example", cmd.Name())
		}
	}
}

func TestGeneratedCommands(t *testing.T) {
	table := "| Command | Does | Its own flags |\n| --- | --- | --- |\n"
	method := &cobra.Command{}
	addMethodFlags(method)
	for _, cmd := range newRootCommand(&app{}).Commands() {
		var flags []string
		takesMethod := cmd.Flags().Lookup("max-paths") != nil
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if !takesMethod || method.Flags().Lookup(f.Name) == nil {
				flags = append(flags, "`--"+f.Name+"`")
			}
		})
		if takesMethod {
			flags = append(flags, "[the method's](methods.md)")
		}
		table += fmt.Sprintf("| `%s` | %s | %s |\n", strings.ReplaceAll(cmd.Use, "|", `\|`), cmd.Short, strings.Join(flags, " "))
	}
	testkit.GeneratedSection(t, "docs/settings.md", "commands", table)
}
