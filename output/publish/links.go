package publish

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// follow returns the file that a symbolic link leads to, which need not exist. Any other path stays as it is.
func follow(path string) string {
	const mostLinks = 40 // as on Linux; a longer chain is a loop, which opening the path reports
	for range mostLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Dir(path) + string(filepath.Separator) + target
		}
		// Split does not clean, so ".." after a linked folder keeps its meaning.
		dir, name := filepath.Split(target)
		path = filepath.Join(resolve(dir), name)
	}
	return path
}

// resolve makes a folder's path absolute and follows links in the part of it that exists.
func resolve(dir string) string {
	if target, err := filepath.EvalSymlinks(dir); err == nil {
		dir = target
	}
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	if target, err := filepath.EvalSymlinks(dir); err == nil {
		return target
	}
	parent := filepath.Dir(dir)
	if parent != dir {
		return filepath.Join(resolve(parent), filepath.Base(dir))
	}
	return dir
}

func (o Output) isLink() bool { return follow(o.Path) != o.Path }

func withoutExtension(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

// twin returns the path that a file of the output would have beside the target of the output's link.
func (o Output) twin(name string) string {
	base, target := filepath.Base(o.Path), follow(o.Path)
	suffix, ok := strings.CutPrefix(name, base)
	if ok {
		return target + suffix
	}
	return withoutExtension(target) + strings.TrimPrefix(name, withoutExtension(base))
}

// destination returns where a file of the output really lies. A part's own link is followed only to its twin: one
// that leads elsewhere, as to a style that many layers share, is replaced and its target is left alone.
func (o Output) destination(name string) string {
	if o.isLink() && (o.Update || follow(o.beside(name)) == o.twin(name)) {
		return o.twin(name)
	}
	return o.beside(name)
}

// parked returns where a new file waits beside its destination, since no rename reaches across file systems.
func (o Output) parked(name string) string { return Output{Path: o.destination(name)}.hidden("linked") }

// checkLinks refuses a link through which only some parts of a layer would be replaced.
func (o Output) checkLinks() error {
	if !o.isLink() {
		return nil
	}
	target := follow(o.Path)
	if _, err := os.Stat(filepath.Dir(target)); err != nil {
		return fmt.Errorf("it is a link into %s: %w", filepath.Dir(target), cause(err))
	}
	for _, name := range o.names() {
		isStyle := strings.EqualFold(filepath.Ext(name), ".qml") // holds no data
		if exists(o.twin(name)) && o.destination(name) != o.twin(name) && !isStyle {
			return fmt.Errorf("it is a link to %s, but %s is no link to %s; link every part, or the folder",
				target, name, o.twin(name))
		}
	}
	return checkFolder(Output{Path: target})
}
