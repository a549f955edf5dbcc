package slurm

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
)

// pace holds every length of time that a [Cluster] waits.
type pace struct {
	firstPoll, slowestPoll time.Duration
	outage                 time.Duration // of the controller
	steady                 time.Duration // for which a reason must stand before it is believed
	lateResults            time.Duration
}

var usualPace = pace{
	firstPoll:   200 * time.Millisecond,
	slowestPoll: 15 * time.Second, // Slurm's manual asks programs to call squeue sparingly
	outage:      10 * time.Minute, // outlasts a restart, or a backup's taking over
	steady:      2 * time.Second,  // a new job shows several reasons while the scheduler tries it
	lateResults: 90 * time.Second, // NFS may show a folder as it was a minute ago
}

// poll slows down as a wait grows long.
func (p pace) poll(ctx context.Context, began time.Time) error {
	return pause(ctx, min(p.firstPoll+time.Since(began)/10, p.slowestPoll))
}

// ordinaryReasons are those of a job that waits its turn.
var ordinaryReasons = []string{"Priority", "Resources", "BeginTime", "JobArrayTaskLimit", "Cleaning", "Prolog"}

// pending follows why an array does not start.
type pending struct {
	reason string
	since  time.Time
	told   []string
}

// wait returns when no job of the array is queued or running.
func (c *Cluster) wait(ctx context.Context, a array, stage task.Stage, report func(done int)) (arrayState, error) {
	var why pending
	began, answered := time.Now(), time.Now()
	for c.pace.poll(ctx, began) == nil {
		state, err := queryArray(ctx, c.Name, a)
		report(c.Store.Count(stage))
		if err != nil {
			if time.Since(answered) > c.pace.outage {
				return state, err
			}
			continue
		}
		if !state.active {
			return state, nil
		}
		answered = time.Now()
		if err := c.explainWait(&why, a, state); err != nil {
			return state, err
		}
	}
	if why.reason != "" {
		c.Log.Warn(fmt.Sprintf("Slurm array %s was still pending: %s", a.id, why.reason))
	}
	return arrayState{}, ctx.Err()
}

// explainWait logs each reason once it is steady, and ends a wait that cannot succeed.
func (c *Cluster) explainWait(why *pending, a array, state arrayState) error {
	if state.reason != why.reason {
		why.reason, why.since = state.reason, time.Now()
	}
	if why.reason == "" || time.Since(why.since) < c.pace.steady {
		return nil
	}
	// Of several partitions, another may allow the time.
	if why.reason == "PartitionTimeLimit" && !strings.Contains(state.partitions+c.Partition, ",") {
		return fault.Config.Errorf("execution.slurm.time is above the partition's limit, so the jobs would never start")
	}
	if slices.Contains(why.told, why.reason) {
		return nil
	}
	why.told = append(why.told, why.reason)
	message := fmt.Sprintf("Slurm array %s is pending: %s", a.id, why.reason)
	if slices.Contains(ordinaryReasons, why.reason) {
		c.Log.Info(message)
	} else {
		c.Log.Warn(message + "; it may not start unless execution.slurm or the cluster changes")
	}
	return nil
}

// awaitResults gives a shared folder time to show the results of jobs that all ended well.
func (c *Cluster) awaitResults(ctx context.Context, stage task.Stage, state arrayState) error {
	patience := c.pace.lateResults
	switch {
	case len(state.failures) > 0:
		return nil // the next array passes over any result that is late
	case !state.listed:
		patience /= 6 // Slurm forgets only jobs that ended a while ago
	}
	told := false
	for began := time.Now(); !c.Store.Complete(stage) && time.Since(began) < patience; told = true {
		if !told {
			c.Log.Info(fmt.Sprintf("%s: the jobs have ended; waiting for %s to show their results",
				stage.Name, c.Store.Root))
		}
		if err := c.pace.poll(ctx, began); err != nil {
			return err
		}
	}
	return nil
}
