package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/publish"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/checkpoint"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/slurm"
)

// defaultExchange is where Slurm jobs leave their results when the study keeps no checkpoint.
const defaultExchange = ".scrpipe"

func (s *Study) onSlurm() bool { return s.config.Execution.Engine == "slurm" }

// storeRoot is the folder of finished tasks, or "" if the study needs none.
func (s *Study) storeRoot() string {
	if s.onSlurm() {
		return s.resolve(cmp.Or(s.config.Execution.Checkpoint, defaultExchange))
	}
	return s.resolve(s.config.Execution.Checkpoint)
}

func (s *Study) checkExecution() error {
	if s.onSlurm() {
		if err := slurm.CheckInstalled(); err != nil {
			return err
		}
	}
	root := s.storeRoot()
	if root != "" {
		return publish.Check([]publish.Output{{Path: filepath.Join(root, "tasks")}}, nil)
	}
	return nil
}

// storeKey digests all that the tasks' results depend on: the program itself,
// the content of the inputs, the settings and the numbers to align with.
func (p *prepared) storeKey(inputs []summary.File) (string, error) {
	program, err := os.Executable()
	if err != nil {
		return "", err
	}
	build, err := summary.Hash(program)
	if err != nil {
		return "", err
	}
	hashes := []string{build}
	for _, input := range inputs {
		hashes = append(hashes, input.SHA256)
	}
	settings := *p.config
	settings.Output, settings.Execution = config.Output{}, config.Execution{}
	return checkpoint.Key([]any{hashes, settings, p.earlier})
}

// execute computes a study's results as its execution block says. Call finish once the outputs are published.
func (s *Study) execute(
	ctx context.Context, j *journal.Journal, p *prepared, inputs []summary.File,
) (results *output.Results, finish func(), err error) {
	grace, finish := abandon.Grace, func() {}
	if s.storeRoot() != "" {
		store, owner, err := s.claimStore(p, inputs)
		if err != nil {
			return nil, nil, err
		}
		done := store.Total()
		if done > 0 {
			j.Note("continuing from %d finished tasks in %s", done, s.storeRoot())
		}
		engine := task.Engine{Store: store}
		if s.onSlurm() {
			cluster, err := s.cluster(j, store, owner)
			if err != nil {
				return nil, nil, err
			}
			engine.Dispatch, grace = cluster.Dispatch, slurm.TimeToCancel
		}
		ctx, finish = task.WithEngine(ctx, engine), func() { s.dropExchange(store) }
	}
	results, err = abandon.After(ctx, grace, func() (*output.Results, error) { return p.compute(ctx, j) })
	return results, finish, err
}

// dropExchange removes the tasks of a finished study that keeps no checkpoint. Any that stay only cost space.
func (s *Study) dropExchange(store checkpoint.Store) {
	if s.config.Execution.Checkpoint == "" {
		_ = os.RemoveAll(store.Root)
		_ = os.Remove(s.storeRoot())
	}
}

// claimStore names the owner after an output, whose lock lets only one living run have that name.
func (s *Study) claimStore(p *prepared, inputs []summary.File) (store checkpoint.Store, owner string, err error) {
	if store.Root, err = filepath.Abs(s.storeRoot()); err != nil {
		return store, "", err
	}
	if store.Key, err = p.storeKey(inputs); err != nil {
		return store, "", err
	}
	first, err := filepath.Abs(s.outputFiles()[0])
	if err != nil {
		return store, "", err
	}
	if owner, err = checkpoint.Key(first); err != nil {
		return store, "", err
	}
	if s.config.Execution.Checkpoint == "" {
		// It will be discarded, so no other study may come to share it.
		store.Root = filepath.Join(store.Root, owner)
	}
	return store, owner, store.Claim(owner)
}

// briefing is a study as a Slurm job gets it, with overrides and variables applied.
type briefing struct {
	Path   string
	Config *config.Study
}

func (s *Study) cluster(j *journal.Journal, store checkpoint.Store, owner string) (*slurm.Cluster, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	path, err := filepath.Abs(s.path)
	if err != nil {
		return nil, err
	}
	study, err := json.Marshal(briefing{path, s.config})
	return &slurm.Cluster{
		Settings: slurm.Settings(s.config.Execution.Slurm), Name: "scrpipe-" + owner[:12], Store: store,
		Command: []string{program, "worker"}, Study: study, Log: j.Log(),
	}, err
}

// Work is one job of a Slurm array. With execution.engine slurm, [Run] submits
// jobs that start the running program as "worker PLAN BATCH", which must call Work.
func Work(ctx context.Context, plan string, batch int, o Options) error {
	return slurm.Work(plan, batch, func(study json.RawMessage, key string, engine task.Engine) error {
		var b briefing
		if err := json.Unmarshal(study, &b); err != nil {
			return fmt.Errorf("reading the plan: %w", err)
		}
		ctx, j := o.context(ctx), journal.New(o.Log)
		p, provenance, err := (&Study{path: b.Path, config: b.Config}).prepareRecorded(ctx, j)
		if err != nil {
			return fmt.Errorf("on a Slurm node: %w", err)
		}
		own, err := p.storeKey(provenance.Inputs)
		if err != nil {
			return err
		}
		if own != key {
			return fault.Data.Errorf("a Slurm job found other inputs, or another scrpipe, than the run started with; " +
				"were they replaced meanwhile?")
		}
		_, err = p.compute(task.WithEngine(ctx, engine), j)
		return err
	})
}
