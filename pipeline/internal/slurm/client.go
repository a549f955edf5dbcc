package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	cancelTimeout     = 20 * time.Second // someone is waiting for the run to end
	defaultArrayLimit = 1001             // Slurm's own default for MaxArraySize
)

// TimeToCancel is how long [Cluster.Dispatch] may outlast its context: for a submission to end, and then its jobs.
const TimeToCancel = 2*cancelTimeout + 5*time.Second

// array is a submitted job array. Its cluster is "" for the local one.
type array struct{ id, cluster string }

// onCluster returns the argument that points a command at a cluster.
func onCluster(cluster string) []string {
	if cluster == "" {
		return nil
	}
	return []string{"--clusters=" + cluster}
}

// namedClusters lists where sbatch may send jobs, as its options or else its environment say.
func namedClusters(options []string) []string {
	named := cmp.Or(os.Getenv("SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS"))
	for i, option := range options {
		flag, value, _ := strings.Cut(option, "=")
		rest, isShort := strings.CutPrefix(option, "-M")
		if isShort {
			flag, value = "--clusters", strings.TrimSpace(rest)
		}
		if flag != "--clusters" && flag != "--cluster" {
			continue
		}
		if value == "" && i+1 < len(options) {
			value = options[i+1]
		}
		named = value
	}
	return strings.Split(named, ",")
}

var arrayLimits = regexp.MustCompile(`(?i)(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)`)

// arrayLimit returns the most jobs that one array may hold on any of the clusters. Sites may hide their settings.
func arrayLimit(ctx context.Context, clusters []string) int {
	var limits []int
	for _, cluster := range clusters {
		config, _ := call(ctx, "", "scontrol", append(onCluster(cluster), "show", "config")...)
		for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
			if limit, err := strconv.Atoi(match[1]); err == nil {
				limits = append(limits, limit)
			}
		}
	}
	if limits == nil {
		return defaultArrayLimit
	}
	return slices.Min(limits)
}

func submit(ctx context.Context, script string, args []string) (array, error) {
	// Stopping sbatch midway could leave a job that appears only after our scancel.
	patient, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(cancelTimeout, cancel) })()
	out, err := call(patient, script, "sbatch", append(args, "--parsable")...)
	if err != nil {
		return array{}, err
	}
	// Sites print notices first; the last line is "id" or "id;cluster".
	id, cluster, _ := strings.Cut(lastLine(out), ";")
	if _, err := strconv.ParseUint(id, 10, 64); err != nil {
		return array{}, fmt.Errorf("sbatch printed no job id, but %q", out)
	}
	return array{id, cluster}, nil
}

// ownJobs selects by name rather than by id, which squeue refuses once Slurm has forgotten the job.
func ownJobs(name, cluster string) []string {
	return append(onCluster(cluster), "--name="+name, "--user="+strconv.Itoa(os.Getuid()))
}

// cancelJobs asks each cluster in turn, since scancel takes only one.
func cancelJobs(ctx context.Context, name string, clusters []string) (failures error) {
	for _, cluster := range clusters {
		_, err := call(ctx, "", "scancel", ownJobs(name, cluster)...)
		failures = errors.Join(failures, err)
	}
	return failures
}

// arrayState sums up the jobs of one array.
type arrayState struct {
	listed, active bool
	// reason is why the array waits, if none of its jobs runs. With several partitions it is that of any one.
	reason, partitions string
	failures           []string // the distinct ways in which jobs ended badly
}

var (
	failedStates = []string{
		"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT",
	}
	waitingStates = []string{"PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}
)

func queryArray(ctx context.Context, name string, a array) (arrayState, error) {
	args := append(ownJobs(name, a.cluster), "--all", "--noheader", "--states=all", "--format=%F %T %r|%P")
	out, err := call(ctx, "", "squeue", args...)
	var state arrayState
	running := false
	for line := range strings.Lines(out) {
		job, partitions, _ := strings.Cut(line, "|")
		fields := strings.Fields(job)
		if len(fields) < 2 || fields[0] != a.id {
			continue
		}
		state.listed = true
		switch jobState := fields[1]; {
		case jobState == "COMPLETED":
		case slices.Contains(waitingStates, jobState):
			state.active = true
			state.reason, state.partitions = strings.Join(fields[2:], " "), strings.TrimSpace(partitions)
		case !slices.Contains(failedStates, jobState):
			state.active, running = true, true
		case !slices.Contains(state.failures, jobState):
			state.failures = append(state.failures, jobState)
		}
	}
	if running || state.reason == "None" {
		state.reason = ""
	}
	return state, err
}
