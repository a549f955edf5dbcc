package publish

import (
	"errors"
	"hash/maphash"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/scrpipe/scrpipe/internal/sqlitefile"
)

// errEdited means that publishing a database's copy would undo another program's work.
var errEdited = errors.New("another program edited it while the results were being written; run again")

var fingerprintSeed = maphash.MakeSeed()

// fingerprint digests a database and its log. Sizes and times would miss an edit where the clock is coarse.
// A nil file is a database that does not exist.
func fingerprint(file *os.File) (uint64, error) {
	if file == nil {
		return 0, nil
	}
	// SQLite stores nothing in the bytes that it locks, and Windows forbids reading them.
	const lockStart, lockEnd = 1 << 30, 1<<30 + 512
	content := io.MultiReader(
		io.NewSectionReader(file, 0, lockStart), io.NewSectionReader(file, lockEnd, math.MaxInt64-lockEnd))
	log, err := os.Open(sqlitefile.Beside(file.Name(), sqlitefile.Log))
	if err == nil {
		defer log.Close()
		content = io.MultiReader(content, log)
	}
	var digest maphash.Hash
	digest.SetSeed(fingerprintSeed)
	_, failure := io.Copy(&digest, content)
	return digest.Sum64(), errors.Join(unlessMissing(err), failure)
}

// withDatabase calls use with the published database, or with nil if there is none.
func (s staging) withDatabase(use func(*os.File) error) error {
	file, err := os.Open(s.Path)
	if errors.Is(err, os.ErrNotExist) {
		return use(nil)
	}
	if err != nil {
		return err
	}
	defer file.Close()
	return use(file)
}

// copyDatabase stages the database as it is now, with the log or journal that may hold its latest changes.
func (s *staging) copyDatabase() error {
	return s.withDatabase(func(file *os.File) (err error) {
		s.copied, err = fingerprint(file)
		if err != nil || file == nil {
			return err
		}
		for _, suffix := range []string{"", sqlitefile.Log, sqlitefile.Journal} {
			err := copyFile(sqlitefile.Beside(s.Path, suffix), s.fresh(filepath.Base(s.Path)+suffix))
			if unlessMissing(err) != nil {
				return err
			}
		}
		return nil
	})
}

func (s staging) checkUnedited(file *os.File) error {
	now, err := fingerprint(file)
	if err == nil && now != s.copied {
		return errEdited
	}
	return err
}

func isSQLite(file *os.File) bool {
	const magic = "SQLite format 3\x00"
	header := make([]byte, len(magic))
	_, err := file.ReadAt(header, 0)
	return err == nil && string(header) == magic
}

// commitDatabase renames the copy into place if no other program has the database open. Otherwise that program
// would go on saving into the deleted file, so the copy's content goes in through SQLite.
func (s staging) commitDatabase() (inPlace bool, err error) {
	var before os.FileInfo
	var genuine bool
	err = s.withDatabase(func(file *os.File) error {
		if file != nil {
			before, _ = file.Stat()
			genuine = isSQLite(file)
		}
		return s.checkUnedited(file)
	})
	if err != nil {
		return false, err
	}
	// These tests are quick and come last, to leave no time for an edit before the rename.
	if genuine && (sqlitefile.HasLog(s.Path) || heldOpen(s.Path)) {
		return true, s.withDatabase(func(file *os.File) error {
			return sqlitefile.Overwrite(s.Path, s.written(filepath.Base(s.Path)), func() error {
				return s.checkUnedited(file)
			})
		})
	}
	now, err := os.Stat(s.Path)
	if err == nil && (before == nil || !now.ModTime().Equal(before.ModTime())) {
		return false, errEdited
	}
	return false, s.commit()
}

// tidyDatabase removes what reading the copy left beside it, and undoes SQLite's own choice of permissions, which
// ignores a umask that lets the group write.
func (s staging) tidyDatabase() error {
	path := s.fresh(filepath.Base(s.Path))
	if folder, err := os.Stat(s.dir); err == nil {
		_ = os.Chmod(path, folder.Mode().Perm()&0o666) // some file systems have no permissions
	}
	return remove(path + sqlitefile.Index)
}
