package publish

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const (
	beatInterval = 10 * time.Second
	// silenceOfTheDead is well over the minute for which NFS may show a file's old time.
	silenceOfTheDead = 3 * time.Minute
)

// heartbeat guards an output on a file system that has no locks. Each run makes a file of its own, named
// LOCK.MACHINE.PID.RANDOM, and then looks for those of others, so of two runs at least one sees the other.
// A run keeps its file fresh, and is dead once its process has ended or its file has grown old.
type heartbeat struct {
	path        string
	stop, ended chan struct{}
}

func thisMachine() string {
	host, _ := os.Hostname()
	// Containers may share a host name, but not their process numbers.
	processes, _ := os.Readlink("/proc/self/ns/pid")
	digest := sha256.Sum256([]byte(host + processes))
	return fmt.Sprintf("%x", digest[:6])
}

func newHeartbeat(lock string) (guard, error) {
	h := heartbeat{
		path: fmt.Sprintf("%s.%s.%d.%.8s", lock, thisMachine(), os.Getpid(), rand.Text()),
		stop: make(chan struct{}), ended: make(chan struct{}),
	}
	if err := os.WriteFile(h.path, nil, 0o666); err != nil {
		return nil, err
	}
	go h.keepFresh()
	if err := h.checkAlone(filepath.Base(lock) + "."); err != nil {
		h.release()
		return nil, err
	}
	return h, nil
}

// checkAlone removes the files of dead runs. It reads the time from our own file, since machines' clocks differ.
func (h heartbeat) checkAlone(prefix string) error {
	own, err := os.Stat(h.path)
	if err != nil {
		return err
	}
	names, err := list(filepath.Dir(h.path))
	for _, name := range names {
		holder, isHeartbeat := strings.CutPrefix(name, prefix)
		if !isHeartbeat || name == own.Name() {
			continue
		}
		path := filepath.Join(filepath.Dir(h.path), name)
		other, err := os.Stat(path)
		if err == nil && own.ModTime().Sub(other.ModTime()) < silenceOfTheDead && !endedHere(holder) {
			return ErrLocked
		}
		_ = os.Remove(path)
	}
	return err
}

// endedHere reports whether MACHINE.PID.RANDOM names a process of this machine that has ended.
func endedHere(holder string) bool {
	machine, rest, _ := strings.Cut(holder, ".")
	number, _, _ := strings.Cut(rest, ".")
	pid, err := strconv.Atoi(number)
	return err == nil && machine == thisMachine() && hasEnded(pid)
}

func (h heartbeat) keepFresh() {
	defer close(h.ended)
	for {
		select {
		case <-h.stop:
			return
		case <-time.After(beatInterval):
			_ = h.confirm() // asked again before anything is published
		}
	}
}

// confirm writes to the file, which gives it the server's time.
func (h heartbeat) confirm() error {
	file, err := os.OpenFile(h.path, os.O_WRONLY, 0)
	if errors.Is(err, os.ErrNotExist) {
		return errors.New("another run took it over while this one was suspended")
	}
	if err != nil {
		return err
	}
	_, err = file.WriteString("\n")
	return errors.Join(err, file.Close())
}

func (h heartbeat) release() {
	close(h.stop)
	<-h.ended
	_ = os.Remove(h.path)
}
