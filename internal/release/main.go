// Release builds the static archives of a release, and their checksums.
//
//	go run ./internal/release [-version v1.2.0] [-out dist] [-targets linux/amd64,...]
//
// It runs at the top of the checkout. The same commit and toolchain give the same bytes.
package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

const allTargets = "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64"

var versionPattern = regexp.MustCompile(`^[\w.+-]+$`)

func main() {
	version := flag.String("version", "", "name of the release (default: git describe)")
	out := flag.String("out", "dist", "folder for the archives")
	targets := flag.String("targets", allTargets, "platforms, separated by commas")
	flag.Parse()
	if err := release(*version, *out, strings.Split(*targets, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(version, out string, targets []string) error {
	version, err := nameRelease(version)
	if err != nil {
		return err
	}
	extras, err := readExtras()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, target := range targets {
		name, archive, err := pack(version, target, extras)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		if err := os.WriteFile(filepath.Join(out, name), archive, 0o666); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(filepath.Join(out, name))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums.Bytes(), 0o666)
}

func nameRelease(version string) (string, error) {
	if version == "" {
		described, err := exec.Command("git", "describe", "--tags", "--always", "--dirty").Output()
		if err != nil {
			return "", fmt.Errorf("git describe: %w; name the release with -version", err)
		}
		version = strings.TrimSpace(string(described))
	}
	if !versionPattern.MatchString(version) {
		return "", fmt.Errorf("the version %q cannot be part of a file name", version)
	}
	return version, nil
}

// pack builds one platform's archive.
func pack(version, target string, extras []member) (name string, archive []byte, err error) {
	system, arch, ok := strings.Cut(target, "/")
	if !ok {
		return "", nil, errors.New("a target is written like linux/amd64")
	}
	program, err := compile(version, system, arch)
	if err != nil {
		return "", nil, err
	}
	folder := fmt.Sprintf("scrpipe_%s_%s_%s", version, system, arch)
	if system == "windows" {
		archive, err = zipArchive(folder, append([]member{{"scrpipe.exe", 0o755, program}}, extras...))
		return folder + ".zip", archive, err
	}
	archive, err = tarArchive(folder, append([]member{{"scrpipe", 0o755, program}}, extras...))
	return folder + ".tar.gz", archive, err
}

func compile(version, system, arch string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "scrpipe-release")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	program := filepath.Join(dir, "scrpipe")
	cmd := exec.Command("go", "build", "-trimpath", "-o", program,
		"-ldflags=-s -w -X github.com/scrpipe/scrpipe/internal/version.release="+version, "./cmd/scrpipe")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch, "GOAMD64=v1", "GOARM64=v8.0")
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); err != nil {
		return nil, fmt.Errorf("go build: %w", err)
	}
	return os.ReadFile(program)
}
