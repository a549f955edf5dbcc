package slurm

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/checkpoint"
)

// defaultJobs is modest, since each job reads the inputs again.
const defaultJobs = 32

// Settings describe the jobs. Zero values leave the choice to the cluster.
type Settings struct {
	Partition, Account, Time, Memory string

	CPUs        int      // for each job
	Concurrency int      // the most jobs that run at once
	Jobs        int      // the most jobs in one array
	Retries     int      // further arrays for tasks that are left without a result
	Options     []string // more arguments for sbatch
}

// Cluster sends one study's stages to Slurm.
type Cluster struct {
	Settings
	Name    string           // of the jobs; no other living run may use it
	Store   checkpoint.Store // with an absolute Root that every node sees
	Command []string         // calls [Work] when given a plan and a batch number
	Study   json.RawMessage  // handed to the workers
	Log     *slog.Logger

	pace     pace
	limit    int
	clusters []string // where jobs of ours may be
}

// Dispatch has the missing results of a stage put in the store. It leaves no job behind when it fails.
func (c *Cluster) Dispatch(ctx context.Context, stage task.Stage, report func(done int)) error {
	c.pace = cmp.Or(c.pace, usualPace)
	err := c.complete(ctx, stage, report)
	if err == nil {
		return nil
	}
	c.cancel(ctx)
	return cmp.Or(ctx.Err(), err)
}

// cancel ends our jobs even when the run is being stopped.
func (c *Cluster) cancel(ctx context.Context) {
	ctx, stop := context.WithTimeout(context.WithoutCancel(ctx), cancelTimeout)
	defer stop()
	if err := c.persist(ctx, func() error { return cancelJobs(ctx, c.Name, c.clusters) }); err != nil {
		c.Log.Warn(fmt.Sprintf("jobs named %s may still be queued: %v", c.Name, err))
	}
}

func (c *Cluster) complete(ctx context.Context, stage task.Stage, report func(done int)) error {
	var last attempt
	for round := 0; ; round++ {
		missing, err := c.Store.Missing(stage)
		if err != nil {
			return err
		}
		report(stage.Tasks - len(missing))
		if len(missing) == 0 {
			return nil
		}
		if err := last.plan.verdict(); err != nil {
			return err
		}
		if round > c.Retries {
			return fmt.Errorf("%s: %d of %d tasks have no result after %d submissions to Slurm: %s",
				stage.Name, len(missing), stage.Tasks, round, last.explain())
		}
		last, err = c.try(ctx, stage, missing, report)
		if err != nil {
			return err
		}
	}
}

// attempt is one array that has ended.
type attempt struct {
	plan     plan
	failures []string
}

func (a attempt) explain() string {
	if len(a.failures) == 0 {
		return a.plan.lastWords()
	}
	return fmt.Sprintf("jobs ended as %s; %s", strings.Join(a.failures, ", "), a.plan.lastWords())
}

func (c *Cluster) try(ctx context.Context, stage task.Stage, missing []int, report func(done int)) (attempt, error) {
	if err := c.connect(ctx); err != nil {
		return attempt{}, err
	}
	jobs := min(len(missing), c.limit, cmp.Or(c.Jobs, max(defaultJobs, c.Concurrency)))
	p := plan{Study: c.Study, Store: c.Store, Stage: stage, Batches: deal(missing, jobs)}
	if err := p.write(); err != nil {
		return attempt{}, err
	}
	a, doubled, err := c.submit(ctx, p.script(c.Command), c.arguments(jobs))
	if err != nil {
		return attempt{}, err
	}
	c.Log.Info(fmt.Sprintf("%s: submitted %d tasks as Slurm array %s of %d jobs", stage.Name, len(missing), a.id, jobs))
	state, err := c.wait(ctx, a, stage, report)
	if err != nil {
		return attempt{}, err
	}
	if doubled {
		c.cancel(ctx)
	}
	return attempt{p, state.failures}, c.awaitResults(ctx, stage, state)
}

// submit outlasts a busy controller. That may accept a submission whose answer timed out, even after the scancel that
// follows, so doubled reports that a second array may exist.
func (c *Cluster) submit(ctx context.Context, script string, args []string) (a array, doubled bool, err error) {
	failed := false
	err = c.persist(ctx, func() (err error) {
		if failed {
			doubled = true
			_ = cancelJobs(ctx, c.Name, c.clusters) // asked again when the array has ended
		}
		a, err = submit(ctx, script, args)
		failed = err != nil
		return err
	})
	if err == nil && !slices.Contains(c.clusters, a.cluster) {
		c.clusters = append(c.clusters, a.cluster)
	}
	return a, doubled, err
}

// connect runs once, before the first array.
func (c *Cluster) connect(ctx context.Context) error {
	if c.limit > 0 {
		return nil
	}
	c.clusters = namedClusters(c.Options)
	c.limit = arrayLimit(ctx, c.clusters)
	if c.limit == 0 {
		return errors.New("this Slurm cluster allows no job arrays (MaxArraySize is 0)")
	}
	// A run that was killed outright could not cancel its jobs. Any that stay only waste time.
	c.cancel(ctx)
	return ctx.Err()
}

// deal spreads tasks in turn, since those close together tend to cost alike.
func deal(tasks []int, jobs int) [][]int {
	batches := make([][]int, jobs)
	for i, index := range tasks {
		batches[i%jobs] = append(batches[i%jobs], index)
	}
	return batches
}

func (c *Cluster) arguments(jobs int) []string {
	var args []string
	named := [][2]string{{"partition", c.Partition}, {"account", c.Account}, {"time", c.Time}, {"mem", c.Memory}}
	for _, option := range named {
		if option[1] != "" {
			args = append(args, "--"+option[0]+"="+option[1])
		}
	}
	if c.CPUs > 0 {
		args = append(args, "--cpus-per-task="+strconv.Itoa(c.CPUs))
	}
	// The script redirects its own output: --output would expand % and \ in a folder's name.
	args = append(args, "--nodes=1", "--ntasks=1", "--output=/dev/null", "--chdir=/")
	array := "--array=0-" + strconv.Itoa(jobs-1)
	if c.Concurrency > 0 {
		array += "%" + strconv.Itoa(c.Concurrency)
	}
	return append(append(args, c.Options...), array, "--job-name="+c.Name)
}
