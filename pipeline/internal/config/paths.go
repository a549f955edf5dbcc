package config

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"unicode"
)

// Files lists the outputs, in the order of publishing.
func (o Output) Files() (files []string) {
	for _, file := range o.paths() {
		if file.path == &o.Figures {
			files = append(files, o.FirstFigure())
		} else {
			files = append(files, *file.path)
		}
	}
	return files
}

func (o *Output) setDefault(study string) {
	if len(o.Files()) == 0 {
		stem := strings.TrimSuffix(filepath.Base(study), filepath.Ext(study))
		folder := stem + "-out/"
		o.Layers, o.Summary, o.Report = []string{folder + stem + ".gpkg"}, folder+"summary.json", folder+"report.html"
	}
}

// keyedPath is a path of the study, with the key that holds it.
type keyedPath struct {
	key  string
	path *string
}

func givenPaths(paths ...keyedPath) []keyedPath {
	return slices.DeleteFunc(paths, func(p keyedPath) bool { return *p.path == "" })
}

func (o *Output) paths() (paths []keyedPath) {
	for i := range o.Layers {
		paths = append(paths, keyedPath{"output.layers", &o.Layers[i]})
	}
	if o.Totals != nil {
		paths = append(paths, keyedPath{"output.totals.path", &o.Totals.Path})
	}
	return givenPaths(append(paths, keyedPath{"output.figures", &o.Figures},
		keyedPath{"output.regions", &o.Regions}, keyedPath{"output.weights", &o.Weights},
		keyedPath{"output.model", &o.Model}, keyedPath{"output.report", &o.Report},
		keyedPath{"output.coefficients", &o.Coefficients}, keyedPath{"output.summary", &o.Summary})...)
}

func (s *Study) paths() []keyedPath {
	paths := append(s.Output.paths(),
		keyedPath{"input.path", &s.Input.Path}, keyedPath{"neighbors.path", &s.Neighbors.Path},
		keyedPath{"model.align_with", &s.Model.AlignWith}, keyedPath{"execution.checkpoint", &s.Execution.Checkpoint})
	return givenPaths(append(paths, s.Input.addedPaths()...)...)
}

const backslashAdvice = `between double quotes a backslash starts an escape, as in \n; ` +
	"write a path with single quotes, none, or forward slashes"

// isEscaped reports a character that YAML makes of a backslash and a letter.
func isEscaped(r rune) bool { return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' }

var windowsRoot = regexp.MustCompile(`^([A-Za-z]:[\\/]|\\\\)`)

// settlePaths lets a study that was written on Windows run anywhere. dir is the study file's folder.
func (d *decoder) settlePaths(s *Study, dir string) {
	const onWindows = runtime.GOOS == "windows"
	for _, p := range s.paths() {
		whole := *p.path
		if !filepath.IsAbs(whole) {
			whole = filepath.Join(dir, whole)
		}
		// Elsewhere a backslash may be part of a name.
		if _, err := os.Lstat(whole); err == nil && !onWindows {
			continue
		}
		d.refuse(strings.ContainsFunc(*p.path, isEscaped), p.key, "holds a control character: "+backslashAdvice)
		d.refuse(!onWindows && windowsRoot.MatchString(*p.path), p.key,
			"names a drive or share of Windows, which this machine lacks; a path from the study file works on both")
		*p.path = strings.ReplaceAll(*p.path, `\`, "/")
	}
	d.checkCase(s)
}

// checkCase finds outputs that are one file on Windows and macOS. Version 1 has always written both elsewhere.
func (d *decoder) checkCase(s *Study) {
	var earlier []string
	for _, p := range s.Output.paths() {
		path := filepath.ToSlash(filepath.Clean(*p.path))
		at := slices.IndexFunc(earlier, func(other string) bool {
			return other != path && strings.EqualFold(other, path)
		})
		earlier = append(earlier, path)
		if at < 0 {
			continue
		}
		clash := problem{d.lines[p.key], fmt.Sprintf(
			"%s: %s and %s differ only in case, and are one file on Windows and macOS", p.key, earlier[at], path)}
		if s.Version > 1 || runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
			d.problems = append(d.problems, clash)
		} else {
			d.warnings = append(d.warnings, clash)
		}
	}
}
