package slurm

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/checkpoint"
)

const (
	// Each job reads the inputs again, so a stage is not split more finely unless asked.
	defaultJobs = 32

	// Slurm's manual asks programs to call squeue sparingly.
	firstPoll, slowestPoll = 200 * time.Millisecond, 15 * time.Second
	pollFailuresAllowed    = 30 // in a row: enough to outlast a restart of the controller
)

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
	Note    func(message string)

	limit int
}

// Dispatch has the missing results of a stage put in the store. It leaves no job behind when it fails.
func (c *Cluster) Dispatch(ctx context.Context, stage task.Stage, report func(done int)) error {
	err := c.complete(ctx, stage, report)
	if err == nil {
		return nil
	}
	if err := cancelJobs(ctx, c.Name); err != nil {
		c.Note(fmt.Sprintf("jobs named %s may still be queued: %v", c.Name, err))
	}
	return cmp.Or(ctx.Err(), err)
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
		if last, err = c.try(ctx, stage, missing, report); err != nil {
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
	id, err := submit(ctx, p.script(c.Command), c.arguments(jobs))
	if err != nil {
		return attempt{}, err
	}
	c.Note(fmt.Sprintf("%s: submitted %d tasks as Slurm array %s of %d jobs", stage.Name, len(missing), id, jobs))
	failures, err := c.wait(ctx, id, stage, report)
	return attempt{p, failures}, err
}

// connect runs once, before the first array.
func (c *Cluster) connect(ctx context.Context) error {
	if c.limit > 0 {
		return nil
	}
	if c.limit = arrayLimit(ctx); c.limit == 0 {
		return errors.New("this Slurm cluster allows no job arrays (MaxArraySize is 0)")
	}
	// A run that was killed outright could not cancel its jobs.
	return cancelJobs(ctx, c.Name)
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
	for _, option := range [][2]string{{"partition", c.Partition}, {"account", c.Account}, {"time", c.Time}, {"mem", c.Memory}} {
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

// wait returns when no job of the array is queued or running.
func (c *Cluster) wait(ctx context.Context, id string, stage task.Stage, report func(done int)) (failures []string, err error) {
	began, unanswered := time.Now(), 0
	for {
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(min(firstPoll+time.Since(began)/10, slowestPoll)):
		}
		state, err := queryArray(ctx, c.Name, id)
		report(c.Store.Count(stage))
		switch {
		case err != nil:
			if unanswered++; unanswered > pollFailuresAllowed {
				return nil, err
			}
		case state.stuck:
			return nil, fault.Config.Errorf("execution.slurm.time is above the partition's limit, so the jobs would never start")
		case !state.active:
			return state.failures, nil
		default:
			unanswered = 0
		}
	}
}
