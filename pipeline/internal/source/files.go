package source

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// Files lists the files that some paths stand for, each once. A path that gives none stands for itself.
func Files(in sheet.Spec, paths config.Paths) (files []string) {
	for _, path := range paths {
		path = in.Resolve(path)
		found := expand(path)
		if found == nil {
			found = []string{path}
		}
		for _, file := range found {
			if !slices.Contains(files, file) {
				files = append(files, file)
			}
		}
	}
	return files
}

// expand gives a file itself, the layers in and below a folder, or the files that a pattern matches.
func expand(path string) []string {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() {
		return []string{path}
	}
	if err == nil {
		return withoutCompanions(match(path, []string{"**", "*"}))
	}
	// The part that exists is taken as it stands, whatever signs its names have.
	var parts []string
	for err != nil && filepath.Dir(path) != path {
		parts, path = slices.Insert(parts, 0, filepath.Base(path)), filepath.Dir(path)
		_, err = os.Stat(path)
	}
	return match(path, parts)
}

// match follows the parts of a pattern down from a folder, in the order of the names. ** is any depth of folders.
func match(folder string, parts []string) (files []string) {
	if len(parts) == 0 {
		if info, err := os.Stat(folder); err == nil && info.IsDir() {
			return expand(folder)
		} else if formats.CheckReadable(folder) != nil {
			return nil
		}
		return []string{folder}
	}
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		name := entry.Name()
		path := filepath.Join(folder, name)
		switch fits, _ := filepath.Match(strings.ToLower(parts[0]), strings.ToLower(name)); {
		case name[0] == '.' || strings.HasPrefix(name, "~$") || name == "__MACOSX":
		case parts[0] == "**" && entry.IsDir():
			files = append(files, match(path, parts)...)
		case parts[0] == "**" && len(parts) > 1:
			fits, _ = filepath.Match(strings.ToLower(parts[1]), strings.ToLower(name))
			if fits && len(parts) == 2 && formats.CheckReadable(path) == nil {
				files = append(files, path)
			}
		case fits:
			files = append(files, match(path, parts[1:])...)
		}
	}
	return files
}

// withoutCompanions leaves out the notes that come with a folder of data.
func withoutCompanions(files []string) []string {
	isNote := func(file string) bool {
		return slices.Contains([]string{".txt", ".json"}, strings.ToLower(filepath.Ext(file)))
	}
	if data := slices.DeleteFunc(slices.Clone(files), isNote); len(data) > 0 {
		return data
	}
	return files
}

func isPattern(text string) bool { return strings.ContainsAny(text, "*?") }

// member is a file to read, with the layer in it.
type member struct{ path, layer string }

// members takes a zip for all its layers, or for those that layer matches if that is a pattern.
func members(files []string, layer string) (all []member, err error) {
	for _, file := range files {
		names := formats.Members(file)
		if names == nil || layer != "" && !isPattern(layer) || layer == "" && len(names) == 1 {
			all = append(all, member{file, layer})
			continue
		}
		before := len(all)
		for _, name := range names {
			whole, _ := path.Match(strings.ToLower(layer), strings.ToLower(name))
			if base, _ := path.Match(strings.ToLower(layer), strings.ToLower(path.Base(name))); layer == "" || whole ||
				base {
				all = append(all, member{file, name})
			}
		}
		if len(all) == before {
			return nil, fault.Data.Errorf("%s has no member like %q; it holds: %.400s", file, layer,
				strings.Join(names, ", "))
		}
	}
	return all, nil
}

// readSheet reads the files of a join or count entry as one. keys are columns that each must have if any does.
func readSheet(
	ctx context.Context, s *sheet.Sheet, block string, paths config.Paths, entry config.Source, zero []string,
	keys ...string,
) (*sheet.Sheet, error) {
	files := Files(s.Spec, paths)
	for _, file := range files {
		if info, err := os.Stat(file); err != nil && isPattern(file) || err == nil && info.IsDir() {
			return nil, fault.Data.Errorf("%s.path: %s gives no file in a format that can be read", block, file)
		}
	}
	all, err := members(files, entry.Layer)
	if err != nil {
		return nil, err
	}
	layers, faults := make([]*gis.Layer, len(all)), make([]error, len(all))
	err = task.Each(ctx, len(all), 1, func(i, _ int) {
		own := entry
		own.Layer = all[i].layer
		layers[i], faults[i] = readFile(ctx, all[i].path, own, zero, slices.Clone(keys)...)
	})
	if err := cmp.Or(err, cmp.Or(faults...)); err != nil {
		return nil, err
	}
	for _, l := range layers {
		tell(s.Log, l)
	}
	if len(layers) == 1 {
		return sheet.New(s.Log, layers[0], block, s.Spec), nil
	}
	chosen := isPattern(entry.Layer) || len(files) == len(all) && (len(paths) > 1 || isPattern(paths[0]))
	return stack(s, block, paths.String(), layers, keys, chosen)
}
