package pipeline

import (
	"context"
	"log/slog"
	"path/filepath"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
)

// Study is a study file that has been read and found sound.
type Study struct {
	path     string
	config   *config.Study
	warnings []string
}

// Load reads a study file. Each override is key.path=value, with the value in
// YAML. The error lists every fault in the file, one a line.
func Load(path string, overrides ...string) (*Study, error) {
	c, warnings, err := config.Load(path, overrides)
	if err != nil {
		return nil, err
	}
	return &Study{path, c, warnings}, nil
}

// Schema returns the JSON Schema of study files.
func Schema() ([]byte, error) { return config.Schema() }

// resolve turns a path of the study file into one from the working folder.
func (s *Study) resolve(path string) string {
	path = filepath.FromSlash(path)
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(s.path), path)
}

// Options say how to run, and never change a result. The zero value is silent and uses every processor.
type Options struct {
	Workers int
	Log     *slog.Logger
	// Progress is called as the tasks of a stage finish, one call at a time.
	Progress func(stage string, done, total int)
}

func (o Options) context(ctx context.Context) context.Context {
	ctx = task.WithWorkers(ctx, o.Workers)
	if o.Progress != nil {
		ctx = task.WithProgress(ctx, o.Progress)
	}
	return ctx
}
