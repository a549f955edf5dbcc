//go:build linux

package acceptance

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

var (
	// step is a fenced block of a task page, with the name under which the page says to save it.
	step    = regexp.MustCompile("(?s)(?:Save this as `([^`]+)`:\\s+)?```(\\w+)\n(.*?)```")
	picture = regexp.MustCompile(`!\[.*\]\(\.\./images/(\w+)\.png\)`)
	figure  = regexp.MustCompile(`\d([\d,.]*\d)?`)
)

// Each page is followed in an empty folder. Its picture must be one of the figures that its study writes.
func TestTaskPagesCanBeFollowed(t *testing.T) {
	root := folder{t, testenv.Root(t)}
	pages := root.glob("docs/tasks/*.md")
	if len(pages) == 0 {
		t.Fatal("no task pages")
	}
	for _, page := range pages {
		text := root.read(page)
		t.Run(filepath.Base(page), func(t *testing.T) {
			if filepath.Base(page) != "regions.md" {
				testenv.Slow(t)
			}
			f := newFolder(t, "empty")
			for _, block := range step.FindAllStringSubmatch(text, -1) {
				switch name, kind, body := block[1], block[2], block[3]; kind {
				case "yaml":
					f.write(name, body)
				case "sh", "console":
					f.follow(body)
				}
			}
			shown := picture.FindStringSubmatch(text)
			if shown == nil || len(f.glob("out/figures/"+shown[1]+".svg")) != 1 {
				t.Errorf("the picture %q is none of %v", shown, f.glob("out/figures/*"))
			}
		})
	}
}

// follow runs the commands among some lines. Any other line must be part of what the last command printed.
func (f folder) follow(lines string) {
	f.Helper()
	printed := ""
	for line := range strings.Lines(lines) {
		if args, isCommand := strings.CutPrefix(strings.TrimPrefix(line, "$ "), "scrpipe "); isCommand {
			printed = f.ok(strings.Fields(args)...)
		} else if !strings.Contains(wordsOnly(printed), wordsOnly(line)) {
			f.Errorf("the page quotes %q, but the command printed:\n%s", line, printed)
		}
	}
}

// wordsOnly drops line breaks and figures, since a later build may find a better fit.
func wordsOnly(text string) string {
	return figure.ReplaceAllString(strings.Join(strings.Fields(text), " "), "#")
}
