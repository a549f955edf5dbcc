//go:build linux

package acceptance

import (
	"debug/elf"
	"runtime"
	"slices"
	"testing"

	"github.com/scrpipe/scrpipe/internal/testenv"
)

// expectDemo leaves out the evidence, which is most of the time and which the examples' test covers.
func expectDemo(f folder, scrpipe string) {
	f.Helper()
	f.launch(scrpipe, "run", "configs/crime.yaml", "--set", "evidence=null").expect(f.T, 0, "crime.gpkg")
	if len(f.glob("configs/out/crime.gpkg")) != 1 {
		f.Error("the demo wrote no layer")
	}
}

func TestReleaseArchiveRunsTheDemo(t *testing.T) {
	testenv.Slow(t)
	f, name := newFolder(t, "download"), "scrpipe_v0.0.1-test_linux_"+runtime.GOARCH
	folder{t, testenv.Root(t)}.tool("go", "run", "./internal/release", "-version", "v0.0.1-test", "-targets",
		"linux/"+runtime.GOARCH, "-out", f.dir)
	f.tool("sha256sum", "--check", "SHA256SUMS")
	f.tool("tar", "xzf", name+".tar.gz")

	unpacked := folder{t, f.path(name)}
	binary, err := elf.Open(unpacked.path("scrpipe"))
	must(t, err)
	defer binary.Close()
	if slices.ContainsFunc(binary.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		t.Error("the program is not static")
	}
	unpacked.launch("./scrpipe", "version").expect(t, 0, "scrpipe v0.0.1-test")
	expectDemo(unpacked, "./scrpipe")
}

func TestInstallFromGitRunsTheDemo(t *testing.T) {
	testenv.Slow(t)
	f := newFolder(t, "home")
	f.tool(testenv.Program(t, "git"), "clone", "--quiet", "file://"+testenv.Root(t), "scrpipe")
	clone := folder{t, f.path("scrpipe")}
	t.Setenv("GOBIN", f.path("bin"))
	t.Setenv("CGO_ENABLED", "0")
	clone.tool("go", "install", "-trimpath", "-buildvcs=true", "./cmd/scrpipe")
	clone.launch(f.path("bin/scrpipe"), "version").expect(t, 0, clone.tool("git", "rev-parse", "HEAD")[:12])
	expectDemo(clone, f.path("bin/scrpipe"))
}
