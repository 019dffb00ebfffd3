package site

import (
	"context"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

var screenshots = flag.String("screenshots", "", "`folder` in which to save a picture of each page")

// browser starts a Chromium that can reach nothing but loopback.
func browser(t *testing.T) context.Context {
	path, err := exec.LookPath("chromium")
	if err != nil {
		testkit.Missing(t, "needs chromium on the PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return ctx
}

func TestBrowser(t *testing.T) {
	ctx := browser(t)
	d := desktest.New(t)
	d.Settings.Greeks = true
	site := twoDays(t, d)
	d.Forge(d.Open("latest"), func(_ *ledger.Writer, run *record.Run, _ []record.Result) {
		doubted := ledgertest.Doubted(t, ledgertest.New(t), record.OK)
		run.Doubts, run.Controls = doubted.Doubts, doubted.Controls
	})
	home := serve(t, site)
	value := func(expression string) string {
		t.Helper()
		return testkit.Must(chromedp.Run(ctx, chromedp.Evaluate[string]("String("+expression+")")))(t)
	}
	follow := func(step chromedp.Action[chromedp.Void], title string) {
		t.Helper()
		testkit.Must(chromedp.RunResponse(ctx, step))(t)
		if got := value("document.title"); !strings.HasPrefix(got, title) {
			t.Fatalf("reached %q, want %q", got, title)
		}
	}

	follow(chromedp.Navigate(home), "Runs")
	testkit.NoError(t, chromedp.Do(ctx, chromedp.KeyEvent("\t"), chromedp.KeyEvent("\r")))
	if got := value("document.activeElement.id"); got != "main" {
		t.Errorf("the skip link led to %q", got)
	}
	follow(chromedp.Click(chromedp.CSS(`#runs tbody a`)), "Valuation of 21 August 2026")
	follow(chromedp.Click(chromedp.CSS(`#prices a[href$="id=tech-call"]`)), "tech-call")
	if got := value(`document.querySelector("#smiles svg").textContent`); !strings.Contains(got, "ALDER") || !strings.Contains(got, "bid to ask") {
		t.Errorf("the contract's first smile reads %q", got)
	}
	follow(chromedp.Click(chromedp.CSS(`#curves a`)), "ALDER")
	testkit.NoError(t, chromedp.Do(ctx, chromedp.WaitVisible(chromedp.CSS(`#smiles svg`))))
	follow(chromedp.SendKeys(chromedp.CSS(`header input`), "spread\r"), "Search")
	follow(chromedp.Click(chromedp.CSS(`#found tbody a`)), "pair-spread")

	for name, path := range map[string]string{
		"runs": "", "run": "runs/latest", "contract": "runs/latest/contract?id=guarantee-10y", "symbol": "runs/latest/symbol?symbol=ALDER",
		"history": "history?trade=tech-call", "search": "search?q=a", "compare": "compare",
	} {
		testkit.NoError(t, chromedp.Do(ctx, chromedp.Navigate(home+path)))
		for screen, width := range map[string]int64{"narrow": 360, "wide": 1280} {
			testkit.NoError(t, chromedp.Do(ctx, chromedp.EmulateViewport(width, 800)))
			if value(`getComputedStyle(document.body).margin`) != "0px" {
				t.Errorf("%s: the policy blocked the style sheet", name)
			}
			if value(`document.documentElement.scrollWidth > innerWidth`) != "false" {
				t.Errorf("%s is wider than a %s screen", name, screen)
			}
			if *screenshots != "" {
				picture := testkit.Must(chromedp.Run(ctx, chromedp.FullScreenshot(100)))(t)
				testkit.NoError(t, os.WriteFile(filepath.Join(*screenshots, name+"-"+screen+".png"), picture, 0o666))
			}
		}
	}
}
