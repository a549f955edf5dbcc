//go:build unix

package slurm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
	"github.com/scrpipe/scrpipe/pipeline/internal/checkpoint"
)

// These tests play the faults that a real cluster cannot be made to show at
// will. The command's tests run a study on real Slurm.

func TestMain(m *testing.M) {
	if len(os.Args) != 4 || os.Args[1] != "worker" {
		os.Exit(m.Run())
	}
	batch, _ := strconv.Atoi(os.Args[3])
	if err := Work(os.Args[2], batch, func(study json.RawMessage, _ string, engine task.Engine) error {
		_, err := sumOfSquares(task.WithEngine(context.Background(), engine), string(study))
		return err
	}); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func sumOfSquares(ctx context.Context, study string) (sum int, err error) {
	err = task.Map(ctx, "squares", 10, func(_ context.Context, i int) (int, error) {
		switch {
		case study == `"coordinator"`:
			return 0, errors.New("a task ran outside the cluster")
		case study == `"unfit"` && i == 4:
			return 0, fault.NoFit.Errorf("no fit")
		case study == `"broken"` && i == 4:
			return 0, errors.New("disk on fire")
		}
		return i * i, nil
	}, func(_, v int) error { sum += v; return nil })
	return sum, err
}

// fakeSbatch runs the array at once. $LOSE names a job that the first array drops.
const fakeSbatch = `cat >"$FAKE/script"
last=$(echo "$@" | sed 's/.*--array=0-\([0-9]*\).*/\1/')
for i in $(seq 0 "$last"); do
  [ "$i" = "$LOSE" ] && [ ! -e "$FAKE/lost" ] && touch "$FAKE/lost" && continue
  [ -n "$HOLD" ] || SLURM_ARRAY_TASK_ID=$i sh "$FAKE/script"
done
echo "a notice from the site"; echo "77;far"`

// fakeStart records a call, and fails the first with $COMPLAINT if the program is $FAILS.
const fakeStart = `#!/bin/sh
echo "$@" >>"$FAKE/${0##*/}.calls"
echo "${0##*/}" >>"$FAKE/all.calls"
[ "${0##*/}" = "$FAILS" ] && mkdir "$FAKE/failed" 2>/dev/null && echo "$COMPLAINT" >&2 && exit 1
`

var quickPace = pace{
	firstPoll: time.Millisecond, slowestPoll: 10 * time.Millisecond, outage: time.Minute, lateResults: time.Minute,
}

// onLine is a log that calls a function with each line.
type onLine func(line string)

func (f onLine) Write(line []byte) (int, error) {
	f(string(line))
	return len(line), nil
}

func (f onLine) logger() *slog.Logger { return slog.New(slog.NewTextHandler(f, nil)) }

func fakeCluster(t *testing.T, study, queue string) (c *Cluster, calls func(program string) []string) {
	dir := t.TempDir()
	for program, body := range map[string]string{
		"sbatch":   fakeSbatch,
		"squeue":   `echo "76 RUNNING None"; case "$*" in *--clusters=far*) echo "` + queue + `";; esac`,
		"scancel":  `true`,
		"scontrol": `echo "MaxArraySize = 1001"; echo "SchedulerParameters = x,max_array_tasks=3"`,
	} {
		if err := os.WriteFile(filepath.Join(dir, program), []byte(fakeStart+body+"\n"), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("FAKE", dir)
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	c = &Cluster{
		Settings: Settings{Retries: 1}, Name: "test", Command: []string{self, "worker"},
		Study: json.RawMessage(strconv.Quote(study)), Log: slog.New(slog.DiscardHandler), pace: quickPace,
		Store: checkpoint.Store{Root: filepath.Join(dir, `it's "100%a" $HOME \`), Key: "k"},
	}
	return c, func(program string) []string {
		text, _ := os.ReadFile(filepath.Join(dir, program+".calls"))
		return strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	}
}

func coordinate(ctx context.Context, c *Cluster) (int, error) {
	return sumOfSquares(task.WithEngine(ctx, task.Engine{Store: c.Store, Dispatch: c.Dispatch}), `"coordinator"`)
}

func TestBatchesUnderTheLimitAndResubmitsWhatWasLost(t *testing.T) {
	c, calls := fakeCluster(t, "sound", "77 CANCELLED None")
	c.Settings = Settings{
		Partition: "p", Account: "a", Time: "5", Memory: "1G", CPUs: 4, Concurrency: 2, Retries: 1,
		Options: []string{"--qos=q"},
	}
	t.Setenv("LOSE", "1")
	for range 2 {
		if sum, err := coordinate(t.Context(), c); err != nil || sum != 285 || len(calls("sbatch")) != 2 {
			t.Fatalf("sum %d after %q: %v", sum, calls("sbatch"), err)
		}
	}
	const options = "--partition=p --account=a --time=5 --mem=1G --cpus-per-task=4 --qos=q --array=0-2%2"
	for want := range strings.FieldsSeq(options) {
		if !strings.Contains(calls("sbatch")[0], want+" ") {
			t.Errorf("no %s in %s", want, calls("sbatch")[0])
		}
	}
}

func TestFailures(t *testing.T) {
	for _, tc := range []struct {
		study, queue, hold string
		want               string
		kind               fault.Kind
		arrays             int
	}{
		{"unfit", "77 FAILED NonZeroExitCode", "", "no fit", fault.NoFit, 1},
		{"broken", "77 FAILED NonZeroExitCode", "", "disk on fire", fault.IO, 2},
		{"sound", "77 NODE_FAIL None", "yes", "NODE_FAIL; no job wrote a log", fault.IO, 2},
		{"sound", "77 PENDING PartitionTimeLimit|short", "yes", "execution.slurm.time", fault.Config, 1},
	} {
		t.Run(tc.want, func(t *testing.T) {
			c, calls := fakeCluster(t, tc.study, tc.queue)
			t.Setenv("HOLD", tc.hold)
			_, err := coordinate(t.Context(), c)
			asExpected := err != nil && strings.Contains(err.Error(), tc.want) && fault.KindOf(err) == tc.kind
			if !asExpected || len(calls("sbatch")) != tc.arrays {
				t.Errorf("after %d arrays: %v", len(calls("sbatch")), err)
			}
		})
	}
}

func TestAPendingArraySaysWhyAndIsCancelledWhereItIs(t *testing.T) {
	for queue, want := range map[string]string{
		"Resources|main":                     "INFO msg=\"Slurm array 77 is pending: Resources",
		"ReqNodeNotAvail, Reserved|main":     "WARN msg=\"Slurm array 77 is pending: ReqNodeNotAvail, Reserved",
		"PartitionTimeLimit|short,unlimited": "is pending: PartitionTimeLimit",
	} {
		t.Run(queue, func(t *testing.T) {
			c, calls := fakeCluster(t, "sound", "77 PENDING "+queue)
			t.Setenv("HOLD", "yes")
			ctx, interrupt := context.WithCancel(t.Context())
			defer interrupt()
			var log string
			c.Log = onLine(func(line string) {
				log += line
				if strings.Contains(line, "pending") {
					interrupt()
				}
			}).logger()
			_, err := coordinate(ctx, c)
			if !errors.Is(err, context.Canceled) || !strings.Contains(log, want) || !strings.Contains(log, "still") {
				t.Errorf("%v after\n%s", err, log)
			}
			if cancels := calls("scancel"); !strings.Contains(cancels[len(cancels)-1], "--clusters=far") {
				t.Errorf("scancel was called as %q", cancels)
			}
		})
	}
}

func TestNamedClusters(t *testing.T) {
	t.Setenv("SBATCH_CLUSTERS", "usual")
	for options, want := range map[string]string{
		"--qos=q": "usual", "-M a": "a", "-Ma,b": "a b", "--clusters a": "a", "--cluster=a --clusters=b": "b",
		"--cluster-constraint=a": "usual",
	} {
		if got := strings.Join(namedClusters(strings.Fields(options)), " "); got != want {
			t.Errorf("%s: got %q", options, got)
		}
	}
}

func TestABusyControllerIsOutlasted(t *testing.T) {
	for program, want := range map[string]string{
		"sbatch":  "scontrol scancel sbatch scancel sbatch squeue scancel scancel",
		"scancel": "scontrol scancel scancel sbatch squeue",
		"squeue":  "scontrol scancel sbatch squeue squeue",
	} {
		t.Run(program, func(t *testing.T) {
			c, calls := fakeCluster(t, "sound", "77 COMPLETED None")
			t.Setenv("FAILS", program)
			t.Setenv("COMPLAINT", "error: Socket timed out on send/recv operation")
			sum, err := coordinate(t.Context(), c)
			if got := strings.Join(calls("all"), " "); err != nil || sum != 285 || got != want {
				t.Errorf("sum %d after %s: %v", sum, got, err)
			}
		})
	}
}

func TestARefusalIsNotRepeated(t *testing.T) {
	c, calls := fakeCluster(t, "sound", "77 COMPLETED None")
	t.Setenv("FAILS", "sbatch")
	t.Setenv("COMPLAINT", "error: Batch job submission failed: Invalid account")
	_, err := coordinate(t.Context(), c)
	if err == nil || !strings.Contains(err.Error(), "Invalid account") || len(calls("sbatch")) != 1 {
		t.Errorf("after %d submissions: %v", len(calls("sbatch")), err)
	}
}

func TestLateResultsAreWaitedFor(t *testing.T) {
	c, calls := fakeCluster(t, "sound", "77 COMPLETED None")
	c.Retries = 0
	shown, hidden := c.Store.Dir(), c.Store.Dir()+".hidden"
	var failures error
	c.Log = onLine(func(line string) {
		if strings.Contains(line, "submitted") {
			failures = os.Rename(shown, hidden)
		} else if strings.Contains(line, "waiting") {
			failures = errors.Join(failures, os.Rename(hidden, shown))
		}
	}).logger()
	sum, err := coordinate(t.Context(), c)
	if err != nil || failures != nil || sum != 285 || len(calls("sbatch")) != 1 {
		t.Errorf("sum %d after %d submissions: %v, %v", sum, len(calls("sbatch")), err, failures)
	}
}
