package compose

import (
	"context"
	"crypto/rand"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

var containers = flag.Bool("containers", false, "run the tests that start containers")

const (
	patience = 90 * time.Second
	// cleaningTime is kept from the test's time limit, whose panic would remove nothing.
	cleaningTime = 2 * time.Minute
	projectLabel = "com.docker.compose.project"
)

// project is one Compose project with a name of its own, and all that it has made
// in Docker. A subtest takes a copy with its own T.
type project struct {
	*testing.T
	name, dir string
	compose   []string
	// variables are those that the Compose files read.
	variables map[string]string
	// running ends at Ctrl-C too, so that the test fails and cleans up.
	running context.Context
}

func newProject(t *testing.T) project {
	if !*containers {
		t.Skip("it starts containers: run make e2e-compose")
	}
	if output, err := exec.Command("docker", "info").CombinedOutput(); err != nil {
		testtool.Lacking(t, "Docker does not answer: %v\n%s", err, output)
	}
	p := project{T: t, name: "cellproof-test-" + strings.ToLower(rand.Text()[:10]), dir: t.TempDir(), compose: []string{"docker", "compose"}, variables: map[string]string{}}
	if exec.Command("docker", "compose", "version").Run() != nil {
		p.compose = []string{testtool.Need(t, "docker-compose", "docker-compose")}
	}
	running, stop := signal.NotifyContext(t.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	t.Cleanup(stop)
	if deadline, limited := t.Deadline(); limited {
		running, stop = context.WithDeadline(running, deadline.Add(-cleaningTime))
		t.Cleanup(stop)
	}
	p.running = running
	t.Cleanup(p.remove)
	return p
}

func (p project) remove() {
	p.running = context.Background()
	ours := "label=" + projectLabel + "=" + p.name
	for _, name := range strings.Fields(p.docker("ps", "--all", "--format", "{{.Names}}", "--filter", ours)) {
		if p.Failed() {
			log, _ := p.try("docker", "logs", "--tail", "40", name)
			p.Logf("the log of %s ends:\n%s", name, log)
		}
		_, _ = p.try("docker", "rm", "--force", "--volumes", name) // a radio removes itself
	}
	for _, network := range strings.Fields(p.docker("network", "ls", "--quiet", "--filter", ours)) {
		p.docker("network", "rm", network)
	}
	for _, image := range strings.Fields(p.docker("images", "--format", "{{.Repository}}:{{.Tag}}", p.name)) {
		p.docker("rmi", image)
	}
}

func (p project) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p project) command(words ...string) *exec.Cmd {
	cmd := exec.CommandContext(p.running, words[0], words[1:]...)
	cmd.Dir, cmd.Env, cmd.WaitDelay = p.dir, os.Environ(), time.Second
	for name, value := range p.variables {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	return cmd
}

// try returns both output streams.
func (p project) try(words ...string) (string, error) {
	output, err := p.command(words...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%v: %w\n%s", words, err, output)
	}
	return string(output), err
}

func (p project) run(words ...string) string {
	p.Helper()
	return strings.TrimSpace(testtool.Output(p.T, p.command(words...)))
}

func (p project) docker(args ...string) string {
	p.Helper()
	return p.run(append([]string{"docker"}, args...)...)
}

// up is `docker compose up` with these files.
func (p project) up(files []string, args ...string) {
	p.Helper()
	words := append([]string{}, p.compose...)
	for _, file := range files {
		words = append(words, "--file", file)
	}
	p.run(append(append(words, "--project-name", p.name, "up", "--detach"), args...)...)
}

// container returns the ID of a service's, or "" if it has none.
func (p project) container(service string) string {
	p.Helper()
	return p.docker("ps", "--all", "--quiet", "--filter", "label="+projectLabel+"="+p.name, "--filter", "label=com.docker.compose.service="+service)
}

func (p project) inspect(service, format string) string {
	p.Helper()
	return p.docker("inspect", "--format", format, p.container(service))
}

// exec runs cellproof in a service's container.
func (p project) exec(service string, args ...string) (string, error) {
	return p.try(append([]string{"docker", "exec", p.container(service), "cellproof"}, args...)...)
}

// cutOff takes a service off networks, and returns what puts it back under an alias.
func (p project) cutOff(service, alias string, networks ...string) (mend func()) {
	p.Helper()
	for _, network := range networks {
		p.docker("network", "disconnect", p.name+"_"+network, p.container(service))
	}
	return func() {
		for _, network := range networks {
			p.docker("network", "connect", "--alias", alias, p.name+"_"+network, p.container(service))
		}
	}
}

func (p project) await(holds func() error) {
	p.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(500 * time.Millisecond) {
		if err := holds(); err == nil {
			return
		} else if time.Now().After(deadline) || p.running.Err() != nil {
			p.Fatal(err)
		}
	}
}

// awaitLog waits for a line that a service writes after since, and that has all the parts.
func (p project) awaitLog(service string, since time.Time, parts ...string) {
	p.Helper()
	p.await(func() error {
		log, _ := p.try("docker", "logs", "--since", since.Format(time.RFC3339Nano), p.container(service))
	lines:
		for line := range strings.Lines(log) {
			for _, part := range parts {
				if !strings.Contains(line, part) {
					continue lines
				}
			}
			return nil
		}
		return fmt.Errorf("%s has not logged %q", service, parts)
	})
}
