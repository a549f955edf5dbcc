// Package version names the running build.
package version

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/cpu"
)

// release is set by the linker in release archives.
var release string

// String returns the release's name. Other builds give what Go recorded: a tag,
// a pseudo-version that ends with the commit, or "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return unnamed
}

const unnamed = "devel"

// Is reports whether a recorded name is that of this very build. Builds without a name cannot be told apart.
func Is(name string) bool { return name == String() && name != unnamed }

// Processor names what decides the last digits of results within one architecture. On amd64, math.Exp fuses
// multiplications with additions (FMA) if the processor can. Elsewhere it is empty.
func Processor() string {
	switch {
	case runtime.GOARCH != "amd64":
		return ""
	case cpu.X86.HasAVX && cpu.X86.HasFMA:
		return "with FMA"
	}
	return "without FMA"
}

// Describe returns one line with the version, the commit, the compiler and the platform.
func Describe() string {
	return fmt.Sprintf("scrpipe %s (%s%s, %s/%s)", String(), commit(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func commit() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return fmt.Sprintf("commit %.12s, ", setting.Value)
			}
		}
	}
	return ""
}
