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
	"strconv"
	"strings"
	"time"

	"github.com/scrpipe/scrpipe/internal/fault"
)

const (
	callTimeout       = 2 * time.Minute
	cancelTimeout     = 20 * time.Second
	defaultArrayLimit = 1001 // Slurm's own default for MaxArraySize
)

// CheckInstalled reports whether Slurm's commands are on the PATH.
func CheckInstalled() error {
	for _, program := range []string{"sbatch", "squeue", "scancel"} {
		if _, err := exec.LookPath(program); err != nil {
			return fault.Config.Errorf("execution.engine is slurm, but %s is not on the PATH; run on a login node, or use --set execution.engine=local", program)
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
	if err != nil && complaint.Len() > 0 {
		err = errors.New(strings.Join(strings.Fields(complaint.String()), " "))
	}
	if err != nil {
		return "", fmt.Errorf("%s failed: %w", program, err)
	}
	return string(out), nil
}

var arrayLimits = regexp.MustCompile(`(?i)(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)`)

// arrayLimit returns the most jobs that one array may hold. Sites may hide their settings.
func arrayLimit(ctx context.Context) int {
	config, _ := call(ctx, "", "scontrol", "show", "config")
	var limits []int
	for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
		if limit, err := strconv.Atoi(match[1]); err == nil {
			limits = append(limits, limit)
		}
	}
	if limits == nil {
		return defaultArrayLimit
	}
	return slices.Min(limits)
}

// submit returns the id of the new array.
func submit(ctx context.Context, script string, args []string) (string, error) {
	// Stopping sbatch midway could leave a job that appears only after our scancel.
	out, err := call(context.WithoutCancel(ctx), script, "sbatch", append(args, "--parsable")...)
	if err != nil {
		return "", err
	}
	// Sites print notices first; the last line is "id" or "id;cluster".
	id, _, _ := strings.Cut(lastLine(out), ";")
	if _, err := strconv.ParseUint(id, 10, 64); err != nil {
		return "", fmt.Errorf("sbatch printed no job id, but %q", out)
	}
	return id, nil
}

func lastLine(text string) string {
	text = strings.TrimSpace(text)
	return text[strings.LastIndexByte(text, '\n')+1:]
}

// ownJobs selects by name rather than by id, which squeue refuses once Slurm has forgotten the job.
func ownJobs(name string) []string {
	return []string{"--name=" + name, "--user=" + strconv.Itoa(os.Getuid())}
}

func cancelJobs(ctx context.Context, name string) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelTimeout)
	defer cancel()
	_, err := call(ctx, "", "scancel", ownJobs(name)...)
	return err
}

// arrayState sums up the jobs of one array.
type arrayState struct {
	active   bool
	stuck    bool     // waiting for more time than the partition ever gives
	failures []string // the distinct ways in which jobs ended badly
}

var failedStates = []string{"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT"}

func queryArray(ctx context.Context, name, id string) (arrayState, error) {
	out, err := call(ctx, "", "squeue", append(ownJobs(name), "--all", "--noheader", "--states=all", "--format=%F %T %r")...)
	var state arrayState
	for line := range strings.Lines(out) {
		fields := strings.Fields(line)
		switch {
		case len(fields) < 2 || fields[0] != id || fields[1] == "COMPLETED":
		case !slices.Contains(failedStates, fields[1]):
			state.active = true
			state.stuck = state.stuck || slices.Contains(fields, "PartitionTimeLimit")
		case !slices.Contains(state.failures, fields[1]):
			state.failures = append(state.failures, fields[1])
		}
	}
	return state, err
}
