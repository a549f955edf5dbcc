package summary

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"os"
)

// Provenance holds what a rerun needs.
type Provenance struct {
	Version      string `json:"version"`
	Architecture string `json:"architecture"`
	// Processor is "with FMA" or "without FMA" on amd64, where that decides the last digits of results.
	Processor string `json:"processor,omitempty"`
	// Study is the study file. Like every path in a summary it has forward
	// slashes and, unless absolute, starts from the summary's folder.
	Study  string          `json:"study,omitempty"`
	Config json.RawMessage `json:"config"` // resolved: defaults, overrides and variables applied
	Inputs []File          `json:"inputs"`
}

// File names a file and its content.
type File struct {
	Path   string `json:"path"`
	SHA256 string `json:"sha256"`
}

// Hash returns a file's SHA-256 in hexadecimal.
func Hash(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	return hex.EncodeToString(digest.Sum(nil)), errors.Join(err, file.Close())
}
