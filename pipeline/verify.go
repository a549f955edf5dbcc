package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/version"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// Verification counts the files that [Verify] found unchanged.
type Verification struct {
	Inputs, Outputs int
}

// Verify checks a recorded study: its inputs against their hashes, and then its
// outputs against theirs and against a rerun on this machine. The rerun uses no
// checkpoint and touches no output. The error lists every difference, one a line.
func Verify(ctx context.Context, summaryPath string, o Options) (*Verification, error) {
	ctx, j := o.context(ctx), journal.New(o.Log)
	r, err := readRecord(summaryPath)
	if err != nil {
		return nil, err
	}
	if was := r.Provenance.Version; was != version.String() {
		j.Warn(fmt.Sprintf("the study ran with scrpipe %s, and another build may give other bytes", was))
	}
	if err := r.checkInputs(); err != nil {
		return nil, err
	}
	if len(r.differences) == 0 {
		if err := r.checkResults(ctx, j); err != nil {
			return nil, err
		}
	}
	if r.rerunDiffers {
		r.differences = append(r.differences, otherConditions(r.Provenance)...)
	}
	if len(r.differences) > 0 {
		return nil, fault.Differs.Errorf("%s", strings.Join(r.differences, "\n"))
	}
	return &Verification{len(r.Provenance.Inputs), len(r.Outputs)}, nil
}

// otherConditions words what may explain a rerun that differs, though its inputs do not.
func otherConditions(was summary.Provenance) (notes []string) {
	if !version.Is(was.Version) {
		which := fmt.Sprintf("the study ran with scrpipe %s and this is %s", was.Version, version.String())
		if was.Version == version.String() {
			which = "the study ran with an unnamed build of scrpipe, which may not be this one"
		}
		notes = append(notes, which+"; another build may give other bytes, so verify with the program that ran it")
	}
	const digits = "the study ran on %s and this is %s; another processor may give other last digits, " +
		"so verify on one of the same kind"
	if was.Architecture != runtime.GOARCH {
		notes = append(notes, fmt.Sprintf(digits, was.Architecture, runtime.GOARCH))
	} else if was.Processor != "" && was.Processor != version.Processor() {
		notes = append(notes, fmt.Sprintf(digits, "a processor "+was.Processor, "one "+version.Processor()))
	}
	return notes
}

// record is a summary, with its study as it would run from where the summary now is.
type record struct {
	*summary.Summary
	path        string
	study       *Study
	differences []string
	// rerunDiffers says that some difference is the rerun's, and no change to a file.
	rerunDiffers bool
}

func readRecord(path string) (r *record, err error) {
	r = &record{}
	if r.Summary, err = summary.Read(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Data.Errorf("the summary %s does not exist", path)
	} else if err != nil {
		return nil, err
	}
	if r.path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	if len(r.Provenance.Inputs) == 0 {
		return nil, fault.Data.Errorf("%s records no inputs, so its study cannot be rerun", path)
	}
	c, err := config.Restore(r.Provenance.Config)
	if err != nil {
		return nil, fault.Data.Errorf("%s is a damaged summary: %w", path, err)
	}
	r.study = &Study{path: r.beside(r.Provenance.Study), config: c}
	r.followMove()
	return r, nil
}

func (r *record) differ(format string, args ...any) {
	r.differences = append(r.differences, fmt.Sprintf(format, args...))
}

// beside turns a path of the summary into an absolute one.
func (r *record) beside(name string) string { return (&Study{path: r.path}).resolve(name) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// recordedAs reports whether a path of the summary could stand for an absolute path of the config.
func recordedAs(absolute, name string) bool {
	for strings.HasPrefix(name, "../") {
		name = name[len("../"):]
	}
	return strings.HasSuffix("/"+filepath.ToSlash(filepath.Clean(absolute)), "/"+name)
}

// followMove redirects the config's absolute paths to the inputs that moved along with the summary.
func (r *record) followMove() {
	c := r.study.config
	for _, path := range append(c.Input.AddedPaths(), &c.Input.Path, &c.Neighbors.Path, &c.Model.AlignWith) {
		stayed := func(f summary.File) bool { return r.beside(f.Path) == filepath.Clean(*path) }
		if !filepath.IsAbs(*path) || slices.ContainsFunc(r.Provenance.Inputs, stayed) {
			continue
		}
		for _, input := range r.Provenance.Inputs {
			if recordedAs(*path, input.Path) && exists(r.beside(input.Path)) {
				*path = r.beside(input.Path)
				break
			}
		}
	}
}

func (r *record) checkInputs() error {
	present := r.study.dataFiles()
	var checked []string
	for _, input := range r.Provenance.Inputs {
		path := r.beside(input.Path)
		// An input with an absolute path may have stayed behind when the study moved.
		at := slices.IndexFunc(present, func(p string) bool { return recordedAs(p, input.Path) })
		if at >= 0 && !exists(path) {
			path = present[at]
		}
		checked = append(checked, filepath.Clean(path))
		change, err := changeOf(path, input.SHA256)
		if err != nil {
			return err
		}
		if change != "" {
			r.differ("the input %s %s", path, change)
		}
	}
	for _, path := range present {
		if !slices.Contains(checked, filepath.Clean(path)) {
			r.differ("the input %s was not there when the study ran", path)
		}
	}
	return nil
}

// changeOf words how a file differs from its recorded hash, or returns "".
func changeOf(path, recorded string) (string, error) {
	hash, err := hashContent(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "is missing", nil
	case err == nil && hash != recorded:
		return "has changed since the study ran", nil
	}
	return "", err
}
