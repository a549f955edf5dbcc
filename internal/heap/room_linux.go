package heap

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Room is the most memory that the process can have, in bytes: the machine's, or the limit of its job or container.
func Room() float64 {
	room := math.Inf(1)
	var machine unix.Sysinfo_t
	if unix.Sysinfo(&machine) == nil {
		room = (float64(machine.Totalram) + float64(machine.Totalswap)) * float64(machine.Unit)
	}
	for _, resource := range []int{unix.RLIMIT_AS, unix.RLIMIT_DATA} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil {
			room = min(room, float64(limit.Cur))
		}
	}
	groups, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		_, group, _ := strings.Cut(strings.TrimSpace(line), ":/")
		for folder := "/" + group; ; folder = filepath.Dir(folder) {
			for _, file := range []string{folder + "/memory.max", "/memory" + folder + "/memory.limit_in_bytes"} {
				text, _ := os.ReadFile("/sys/fs/cgroup" + file)
				if limit, err := strconv.ParseFloat(strings.TrimSpace(string(text)), 64); err == nil {
					room = min(room, limit)
				}
			}
			if folder == "/" {
				break
			}
		}
	}
	return room
}
