package checkpoint

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/scrpipe/scrpipe/internal/task"
)

var stage = task.Stage{Name: "fold 1/../x", Tasks: 5}

func filled(t *testing.T, root, study, owner string) Store {
	t.Helper()
	key, err := Key(study)
	s := Store{root, key}
	err = errors.Join(err, s.Claim(owner))
	for i := range stage.Tasks {
		err = errors.Join(err, s.Save(stage, i, []byte{byte(i), 9, 9}))
	}
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestDamagedAndMisplacedResultsAreMissing(t *testing.T) {
	s := filled(t, t.TempDir(), "study", "owner")
	other := filled(t, s.Root, "other study", "other owner")
	flipped, err := os.ReadFile(s.path(stage, 0))
	if err != nil {
		t.Fatal(err)
	}
	flipped[len(flipped)-1] ^= 1
	if err := errors.Join(
		os.WriteFile(s.path(stage, 0), flipped, 0o666),
		os.Truncate(s.path(stage, 1), 7),
		os.Rename(other.path(stage, 2), s.path(stage, 2)),
		os.Remove(s.path(stage, 3)), os.Link(s.path(stage, 4), s.path(stage, 3)),
	); err != nil {
		t.Fatal(err)
	}
	missing, err := s.Missing(stage)
	if err != nil || !slices.Equal(missing, []int{0, 1, 2, 3}) || s.Count(stage) != 1 {
		t.Errorf("missing %v, count %d: %v", missing, s.Count(stage), err)
	}
	if result, ok := s.Load(stage, 4); !ok || !slices.Equal(result, []byte{4, 9, 9}) {
		t.Errorf("the sound result is %v", result)
	}
	if _, ok := s.Load(task.Stage{Name: stage.Name, Call: 1, Tasks: stage.Tasks}, 4); ok {
		t.Error("served a later stage of the same name")
	}
}

func TestAnOwnerKeepsOneSetOfResults(t *testing.T) {
	root := t.TempDir()
	january, unrelated := filled(t, root, "january", "a"), filled(t, root, "unrelated", "b")
	if err := os.WriteFile(filepath.Join(root, "c.last"), []byte("."), 0o666); err != nil {
		t.Fatal(err)
	}
	filled(t, root, "after a damaged marker", "c")
	february := filled(t, root, "february", "a")
	got := []int{january.Count(stage), unrelated.Count(stage), february.Count(stage)}
	if !slices.Equal(got, []int{0, 5, 5}) {
		t.Errorf("counts are %v", got)
	}
}
