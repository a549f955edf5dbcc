//go:build unix

package slurm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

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
echo "$@" >>"$FAKE/sbatch.calls"
last=$(echo "$@" | sed 's/.*--array=0-\([0-9]*\).*/\1/')
for i in $(seq 0 "$last"); do
  [ "$i" = "$LOSE" ] && [ ! -e "$FAKE/lost" ] && touch "$FAKE/lost" && continue
  [ -n "$HOLD" ] || SLURM_ARRAY_TASK_ID=$i sh "$FAKE/script"
done
echo "a notice from the site"; echo "77;cluster"`

func fakeCluster(t *testing.T, study, queue string) (c *Cluster, calls func(program string) []string) {
	dir := t.TempDir()
	for program, body := range map[string]string{
		"sbatch":   fakeSbatch,
		"squeue":   `echo "76 RUNNING None"; echo "` + queue + `"`,
		"scancel":  `echo "$@" >>"$FAKE/scancel.calls"`,
		"scontrol": `echo "MaxArraySize = 1001"; echo "SchedulerParameters = x,max_array_tasks=3"`,
	} {
		if err := os.WriteFile(filepath.Join(dir, program), []byte("#!/bin/sh\n"+body+"\n"), 0o777); err != nil {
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
		Settings: Settings{Retries: 1}, Name: "test", Command: []string{self, "worker"}, Study: json.RawMessage(strconv.Quote(study)),
		Store: checkpoint.Store{Root: filepath.Join(dir, `it's "100%a" $HOME \`), Key: "k"}, Note: func(string) {},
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
	c.Settings = Settings{Partition: "p", Account: "a", Time: "5", Memory: "1G", CPUs: 4, Concurrency: 2, Retries: 1, Options: []string{"--qos=q"}}
	t.Setenv("LOSE", "1")
	for range 2 {
		if sum, err := coordinate(t.Context(), c); err != nil || sum != 285 || len(calls("sbatch")) != 2 {
			t.Fatalf("sum %d after %q: %v", sum, calls("sbatch"), err)
		}
	}
	for _, want := range []string{"--partition=p", "--account=a", "--time=5", "--mem=1G", "--cpus-per-task=4", "--qos=q", "--array=0-2%2"} {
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
		{"sound", "77 PENDING PartitionTimeLimit", "yes", "execution.slurm.time", fault.Config, 1},
	} {
		t.Run(tc.want, func(t *testing.T) {
			c, calls := fakeCluster(t, tc.study, tc.queue)
			t.Setenv("HOLD", tc.hold)
			_, err := coordinate(t.Context(), c)
			if err == nil || !strings.Contains(err.Error(), tc.want) || fault.KindOf(err) != tc.kind || len(calls("sbatch")) != tc.arrays {
				t.Errorf("after %d arrays: %v", len(calls("sbatch")), err)
			}
		})
	}
}

func TestInterruptCancelsTheArray(t *testing.T) {
	c, calls := fakeCluster(t, "sound", "77 PENDING Resources")
	t.Setenv("HOLD", "yes")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	before := 0
	c.Note = func(string) { before = len(calls("scancel")); cancel() }
	if _, err := coordinate(ctx, c); !errors.Is(err, context.Canceled) || len(calls("scancel")) != before+1 {
		t.Errorf("scancel calls %q: %v", calls("scancel"), err)
	}
}
