package slurm

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scrpipe/scrpipe/internal/fault"
)

// callTimeout is well over the 10 to 100 seconds after which Slurm's commands give up by themselves.
const callTimeout = 2 * time.Minute

// CheckInstalled reports whether Slurm's commands are on the PATH.
func CheckInstalled() error {
	for _, program := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(program); err != nil {
			return fault.Config.Errorf("execution.engine is slurm, but %s is not on the PATH; "+
				"run on a login node, or use --set execution.engine=local", program)
		}
	}
	return nil
}

// call runs one of Slurm's commands and returns what it prints.
func call(ctx context.Context, input, program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.WaitDelay = time.Second
	// These variables are filters, and could hide our own jobs from us.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "SQUEUE_") || strings.HasPrefix(v, "SCANCEL_")
	})
	cmd.Stdin = strings.NewReader(input)
	var complaint bytes.Buffer
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	switch {
	case err == nil:
		return string(out), nil
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		err = errors.New("it timed out")
	case complaint.Len() > 0:
		err = errors.New(strings.Join(strings.Fields(complaint.String()), " "))
	}
	return "", fmt.Errorf("%s failed: %w", program, err)
}

// transient matches the complaints of a controller that is busy, restarting or out of reach, as against its refusals.
var transient = regexp.MustCompile(`(?i)timed out|temporarily|try again|unable to contact|zero bytes were transmitted` +
	`|connection (refused|reset|failure)|(send|receive|shutdown) failure|standby mode|not connected|broken pipe`)

// pause returns early, with the context's error, if that ends.
func pause(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(length):
		return nil
	}
}

// persist repeats a step while it fails in a way that should pass, for as long as a controller may be away.
func (c *Cluster) persist(ctx context.Context, step func() error) error {
	began := time.Now()
	for try := 0; ; try++ {
		err := step()
		if err == nil || !transient.MatchString(err.Error()) || time.Since(began) > c.pace.outage {
			return err
		}
		if try == 0 {
			c.Log.Info(fmt.Sprintf("%v; trying again", err))
		}
		if pause(ctx, min(c.pace.firstPoll+time.Since(began), c.pace.slowestPoll)) != nil {
			return err
		}
	}
}

func lastLine(text string) string {
	text = strings.TrimSpace(text)
	return text[strings.LastIndexByte(text, '\n')+1:]
}
