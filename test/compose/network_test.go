package compose

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/internal/status"
)

const (
	// release is the one from which the AMFs are upgraded.
	release   = "c84a1f6"
	imageUser = 65532

	pkg1, pkg2 = "cellproof-pkg-1", "cellproof-pkg-2"
)

var (
	amfIDs       = map[string]string{"amf1": "cafe00", "amf2": "cafd00"}
	stockFiles   = []string{"docker-compose.yaml"}
	overlayFiles = []string{"docker-compose.yaml", "docker-compose.override.yaml", "versions.yaml"}
)

func (p project) path(name string) string { return filepath.Join(p.dir, name) }

func (p project) read(name string) string {
	p.Helper()
	text, err := os.ReadFile(p.path(name))
	p.check(err)
	return string(text)
}

func (p project) write(name, text string) {
	p.Helper()
	p.check(os.WriteFile(p.path(name), []byte(text), 0o644))
	p.check(os.Chmod(p.path(name), 0o644)) // whatever the umask
}

// buildImages makes three: the release's, ours from scratch, and ours laid over the
// release's as it would be over free5GC's.
func (p project) buildImages() {
	repository, err := filepath.Abs("../..")
	p.check(err)
	architecture := p.run("go", "env", "GOARCH")
	p.check(os.Mkdir(p.path("release"), 0o700))
	p.run("git", "-C", repository, "archive", "--output", p.path("release.tar"), release)
	p.run("tar", "-C", "release", "-xf", "release.tar")
	p.run("env", "CGO_ENABLED=0", "go", "build", "-C", "release", "-buildvcs=false", "-ldflags=-s -w", "./cmd/cellproof")
	p.variables["RELEASE_IMAGE"], p.variables["CELLPROOF_IMAGE"] = p.name+":release", p.name+":alone"
	p.run("env", "-C", repository, "packaging/image.sh", p.path("release/cellproof"), architecture, p.name+":release")
	p.run("make", "-C", repository, "image", "BIN="+p.dir, "IMAGE="+p.name+":alone")
	p.run("make", "-C", repository, "image", "BIN="+p.dir, "IMAGE="+p.name+":layer", "BASE="+p.name+":release")
	p.check(os.Rename(p.path("cellproof-linux-"+architecture), p.path("tool")))
}

// tool runs cellproof on the host, as the operator does.
func (p project) tool(args string) string {
	p.Helper()
	return p.run(append([]string{p.path("tool")}, strings.Fields(args)...)...)
}

// layOut writes the stock network's files, and adds Cellproof to them.
func (p project) layOut() {
	p.check(os.CopyFS(p.dir, os.DirFS("testdata")))
	for amf, tac := range map[string]string{"amf1": "000001", "amf2": "000002"} {
		p.write(amf+".yaml", strings.NewReplacer("$NAME", amf, "$ID", amfIDs[amf], "$TAC", tac).Replace(p.read("amfcfg.yaml")))
	}
	p.tool("deploy compose --gnb 1/24 --gnb 2/24 --gnb 3/24")
	// Keys are renewed while the test watches, and tokens wait for a busy machine.
	p.write("cellproof/pkg/pkg.yaml", strings.Replace(p.read("cellproof/pkg/pkg.yaml"), "24h", "30s", 1))
	for amf := range amfIDs {
		p.write(settingsOf(amf), strings.Replace(p.read(settingsOf(amf)), "baron: {", "baron: {timeout: "+timeout+", ", 1))
	}

	user := fmt.Sprint(os.Getuid(), ":", os.Getgid())
	if os.Getuid() == 0 {
		user = fmt.Sprint(imageUser, ":", imageUser)
	}
	p.variables["CELLPROOF_USER"] = user
	p.run("mkdir", "n2", "radio")
	for _, name := range []string{"trust.yaml", "enrolment.yaml", "gnb-1-24.yaml", "gnb-2-24.yaml", "gnb-3-24.yaml", "../core.yaml"} {
		p.run("cp", "cellproof/"+name, "radio")
	}
	p.run("chown", "-R", user, "n2", "radio")
}

func identityOf(amf string) string { return "cellproof/amf-" + amfIDs[amf] }
func settingsOf(amf string) string { return identityOf(amf) + "/cellproof.yaml" }

// publish gives a mounted directory new content as the kubelet does a Secret's: the
// files are root's, with mode 0440 and the pod's group, and one link swaps them all.
func (p project) publish(dir string, changes map[string]string) {
	p.Helper()
	entries, err := os.ReadDir(p.path(dir))
	p.check(err)
	names := []string{}
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), "..") {
			names = append(names, entry.Name())
		}
	}
	old, _ := os.Readlink(p.path(dir + "/..data"))
	version := fmt.Sprint("..", time.Now().UnixNano())
	p.run("mkdir", "-m", "755", dir+"/"+version)
	for _, name := range names {
		content, changed := changes[name]
		if !changed {
			content = p.read(dir + "/" + name)
		}
		file := p.path(filepath.Join(dir, version, name))
		p.check(errors.Join(os.WriteFile(file, []byte(content), 0o440), os.Chmod(file, 0o440)))
		if os.Getuid() == 0 {
			p.check(os.Chown(file, 0, imageUser))
		}
	}
	link := func(target, name string) {
		p.check(errors.Join(os.Symlink(target, p.path(dir+"/..new")), os.Rename(p.path(dir+"/..new"), p.path(dir+"/"+name))))
	}
	link(version, "..data")
	if old != "" {
		p.check(os.RemoveAll(p.path(dir + "/" + old)))
		return
	}
	for _, name := range names {
		link("..data/"+name, name)
	}
}

// configure changes an AMF's settings, and leaves it to the caller to have them read.
func (p project) configure(amf, old, replacement string) {
	p.Helper()
	text := p.read(settingsOf(amf))
	if !strings.Contains(text, old) {
		p.Fatalf("the settings of %s lack %q", amf, old)
	}
	p.publish(identityOf(amf), map[string]string{"cellproof.yaml": strings.ReplaceAll(text, old, replacement)})
}

func (p project) reload(amf, want string) {
	p.Helper()
	if output, err := p.exec(amf, "reload"); err != nil || !strings.Contains(output, want) {
		p.Fatalf("reloading %s gives %q, %v; want %q", amf, output, err, want)
	}
}

func (p project) status(amf string) (report status.Report, err error) {
	output, err := p.exec(amf, "status", "--json")
	if err == nil {
		err = json.Unmarshal([]byte(output), &report)
	}
	return report, err
}

// awaitStatus waits until what an AMF reports is as described.
func (p project) awaitStatus(amf, described string, holds func(status.Report) bool) {
	p.Helper()
	p.await(func() error {
		report, err := p.status(amf)
		if err == nil && !holds(report) {
			err = fmt.Errorf("want %s at %s, which reports %+v", described, amf, report)
		}
		return err
	})
}

func (p project) count(amf, event string) uint64 {
	p.Helper()
	report, err := p.status(amf)
	p.check(err)
	return report.Events[event]
}

// awaitReady waits until Docker's own health check passes.
func (p project) awaitReady(services ...string) {
	p.Helper()
	for _, service := range services {
		p.await(func() error {
			_, err := p.exec(service, "health")
			if state := p.inspect(service, "{{.State.Health.Status}}"); err == nil && state != "healthy" {
				err = fmt.Errorf("%s is %s", service, state)
			}
			return err
		})
	}
}

// awaitGNBs waits until a restarted AMF is ready, and that many gNBs have keys from it.
func (p project) awaitGNBs(amf string, gnbs int) {
	p.Helper()
	p.awaitReady(amf)
	p.awaitStatus(amf, "the gNBs back", func(r status.Report) bool {
		return len(slices.DeleteFunc(r.GNBs, func(g status.GNB) bool { return g.Keys == 0 })) == gnbs
	})
}
