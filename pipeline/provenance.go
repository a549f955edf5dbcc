package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"sync"

	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/sqlitefile"
	"github.com/scrpipe/scrpipe/internal/version"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// prepareRecorded prepares a study and hashes its inputs. The hashes must be those of the data that were read.
func (s *Study) prepareRecorded(ctx context.Context, j *journal.Journal) (*prepared, summary.Provenance, error) {
	var p *prepared
	var provenance summary.Provenance
	err := abandon.Promptly(ctx, func() (err error) {
		before := map[string]stamp{}
		for _, path := range s.dataFiles() {
			before[path] = stampOf(path)
		}
		hashed := s.startProvenance()
		if p, err = s.prepare(ctx, j); err != nil {
			return err
		}
		j.Begin("hashing the inputs")
		if provenance, err = hashed(); err != nil {
			return err
		}
		for _, path := range s.dataFiles() {
			if !stampOf(path).equal(before[path]) {
				return fault.Data.Errorf("%s changed while it was being read; run again once it is complete", path)
			}
		}
		return nil
	})
	if err != nil {
		return nil, summary.Provenance{}, err
	}
	return p, provenance, nil
}

// stamp tells one state of a file from another. Its log is that of a GeoPackage with edits that are not in the file.
type stamp struct{ file, log fs.FileInfo }

func stampOf(path string) (s stamp) {
	s.file, _ = os.Stat(path) // reading reports what is missing
	log, err := os.Stat(sqlitefile.Beside(path, sqlitefile.Log))
	if err == nil && log.Size() > 0 {
		s.log = log
	}
	return s
}

func (s stamp) equal(other stamp) bool {
	same := func(a, b fs.FileInfo) bool {
		if a == nil || b == nil {
			return a == b
		}
		return a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
	}
	return same(s.file, other.file) && same(s.log, other.log)
}

// hashContent returns the SHA-256 of what a reader of the file sees.
func hashContent(path string) (string, error) {
	if hasExtension(path, ".gpkg") && stampOf(path).file != nil && sqlitefile.HasLog(path) {
		return sqlitefile.Hash(path)
	}
	return summary.Hash(path)
}

// startProvenance hashes the inputs while they are being read, and returns a way to wait for that.
func (s *Study) startProvenance() func() (summary.Provenance, error) {
	wait := sync.OnceValues(s.provenance)
	// Reading refuses what is not a file, whereas hashing a device might never end.
	irregular := func(path string) bool { return stampOf(path).file == nil || !stampOf(path).file.Mode().IsRegular() }
	if !slices.ContainsFunc(s.dataFiles(), irregular) {
		go func() { _, _ = wait() }()
	}
	return wait
}

func (s *Study) provenance() (p summary.Provenance, err error) {
	defer fault.Contain(&err)
	p = summary.Provenance{
		Version: version.String(), Architecture: runtime.GOARCH, Processor: version.Processor(),
		Study: s.fromSummary(s.path),
	}
	if p.Config, err = json.Marshal(s.config); err != nil {
		return p, err
	}
	for _, path := range s.dataFiles() {
		hash, err := hashContent(path)
		if errors.Is(err, fs.ErrNotExist) {
			return p, fault.Data.Errorf("%s does not exist", path)
		} else if err != nil {
			return p, err
		}
		file := summary.File{Path: s.fromSummary(path), SHA256: hash}
		if !slices.Contains(p.Inputs, file) {
			p.Inputs = append(p.Inputs, file)
		}
	}
	return p, nil
}
