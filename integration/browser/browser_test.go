package browser

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ribglass/ribglass/internal/tooltest"
)

// newBrowser starts a Chromium that can reach nothing but 127.0.0.1.
func newBrowser(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(tooltest.Need(t, "chromium")), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	})...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return ctx
}

func prefer(ctx context.Context, t *testing.T, scheme string) {
	_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	require.NoError(t, err)
}

func TestInABrowser(t *testing.T) {
	ctx, glass := newBrowser(t), newLookingGlass(t)
	do := func(steps ...chromedp.Action[chromedp.Void]) {
		t.Helper()
		require.NoError(t, chromedp.Do(ctx, steps...))
	}
	value := func(expression string) string {
		t.Helper()
		text, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String("+expression+")"))
		require.NoError(t, err)
		return text
	}
	// chromedp.KeyEvent would type the slash even though the page prevents that.
	slash := func() {
		_, err := chromedp.Call(ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: "/", Text: "/"})
		require.NoError(t, err)
	}

	// The question is asked with the keyboard alone.
	do(chromedp.Navigate(glass.url("/")))
	slash()
	do(chromedp.KeyEvent("203.0.113.9\tcedar"))
	_, err := chromedp.RunResponse(ctx, chromedp.KeyEvent("\r"))
	require.NoError(t, err)
	answer := value(`document.querySelector(".answer").innerText`)
	require.Contains(t, answer, "Cedar is not sent 203.0.113.0/24")
	assert.Contains(t, answer, "to-wholesale/retail-only")

	// A path is one row until it is opened.
	shown := `[...document.querySelectorAll(".paths tbody")].filter((b) => b.querySelector(".more").checkVisibility()).map((b) => b.querySelector("bdi").innerText)`
	assert.Empty(t, value(shown))
	do(chromedp.Click(chromedp.CSS(".paths tbody:last-child .path code")))
	assert.Equal(t, "Birch", value(shown))

	// The answer follows the routes, and what is being typed stays.
	slash()
	do(chromedp.KeyEvent("half"))
	glass.alder.Announce("", "203.0.113.0/24")
	do(chromedp.WaitReady(chromedp.CSS(".answer.good")))
	assert.Equal(t, "half", value("document.activeElement.value"))

	// The open path stays open when it moves to the first row.
	glass.alder.Announce("path=64501,64501,64501", "203.0.113.0/24")
	do(chromedp.WaitReady(chromedp.CSS(`.paths thead + tbody a[href$="127.0.1.2"]`)))
	assert.Equal(t, "Birch", value(shown))
	do(chromedp.Click(chromedp.CSS(".paths thead + tbody summary")))
	assert.Empty(t, value(shown))

	// The timeline leads back to the time when Cedar was not sent the prefix, and the form to any other.
	do(chromedp.Navigate(glass.url("/prefix?prefix=203.0.113.0/24&peer=cedar")))
	_, err = chromedp.RunResponse(ctx, chromedp.Click(chromedp.CSS(".timeline > li:last-child a[rel=moment]")))
	require.NoError(t, err)
	assert.Contains(t, value(`document.querySelector(".answer").innerText`), "Cedar was not sent 203.0.113.0/24")
	assert.Equal(t, "true", value(`document.getElementById("pause").hidden`), "the past is not updated")
	value(`document.getElementById("ask-time").focus(), document.getElementById("ask-time").select()`)
	_, err = chromedp.RunResponse(ctx, chromedp.KeyEvent("now\r"))
	require.NoError(t, err)
	assert.Contains(t, value(`document.querySelector(".answer").innerText`), "Cedar was sent 203.0.113.0/24")

	do(chromedp.EmulateViewport(360, 740))
	for _, path := range []string{"/", "/?at=now", "/changes", "/flaps", "/routes", "/prefix?prefix=203.0.113.0/24&peer=64504", "/peer?peer=127.0.1.1", "/peer?peer=127.0.1.4"} {
		do(chromedp.Navigate(glass.url(path)))
		assert.Equal(t, "true", value("document.documentElement.scrollWidth <= innerWidth"), "%s is wider than a phone", path)
		assert.Equal(t, "false", value(`[...document.querySelectorAll(".pill")].some((p) => p.getBoundingClientRect().right > innerWidth && p.checkVisibility())`),
			"%s has a state off the screen", path)
		assert.Equal(t, "null", value(`document.getElementById("injected")`), path)
	}
	assert.Equal(t, markup, value(`document.querySelector("h1 bdi").textContent`))
	assert.Equal(t, markup, value(`document.getElementById("shutdown").textContent`))

	prefer(ctx, t, "light")
	light := value("getComputedStyle(document.body).backgroundColor")
	prefer(ctx, t, "dark")
	assert.NotEqual(t, light, value("getComputedStyle(document.body).backgroundColor"))

	glass.configure(t, nil)
	do(chromedp.WaitVisible(chromedp.CSS("#outdated")))
}
