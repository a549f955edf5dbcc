package output

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/internal/testenv"
	"github.com/scrpipe/scrpipe/model"
)

// tab is a report open in headless Chromium. Its test fails on any console message or request.
type tab struct {
	*testing.T
	ctx context.Context
}

func openReport(t *testing.T, r *Results, device chromedp.Action[chromedp.Void]) (page tab, size int) {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.WSURLReadTimeout(2*time.Minute))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	file := target(t.TempDir(), "report.html")
	check(t, NewWriter(r).WriteReport(file))
	address := (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(file.Path), "/")}).String()

	var (
		lock     sync.Mutex
		problems []string
		loaded   bool
	)
	listener := func(event any) {
		lock.Lock()
		defer lock.Unlock()
		switch event := event.(type) {
		case *network.EventRequestWillBeSent:
			if event.Request.URL == address {
				loaded = true
			} else if !strings.HasPrefix(event.Request.URL, "data:") {
				problems = append(problems, "request for "+event.Request.URL)
			}
		case *runtime.EventExceptionThrown:
			problems = append(problems, fmt.Sprint(event.ExceptionDetails, event.ExceptionDetails.Exception))
		case *runtime.EventConsoleAPICalled:
			problems = append(problems, "console."+string(event.Type))
		case *log.EventEntryAdded:
			if event.Entry.Level == "error" {
				problems = append(problems, event.Entry.Text)
			}
		}
	}
	ctx, stopClock := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx, chromedp.WithListener(listener))
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		stopClock()
		lock.Lock()
		defer lock.Unlock()
		if !loaded || problems != nil {
			t.Errorf("saw the page load: %v; problems: %q", loaded, problems)
		}
	})
	page = tab{t, ctx}
	page.do(device, chromedp.Navigate(address))
	return page, len(read(t, file.Path))
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	check(p, chromedp.Do(p.ctx, steps...))
}

func evaluate[T any](p tab, expression string) T {
	p.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](expression))
	check(p, err)
	return value
}

func (p tab) expect(selector string, parts ...string) {
	p.Helper()
	text := evaluate[string](p, fmt.Sprintf("document.querySelector(%q).textContent", selector))
	for _, part := range parts {
		if !strings.Contains(text, part) {
			p.Errorf("%s lacks %q: %s", selector, part, text)
		}
	}
}

// spot scrolls to the map and returns where a location is in the window.
func (p tab) spot(location int) (x, y float64) {
	xy := evaluate[[]float64](p, fmt.Sprintf(`{
		map.overlay.scrollIntoView({block: "center"});
		const box = map.overlay.getBoundingClientRect(), [x, y] = map.onScreen(%d);
		[box.left + x, box.top + y] }`, location))
	return xy[0], xy[1]
}

func (p tab) colorAt(location int) string {
	return evaluate[string](p, fmt.Sprintf(`"#" + [...map.base.getContext("2d")
		.getImageData(...map.onScreen(%d), 1, 1).data.slice(0, 3)]
		.map((level) => level.toString(16).padStart(2, "0")).join("")`, location))
}

func TestTokyoReportInChromium(t *testing.T) {
	t.Parallel()
	r := tokyo(t)
	page, size := openReport(t, r, chromedp.EmulateViewport(1366, 768))
	if size > 3_000_000 {
		t.Errorf("the report has %d bytes", size)
	}
	const row = 1000
	page.do(chromedp.SendKeys(chromedp.CSS("#find"), r.ID.String(row)+"\r"),
		chromedp.SendKeys(chromedp.CSS("#overlay"), "\x1b"))
	label, themes := r.Estimates.Labels[row], NewWriter(r).themes()
	if got, want := page.colorAt(row), themes[0].Classes[label].Color; got != want {
		t.Errorf("the cluster is drawn in %s, and in QGIS in %s", got, want)
	}

	page.do(chromedp.SetValue(chromedp.CSS("#theme"), "b_PD"))
	coefficient := r.Estimates.Coefficients[1][row]
	for _, class := range themes[1].Classes {
		page.expect("#legend", class.Label)
		if got := page.colorAt(row); class.Lower < coefficient && coefficient <= class.Upper && got != class.Color {
			t.Errorf("the coefficient is drawn in %s, and in QGIS in %s", got, class.Color)
		}
	}

	x, y := page.spot(row)
	page.do(chromedp.MouseEvent(chromedp.MouseMoved, x, y), chromedp.WaitVisible(chromedp.CSS("#details")))
	page.expect("#details", r.Input.Columns[1].String(row), r.ID.String(row),
		fmt.Sprint("Cluster", label+1), "Coefficient: PD"+readable.Number(coefficient),
		fmt.Sprint("Observed crimes", r.Response.Values[row]))

	before := evaluate[float64](page, "map.view.scale")
	page.do(chromedp.Click(chromedp.CSS("#zoom-in")))
	if after := evaluate[float64](page, "map.view.scale"); after <= before {
		t.Errorf("zooming in took the scale from %v to %v", before, after)
	}
	if !evaluate[bool](page, `map.picture(theme.title, entries).startsWith("data:image/png")`) {
		t.Error("the map cannot be saved")
	}
}

func TestPanelReportSlidesThroughPeriodsAndFadesDoubt(t *testing.T) {
	t.Parallel()
	r := withEvidence(asVersion2(asPanel(stripes(10, 2, "x"), 4)), model.RegionalSlopes)
	for i := range r.Evidence.Agreement {
		r.Evidence.Agreement[i] = r.Evidence.Agreement[i%100]
	}
	page, _ := openReport(t, r, chromedp.EmulateViewport(1366, 768))
	page.expect("#period-name", "2020-04 (predicted)")
	page.expect("#description", "The expected response")
	page.do(chromedp.SetValue(chromedp.CSS("#theme"), "cluster"), chromedp.SetValue(chromedp.CSS("#period"), "2"))
	opacity := func(location int) float64 {
		return evaluate[float64](page, fmt.Sprintf(
			`map.base.getContext("2d").getImageData(...map.onScreen(%d), 1, 1).data[3] / 255`, location))
	}
	if doubted, firm := opacity(0), opacity(1); doubted > 0.35 || firm != 1 {
		t.Errorf("opacities are %v and %v", doubted, firm)
	}
	page.do(chromedp.Click(chromedp.CSS("#fade")))
	if doubted := opacity(0); doubted != 1 {
		t.Errorf("without fading the opacity is %v", doubted)
	}

	page.do(chromedp.Click(chromedp.CSS(`[data-theme="outlier"]`)))
	page.expect("#legend", "Set aside")

	page.expect("#period-name", "2020-03")
	page.do(chromedp.SetValue(chromedp.CSS("#theme"), "fitted"), chromedp.SendKeys(chromedp.CSS("#find"), "58\r"))
	page.expect("#details", "2020-03", "Observed events7", "Fitted mean258")
	last := page.colorAt(57)
	page.do(chromedp.SetValue(chromedp.CSS("#period"), "0"))
	page.expect("#details", "2020-01", "Fitted mean58")
	if page.colorAt(57) == last {
		t.Error("the map is the same in January and March")
	}
	page.do(chromedp.SetValue(chromedp.CSS("#period"), "3"))
	if text := evaluate[string](page, `byId("details").textContent`); strings.Contains(text, "Observed") {
		t.Errorf("a forecast has an observed value: %s", text)
	}
}

func TestPhoneReportKeepsHostileNamesAsText(t *testing.T) {
	t.Parallel()
	r := asTable(withEvidence(withAnswers(asVersion2(withEverything(stripes(4, 2, hostile)))), model.RegionalSlopes))
	addText(r, "name", hostile+" town")
	r.Input.Name, r.Response.Name, r.Warnings = hostile, hostile, []string{hostile}
	r.Provenance.Config = fmt.Appendf(nil, `{"path": %q}`, hostile)
	page, _ := openReport(t, r, chromedp.EmulateViewport(375, 720, chromedp.EmulateMobile, chromedp.EmulateTouch))
	page.do(chromedp.SetValue(chromedp.CSS("#theme"), "b_"+hostile))
	page.do(chromedp.TapXY(page.spot(5)), chromedp.WaitVisible(chromedp.CSS("#details")))
	page.expect("#details", hostile+" town", "Row 6", "Coefficient: "+hostile+"−1 ± 0.5")
	for _, selector := range []string{"title", "h1", "#theme", "#verdict", "#evidence", "#effects", "#outliers",
		"#hot-spots", "#scenarios",
		"#findings", "#warnings", "#coefficients table", "#methods blockquote"} {
		page.expect(selector, hostile)
	}
	if !evaluate[bool](page, "!window.injected && document.images.length === 0 && document.scripts.length === 2") {
		t.Error("a name became markup")
	}
	if width := evaluate[float64](page, "document.documentElement.scrollWidth"); width > 375 {
		t.Errorf("the page is %v wide", width)
	}
}
