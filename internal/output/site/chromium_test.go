package site

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/pannier-go/pannier/internal/testkit"
)

var screenshots = flag.String("screenshots", "", "`folder` in which to save a picture of each page")

// The widths of a phone's screen and a desk's, in pixels.
const narrow, wide = 390, 1280

// chromium is the one browser of the package's tests. The first that needs it starts it.
var chromium struct {
	once sync.Once
	ctx  context.Context
	stop func()
	err  error
}

func TestMain(m *testing.M) {
	m.Run()
	if chromium.stop != nil {
		chromium.stop()
	}
}

// startChromium starts a browser that can reach nothing but loopback.
func startChromium(path string) {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	allocator, free := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, cancel := chromedp.NewContext(allocator)
	chromium.ctx, chromium.stop, chromium.err = ctx, func() { cancel(); free() }, chromedp.Do(ctx)
}

// tab is a tab of the browser on one site. Each method ends the test at an error.
type tab struct {
	t   *testing.T
	ctx context.Context
	// home is the site's address, without the last slash.
	home string
}

// browse serves a site on loopback, and opens a wide tab for it, until the test ends.
func browse(t *testing.T, s *Site) *tab {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		testkit.Missing(t, "needs chromium on the PATH")
	}
	chromium.once.Do(func() { startChromium(path) })
	testkit.NoError(t, chromium.err)
	home := strings.TrimSuffix(serve(t, s), "/")
	ctx, cancel := chromedp.NewContext(chromium.ctx)
	t.Cleanup(cancel)
	ctx, cancel = context.WithTimeout(ctx, 3*time.Minute)
	t.Cleanup(cancel)
	b := &tab{t, ctx, home}
	b.resize(wide)
	return b
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	testkit.NoError(b.t, chromedp.Do(b.ctx, steps...))
}

func (b *tab) resize(width int64) {
	b.t.Helper()
	b.do(chromedp.EmulateViewport(width, 800))
}

// follow takes a step that loads a page, and returns that page's HTTP status.
func (b *tab) follow(step chromedp.Action[chromedp.Void]) int {
	b.t.Helper()
	return int(testkit.Must(chromedp.RunResponse(b.ctx, step))(b.t).Status)
}

// open loads a path, such as "/runs/latest", and returns its HTTP status.
func (b *tab) open(path string) int {
	b.t.Helper()
	return b.follow(chromedp.Navigate(b.home + path))
}

// click follows the first link or button that a selector finds, and returns the next page's HTTP status.
func (b *tab) click(selector string) int {
	b.t.Helper()
	b.need(selector)
	return b.follow(chromedp.Click(chromedp.CSS(selector)))
}

// submit types into a field and presses Enter, and waits for the next page.
func (b *tab) submit(selector, text string) {
	b.t.Helper()
	b.need(selector)
	b.follow(chromedp.SendKeys(chromedp.CSS(selector), text+"\r"))
}

// eval returns a JavaScript expression's value as text.
func (b *tab) eval(expression string) string {
	b.t.Helper()
	return testkit.Must(chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")")))(b.t)
}

// each returns an expression of e for each element e that a selector finds.
func (b *tab) each(selector, expression string) []string {
	b.t.Helper()
	all := "Array.from(document.querySelectorAll(" + strconv.Quote(selector) + "), e => String(" + expression + "))"
	return testkit.Must(chromedp.Run(b.ctx, chromedp.Evaluate[[]string](all)))(b.t)
}

// text returns the text of all that a selector finds, a line for each.
func (b *tab) text(selector string) string {
	b.t.Helper()
	return strings.Join(b.each(selector, "e.textContent"), "\n")
}

// path returns the path and query of the page in view.
func (b *tab) path() string {
	b.t.Helper()
	return b.eval("location.pathname + location.search")
}

// need ends the test if a selector finds nothing, where the browser would wait for it.
func (b *tab) need(selector string) {
	b.t.Helper()
	if len(b.each(selector, "1")) == 0 {
		b.t.Fatalf("%s has no %s", b.path(), selector)
	}
}

// says checks that the text of what a selector finds holds each of the wants.
func (b *tab) says(selector string, wants ...string) {
	b.t.Helper()
	got := b.text(selector)
	for _, want := range wants {
		if !strings.Contains(got, want) {
			b.t.Errorf("%s: %s lacks %q in: %.800s", b.path(), selector, want, got)
		}
	}
}

// lacks checks that the text of what a selector finds holds none of the wrongs.
func (b *tab) lacks(selector string, wrongs ...string) {
	b.t.Helper()
	got := b.text(selector)
	for _, wrong := range wrongs {
		if strings.Contains(got, wrong) {
			b.t.Errorf("%s: %s has %q in: %.800s", b.path(), selector, wrong, got)
		}
	}
}

// look checks that the page in view has its style and fits both screens, and leaves it wide.
// With -screenshots it saves NAME-narrow.png and NAME-wide.png.
func (b *tab) look(name string) {
	b.t.Helper()
	if b.eval("getComputedStyle(document.body).margin") != "0px" {
		b.t.Errorf("%s: the policy blocked the style sheet", name)
	}
	for _, screen := range []struct {
		name  string
		width int64
	}{{"narrow", narrow}, {"wide", wide}} {
		b.resize(screen.width)
		if b.eval("document.documentElement.scrollWidth > innerWidth") != "false" {
			b.t.Errorf("%s is wider than a %s screen", name, screen.name)
		}
		if *screenshots != "" {
			picture := testkit.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))(b.t)
			testkit.NoError(b.t, os.WriteFile(filepath.Join(*screenshots, name+"-"+screen.name+".png"), picture, 0o666))
		}
	}
}
