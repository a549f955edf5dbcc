package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"time"
)

// member is one file of an archive.
type member struct {
	name    string
	mode    fs.FileMode
	content []byte
}

// fixedTime keeps archives reproducible. Zip cannot hold a date before 1980.
var fixedTime = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// readExtras returns the manual and the demo. Only tracked files go in, never the results of a run.
func readExtras() ([]member, error) {
	listed, err := exec.Command("git", "ls-files", "-z", "--",
		"README.md", "LICENSE*", "docs", "configs", "testdata/shapefiles").Output()
	if err != nil || len(listed) == 0 {
		return nil, errors.New("run this at the top of a git checkout of scrpipe")
	}
	var extras []member
	for name := range strings.SplitSeq(strings.TrimSuffix(string(listed), "\x00"), "\x00") {
		content, err := os.ReadFile(name)
		if err != nil {
			return nil, err
		}
		extras = append(extras, member{name, 0o644, content})
	}
	return extras, nil
}

func tarArchive(folder string, members []member) ([]byte, error) {
	var out bytes.Buffer
	compressed := gzip.NewWriter(&out)
	archive := tar.NewWriter(compressed)
	for _, m := range members {
		err := archive.WriteHeader(&tar.Header{
			Name: folder + "/" + m.name, Mode: int64(m.mode), Size: int64(len(m.content)), ModTime: fixedTime,
		})
		if err == nil {
			_, err = archive.Write(m.content)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.name, err)
		}
	}
	err := errors.Join(archive.Close(), compressed.Close())
	return out.Bytes(), err
}

func zipArchive(folder string, members []member) ([]byte, error) {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, m := range members {
		header := &zip.FileHeader{Name: folder + "/" + m.name, Method: zip.Deflate, Modified: fixedTime}
		header.SetMode(m.mode)
		file, err := archive.CreateHeader(header)
		if err == nil {
			_, err = file.Write(m.content)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.name, err)
		}
	}
	err := archive.Close()
	return out.Bytes(), err
}
