package publish

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/gofrs/flock"
)

func withoutLocks(t *testing.T) {
	tryLock = func(*flock.Flock) (bool, error) { return false, errors.ErrUnsupported }
	t.Cleanup(func() { tryLock = (*flock.Flock).TryLock })
}

func TestWithoutLocksOneRunAtATime(t *testing.T) {
	withoutLocks(t)
	enter(t, nil)
	first := begin(t, shapefile)
	if _, err := Begin(t.Context(), []Output{shapefile}, nil); !errors.Is(err, ErrLocked) {
		t.Fatalf("got %v", err)
	}
	stage(t, first, shapefile.Path, "a.shp")
	must(t, first.Commit())
	begin(t, shapefile).Abort()
	expect(t, tree{"out/a.shp": "new"})
}

func TestWithoutLocksADeadRunBlocksNothing(t *testing.T) {
	withoutLocks(t)
	ended := exec.Command(os.Args[0], "-test.run=^$")
	must(t, ended.Run())
	for _, c := range []struct {
		machine string
		age     time.Duration
		want    error
	}{
		{thisMachine(), 0, nil},
		{"elsewhere", time.Minute, ErrLocked},
		{"elsewhere", time.Hour, nil},
	} {
		left := fmt.Sprintf("%s.%s.%d.X", shapefile.hidden("lock"), c.machine, ended.Process.Pid)
		enter(t, tree{left: ""})
		must(t, os.Chtimes(left, time.Time{}, time.Now().Add(-c.age)))
		tx, err := Begin(t.Context(), []Output{shapefile}, nil)
		if !errors.Is(err, c.want) || exists(left) != (c.want != nil) {
			t.Errorf("%+v: got %v", c, err)
		}
		if err == nil {
			tx.Abort()
		}
	}
}

func TestWithoutLocksASuspendedRunGivesWay(t *testing.T) {
	withoutLocks(t)
	enter(t, tree{"out/a.shp": "old"})
	first := begin(t, shapefile)
	stage(t, first, shapefile.Path, "a.shp", "a.prj")
	must(t, os.Chtimes(first.guards[shapefile.Path].(heartbeat).path, time.Time{}, time.Now().Add(-time.Hour)))
	second := begin(t, shapefile)
	stage(t, second, shapefile.Path, "a.shp")
	if first.Commit() == nil {
		t.Error("both runs held the output")
	}
	must(t, second.Commit())
	expect(t, tree{"out/a.shp": "new"})
}
