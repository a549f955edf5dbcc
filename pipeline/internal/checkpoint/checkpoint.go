// Package checkpoint keeps the results of a study's tasks on disk, a file each.
//
// Results lie under a key that digests everything they depend on, so a changed
// study finds none. Each carries a checksum over its key, its place and its
// content; one that fails it counts as absent, and is computed again. That is
// also why nothing here needs flushing to disk.
package checkpoint

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/task"
)

const keyBytes = 16

// Key digests a value, by way of its JSON, into a name for a folder.
func Key(v any) (string, error) {
	text, err := json.Marshal(v)
	digest := sha256.Sum256(text)
	return hex.EncodeToString(digest[:keyBytes]), err
}

// Store is the [task.Store] of one study. Several processes may share it.
type Store struct {
	Root string // the checkpoint folder, which may hold other studies too
	Key  string // from [Key]
}

// Dir returns the folder that holds this study's results.
func (s Store) Dir() string { return filepath.Join(s.Root, s.Key) }

// Claim creates the store and drops the one that the same owner (also a [Key])
// claimed before, so that a recurring study keeps one set of results.
func (s Store) Claim(owner string) error {
	if err := os.MkdirAll(s.Dir(), 0o777); err != nil {
		return s.failure(err)
	}
	marker := filepath.Join(s.Root, owner+".last")
	last, err := os.ReadFile(marker)
	if err == nil && string(last) != s.Key && isKey(string(last)) {
		if err := os.RemoveAll(filepath.Join(s.Root, string(last))); err != nil {
			return s.failure(err)
		}
	}
	return s.failure(os.WriteFile(marker, []byte(s.Key), 0o666))
}

func isKey(text string) bool {
	raw, err := hex.DecodeString(text)
	return err == nil && len(raw) == keyBytes
}

func (s Store) failure(err error) error {
	if err == nil {
		return nil
	}
	return fault.IO.Errorf("cannot write the checkpoint %s: %w", s.Root, err)
}

func (s Store) stageDir(stage task.Stage) string {
	readable := strings.Map(func(r rune) rune {
		if r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
			return r
		}
		return '_'
	}, stage.Name)
	digest := sha256.Sum256(fmt.Appendf(nil, "%#v", stage))
	return filepath.Join(s.Dir(), fmt.Sprintf("%.40s-%x", readable, digest[:6]))
}

func (s Store) path(stage task.Stage, index int) string {
	return filepath.Join(s.stageDir(stage), strconv.Itoa(index)+extension)
}

const extension = ".task"

func (s Store) checksum(stage task.Stage, index int, result []byte) []byte {
	hash := sha256.New()
	fmt.Fprintf(hash, "%s %#v %d\n", s.Key, stage, index)
	hash.Write(result)
	return hash.Sum(nil)
}

// Load returns a task's result, if it is there and whole.
func (s Store) Load(stage task.Stage, index int) ([]byte, bool) {
	record, err := os.ReadFile(s.path(stage, index))
	if err != nil || len(record) < sha256.Size {
		return nil, false
	}
	sum, result := record[:sha256.Size], record[sha256.Size:]
	return result, bytes.Equal(sum, s.checksum(stage, index, result))
}

// Save stores a task's result.
func (s Store) Save(stage task.Stage, index int, result []byte) error {
	if err := os.MkdirAll(s.stageDir(stage), 0o777); err != nil {
		return s.failure(err)
	}
	path := s.path(stage, index)
	partial := path + "." + rand.Text()
	err := os.WriteFile(partial, append(s.checksum(stage, index, result), result...), 0o666)
	if err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		_ = os.Remove(partial)
	}
	return s.failure(err)
}

// Missing lists the tasks of a stage that have no result, and removes damaged results.
func (s Store) Missing(stage task.Stage) ([]int, error) {
	var missing []int
	for i := range stage.Tasks {
		_, absent := os.Stat(s.path(stage, i))
		_, whole := s.Load(stage, i)
		if whole {
			continue
		}
		missing = append(missing, i)
		// A result that a shared folder does not show yet could be removed all the same.
		if absent != nil {
			continue
		}
		if err := os.Remove(s.path(stage, i)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return nil, s.failure(err)
		}
	}
	return missing, nil
}

// Complete reports whether every task of a stage has its result.
func (s Store) Complete(stage task.Stage) bool {
	// Listing the folder also makes an NFS client look at it afresh.
	if s.Count(stage) < stage.Tasks {
		return false
	}
	for i := range stage.Tasks {
		_, whole := s.Load(stage, i)
		if !whole {
			return false
		}
	}
	return true
}

// Count returns the number of results in a stage without reading them.
func (s Store) Count(stage task.Stage) int { return countResults(s.stageDir(stage)) }

// Total is Count over all stages.
func (s Store) Total() int { return countResults(s.Dir()) }

func countResults(dir string) (count int) {
	entries, _ := os.ReadDir(dir) // no folder, no results
	for _, entry := range entries {
		if entry.IsDir() {
			count += countResults(filepath.Join(dir, entry.Name()))
		} else if strings.HasSuffix(entry.Name(), extension) {
			count++
		}
	}
	return count
}
