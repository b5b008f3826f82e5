package docs

import (
	"bytes"
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

// command is one line of a block. Of its comment, only mustFail is kept.
type command string

const mustFail = " # exits 1"

var comment = regexp.MustCompile(`(^|\s)#.*`)

func (b block) commands() (commands []command) {
	if b.language != "" && b.language != "sh" {
		return nil
	}
	for line := range strings.Lines(strings.ReplaceAll(b.text, "\\\n", " ")) {
		text := strings.TrimSuffix(strings.Join(strings.Fields(comment.ReplaceAllString(line, "")), " "), " &")
		if text == "" {
			continue
		}
		if strings.Contains(line, mustFail) {
			text += mustFail
		}
		commands = append(commands, command(text))
	}
	return commands
}

func (c command) matches(pattern string) bool {
	return regexp.MustCompile(pattern).MatchString(string(c))
}

// obstacle says why a command cannot run here, or nothing if it can.
func (c command) obstacle() string {
	switch {
	case !c.matches(`^(bin/)?cellproof `), c.matches(`[|;]|&&`):
		return "is not cellproof alone"
	case c.matches(`\[|…|\b[A-Z]{3,}\b`):
		return "has a placeholder"
	case c.matches(`cellproof (amf|doctor|status|reload|udm-proxy|deploy compose)\b| --core\b`):
		return "needs free5GC, or another running core"
	case c.matches(` --(tun|addr|listen)\b`):
		return "needs root, or an address of the reader's"
	case c.matches(`cellproof load .*--(sweep|storm|find-max)\b`):
		return "measures for minutes"
	}
	return ""
}

// reader types one page's commands, in a directory that starts with only the
// program and the sample files.
type reader struct {
	*testing.T
	dir string
}

func newReader(t *testing.T, program string) reader {
	dir := t.TempDir()
	check(t, os.Symlink(filepath.Dir(program), filepath.Join(dir, "bin")))
	check(t, os.CopyFS(filepath.Join(dir, "config"), os.DirFS(repository+"/config")))
	return reader{t, dir}
}

func (r reader) shell(ctx context.Context, c command, variables ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "sh", "-c", "exec "+string(c))
	cmd.Dir, cmd.Env = r.dir, append(variables, "PATH="+r.dir+"/bin:/usr/bin:/bin", "HOME="+r.dir)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = time.Minute
	return cmd
}

// enter runs a command as the page has it, but that no port is fixed and a
// measurement is cut short.
func (r reader) enter(c command) {
	r.Logf("$ %s", c)
	switch {
	case c.matches(mustFail):
		cmd := r.shell(r.Context(), c)
		if output, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 1 {
			r.Fatalf("%s: %v\n%s", c, err, output)
		}
	case c.matches(`cellproof pkg `) && !c.matches(` --check\b`):
		r.serve(c + " --listen 127.0.0.1:0")
	case c.matches(`cellproof lab (up|core)\b`):
		r.serve(c)
	case c.matches(`cellproof load\b`):
		testtool.Output(r, r.shell(r.Context(), c+" --duration 200ms --ues 10"))
	default:
		testtool.Output(r, r.shell(r.Context(), c))
	}
}

// serve starts a server, waits until it is ready, and leaves it until the page ends.
func (r reader) serve(c command) {
	port, err := net.Listen("tcp", "127.0.0.1:0")
	check(r.T, err)
	health := "CELLPROOF_HEALTH=" + port.Addr().String()
	check(r.T, port.Close())

	var output bytes.Buffer
	ctx, stop := context.WithCancel(r.Context())
	server := r.shell(ctx, c, health)
	server.Stdout, server.Stderr = &output, &output
	check(r.T, server.Start())
	ended := make(chan struct{})
	go func() { _ = server.Wait(); close(ended) }()
	r.Cleanup(func() { stop(); <-ended })

	giveUp := time.AfterFunc(time.Minute, stop)
	defer giveUp.Stop()
	for r.shell(ctx, "cellproof health", health).Run() != nil {
		select {
		case <-ended:
			r.Fatalf("%s never became ready:\n%s", c, &output)
		case <-time.After(100 * time.Millisecond):
		}
	}
}

// read runs each block up to its first command that cannot run here, as the rest
// may depend on that one. A block of YAML that is a whole scenario is played.
func (r reader) read(p *page) (ran int) {
	for _, b := range p.blocks {
		if b.language == "yaml" && strings.Contains(b.text, "\ngnbs:") && strings.Contains(b.text, "\nsteps:") {
			check(r.T, os.WriteFile(filepath.Join(r.dir, "example.yaml"), []byte(b.text), 0o644))
			b = block{text: "cellproof lab run example.yaml"}
		}
		for _, c := range b.commands() {
			if obstacle := c.obstacle(); obstacle != "" {
				r.Logf("not run, as it %s: %s", obstacle, c)
				break
			}
			r.enter(c)
			ran++
		}
	}
	return ran
}

func TestTheCommands(t *testing.T) {
	program := testtool.Build(t)
	pages, err := readPages(repository)
	check(t, err)
	// These show the first steps, so a change of their layout must not hide them from this test.
	least := map[string]int{"README.md": 3, "docs/defences.md": 4, "docs/keys.md": 8, "docs/lab.md": 4, "docs/operations.md": 3}
	for path, p := range pages {
		name := strings.TrimPrefix(path, repository+"/")
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checkNames(t, program, p)
			if testing.Short() {
				return
			}
			if ran := newReader(t, program).read(p); ran < least[name] {
				t.Errorf("only %d commands ran", ran)
			}
		})
	}
}
