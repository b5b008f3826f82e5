// Package install tests what make install and make dist deliver, outside the
// checkout and as an ordinary user.
package install

import (
	"debug/elf"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/test/docs"
)

const repository = "../.."

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func only(t *testing.T, pattern string) string {
	t.Helper()
	matches, err := filepath.Glob(pattern)
	if err != nil || len(matches) != 1 {
		t.Fatalf("%s matches %v (%v)", pattern, matches, err)
	}
	return matches[0]
}

// use runs a command of the program under prefix, and expects text in its output.
func use(t *testing.T, prefix, command, text string) {
	t.Helper()
	words := strings.Fields(command)
	if output := testtool.Output(t, testtool.Unprivileged(t, "/", filepath.Join(prefix, words[0]), words[1:]...)); !strings.Contains(output, text) {
		t.Errorf("%s does not say %q:\n%s", command, text, output)
	}
}

func checkPrefix(t *testing.T, prefix string) {
	for _, file := range []string{
		"lib/libcellproof.so", "include/cellproof.h", "lib/systemd/system/cellproof-amf.service", "share/cellproof/amf.yaml",
		"share/cellproof/wireshark/cellproof.lua", "share/bash-completion/completions/cellproof", "share/zsh/*/_cellproof",
		"share/cellproof/deploy/helm/cellproof/Chart.yaml",
	} {
		if info, err := os.Stat(only(t, filepath.Join(prefix, file))); err != nil || info.Size() == 0 || info.Mode() != 0o644 {
			t.Errorf("%s: %v, %v", file, info, err)
		}
	}
	if err := docs.CheckLinks(filepath.Join(prefix, "share/doc/cellproof")); err != nil {
		t.Error(err)
	}
	use(t, prefix, "lib/cellproof/amf --version", "amf version v1.2.3 ")
	use(t, prefix, "bin/cellproof lab demo", "Fake cell at handover")
}

func TestDelivery(t *testing.T) {
	dir := testtool.OpenDir(t)
	prefix := filepath.Join(dir, "staged", "opt/cell proof")
	run := func(t *testing.T, targets ...string) {
		testtool.Run(t, "make", append(targets, "-C", repository, "VERSION=v1.2.3", "ARCHES="+runtime.GOARCH,
			"BIN="+dir+"/bin", "DIST="+dir, "DESTDIR="+dir+"/staged", "PREFIX=/opt/cell proof")...)
	}
	run(t, "install", "dist")

	t.Run("make install", func(t *testing.T) { checkPrefix(t, prefix) })
	t.Run("tarball", func(t *testing.T) {
		testtool.Run(t, "tar", "-C", dir, "-xpf", only(t, dir+"/cellproof-1.2.3-*.tar.gz"))
		checkPrefix(t, only(t, dir+"/cellproof-1.2.3-*[^z]"))
	})
	t.Run("Debian package", func(t *testing.T) {
		testtool.Run(t, testtool.Need(t, "dpkg-deb", "dpkg"), "--extract", only(t, dir+"/cellproof_1.2.3_*.deb"), dir+"/deb")
		checkPrefix(t, dir+"/deb/usr")
	})
	t.Run("the program needs no C library", func(t *testing.T) {
		static := "static/cellproof-linux-" + runtime.GOARCH
		use(t, dir, static+" --version", "cellproof version v1.2.3 ")
		for _, path := range []string{filepath.Join(dir, static), filepath.Join(prefix, "bin/cellproof")} {
			program, err := elf.Open(path)
			check(t, err)
			if slices.ContainsFunc(program.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
				t.Errorf("%s needs a dynamic loader", path)
			}
			check(t, program.Close())
		}
	})
	t.Run("systemd takes the units", func(t *testing.T) {
		for _, name := range []string{"amf", "pkg", "udm-proxy"} {
			// systemd looks for a program in the system's directories only.
			unit, err := os.ReadFile(filepath.Join(prefix, "lib/systemd/system/cellproof-"+name+".service"))
			check(t, err)
			file := filepath.Join(dir, name+".service")
			check(t, os.WriteFile(file, []byte(strings.Replace(string(unit), "ExecStart=", "ExecStart="+dir+"/bin/", 1)), 0o644))
			// It only warns of a key that it does not know.
			output, err := exec.Command(testtool.Need(t, "systemd-analyze", "systemd"), "verify", file).CombinedOutput()
			if err != nil || strings.Contains(string(output), name+".service") {
				t.Errorf("%s: %v\n%s", name, err, output)
			}
		}
	})
	t.Run("make uninstall", func(t *testing.T) {
		run(t, "uninstall")
		check(t, filepath.WalkDir(prefix, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				t.Errorf("%s is left", path)
			}
			return err
		}))
	})
}
