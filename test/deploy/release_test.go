//go:build e2e && linux && amd64

// Package deploy tests what a user installs: the packages, and the services under a real systemd.
package deploy

import (
	"cmp"
	"debug/buildinfo"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

const (
	checkout               = "../.."
	oldVersion, newVersion = "1.0.0~rc1", "1.0.0"
)

var (
	programs = []string{"panda-agent", "panda"}
	// arches can be narrowed as for make, which saves the cross builds.
	arches = strings.Fields(cmp.Or(os.Getenv("ARCHES"), "armhf arm64 amd64"))
	// scratch holds what the tests share.
	scratch string
)

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "panda-deploy-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch) //nolint:errcheck // the results are in
	m.Run()
}

func output(dir, program string, args ...string) (string, error) {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%v: %w\n%s", cmd, err, out)
	}
	return strings.TrimSpace(string(out)), nil
}

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	out, err := output(dir, program, args...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func wantIn(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s lacks %q:\n%s", what, part, text)
		}
	}
}

// release runs "make dist" once, for the first test that needs its folder.
func release(version string, arches ...string) func(*testing.T) string {
	build := sync.OnceValues(func() (string, error) {
		dir := filepath.Join(scratch, version)
		// Without -trimpath, it shares compiled packages with the other tests.
		_, err := output(checkout, "make", "dist", "DIST="+dir, "VERSION="+version, "ARCHES="+strings.Join(arches, " "), "TRIMPATH=")
		return dir, err
	})
	return func(t *testing.T) string {
		t.Helper()
		dir, err := build()
		if err != nil {
			t.Fatal(err)
		}
		return dir
	}
}

var oldRelease, newRelease = release(oldVersion, "amd64"), release(newVersion, arches...)

func TestEachPackageAndTarballRunsOnItsProcessor(t *testing.T) {
	dist := newRelease(t)
	checked := run(t, dist, "sha256sum", "--check", "SHA256SUMS")
	// The ARM1176 is a Pi Zero's, and the Cortex-A53 a Pi 3's.
	runners := map[string][]string{"armhf": {"qemu-arm", "-cpu", "arm1176"}, "arm64": {"qemu-aarch64", "-cpu", "cortex-a53"}, "amd64": {"env"}}
	for _, arch := range arches {
		for _, program := range programs {
			name := program + "_" + newVersion + "_" + arch
			t.Run(name, func(t *testing.T) {
				wantIn(t, "the checksums", checked, name+".deb: OK", name+".tar.gz: OK")
				deb, dir := filepath.Join(dist, name+".deb"), t.TempDir()
				wantIn(t, "the control file", run(t, dir, "dpkg-deb", "--field", deb)+"\n",
					"Package: "+program+"\n", "Version: "+newVersion+"\n", "Architecture: "+arch+"\n")
				run(t, dir, "dpkg-deb", "--extract", deb, ".")
				run(t, dir, "tar", "-xf", filepath.Join(dist, name+".tar.gz"))
				installed := filepath.Join(dir, "usr/bin", program)
				run(t, dir, "cmp", installed, filepath.Join(name, program))

				runner := runners[arch]
				if got := run(t, dir, runner[0], append(runner[1:], installed, "--version")...); got != program+" "+newVersion {
					t.Errorf("--version prints %q", got)
				}
				info, err := buildinfo.ReadFile(installed)
				if err != nil {
					t.Fatal(err)
				}
				notices := run(t, dir, "cat", filepath.Join("usr/share/doc", program, "THIRD-PARTY"))
				for _, module := range info.Deps {
					if !strings.Contains(notices, "== "+module.Path+": ") {
						t.Errorf("the package lacks the licence of %s", module.Path)
					}
				}
			})
		}
	}
}

func TestGoInstallFromAClone(t *testing.T) {
	clone, bin := t.TempDir(), t.TempDir()
	run(t, clone, "git", "clone", "--quiet", "file://"+run(t, checkout, "git", "rev-parse", "--show-toplevel"), ".")
	run(t, clone, "env", "GOBIN="+bin, "go", "install", "./cmd/...")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	wantIn(t, "the agent's help", run(t, bin, "./panda-agent", "--help"), "run")
	wantDemo(t, run(t, bin, "./panda", "demo", "--duration", "5s"))
}

func wantDemo(t *testing.T, output string) {
	t.Helper()
	wantIn(t, "the demo's output", output, "discovered tag")
}
