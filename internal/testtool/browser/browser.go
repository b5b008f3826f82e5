// Package browser opens local files in headless Chromium. It speaks the DevTools
// protocol over a pipe, so that no port is open.
package browser

import (
	"bufio"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

// patience is for one answer, on a busy machine.
const patience = 2 * time.Minute

// Browser has one tab. Its methods fail the test on any error, and on anything that
// a page throws, logs as an error, or fetches.
type Browser struct {
	t       testing.TB
	in, out *os.File
	answers *bufio.Reader
	session string
	lastID  int
	// opened is the one address that may be fetched, and loaded says that it has been.
	opened string
	loaded bool
}

// Start skips the test if there is no Chromium.
func Start(t testing.TB) *Browser {
	t.Helper()
	program := testtool.Need(t, "chromium", "chromium")
	profile, err := os.MkdirTemp("", "cellproof-") // Chromium's children may outlive t.TempDir's removal
	must(t, err)
	commands, in, err := os.Pipe()
	must(t, err)
	out, answers, err := os.Pipe()
	must(t, err)
	// Its sandbox needs privileges that a container lacks, and the pages are our own.
	cmd := exec.Command(program, "--headless", "--no-sandbox", "--no-zygote", "--disable-gpu", "--disable-dev-shm-usage", "--remote-debugging-pipe",
		"--user-data-dir="+profile, "--no-first-run", "--disable-extensions", "--disable-background-networking", "--disable-component-update",
		"--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "about:blank")
	cmd.ExtraFiles, cmd.Env = []*os.File{commands, answers}, append(os.Environ(), "HOME="+profile, "TMPDIR="+profile)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	must(t, cmd.Start())
	_, _ = commands.Close(), answers.Close()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_, _, _, _ = cmd.Wait(), in.Close(), out.Close(), os.RemoveAll(profile)
	})

	b := &Browser{t: t, in: in, out: out, answers: bufio.NewReader(out)}
	var tab struct{ TargetID, SessionID string }
	b.Call("Target.createTarget", map[string]any{"url": "about:blank"}, &tab)
	b.Call("Target.attachToTarget", map[string]any{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.Call(domain+".enable", nil, nil)
	}
	return b
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("Chromium: %v", err)
	}
}

type message struct {
	ID            int
	Method        string
	Params        json.RawMessage
	Result, Error json.RawMessage
}

func (b *Browser) receive() (m message) {
	b.t.Helper()
	must(b.t, b.out.SetReadDeadline(time.Now().Add(patience)))
	text, err := b.answers.ReadBytes(0)
	must(b.t, err)
	must(b.t, json.Unmarshal(text[:len(text)-1], &m))
	switch m.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Page.javascriptDialogOpening", "Runtime.exceptionThrown":
		b.t.Fatalf("%s: %s", m.Method, m.Params)
	case "Log.entryAdded", "Network.requestWillBeSent":
		var event struct {
			Entry   struct{ Level string }
			Request struct{ URL string }
		}
		must(b.t, json.Unmarshal(m.Params, &event))
		if event.Entry.Level == "error" || event.Request.URL != "" && event.Request.URL != b.opened {
			b.t.Errorf("%s: %s", m.Method, m.Params)
		}
	}
	return m
}

// Call runs a DevTools command, and reads its result unless that is nil.
func (b *Browser) Call(method string, params map[string]any, result any) {
	b.t.Helper()
	b.lastID++
	command := map[string]any{"id": b.lastID, "method": method}
	if params != nil {
		command["params"] = params
	}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	text, err := json.Marshal(command)
	must(b.t, err)
	_, err = b.in.Write(append(text, 0))
	must(b.t, err)
	m := b.receive()
	for m.ID != b.lastID {
		m = b.receive()
	}
	if m.Error != nil {
		b.t.Fatalf("%s: %s", method, m.Error)
	}
	if result != nil {
		must(b.t, json.Unmarshal(m.Result, result))
	}
}

// Open loads a file afresh, in a window of this width.
func (b *Browser) Open(path string, width int) {
	b.t.Helper()
	b.Call("Emulation.setDeviceMetricsOverride", map[string]any{"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false}, nil)
	b.opened, b.loaded = (&url.URL{Scheme: "file", Path: path}).String(), false
	b.Call("Page.navigate", map[string]any{"url": b.opened}, nil)
	for !b.loaded {
		b.receive()
	}
}

// Eval returns the value of a JavaScript expression, as a string.
func (b *Browser) Eval(expression string) string {
	b.t.Helper()
	var answer struct {
		Result           struct{ Value string }
		ExceptionDetails json.RawMessage
	}
	b.Call("Runtime.evaluate", map[string]any{"expression": "(async () => String(await (" + expression + ")))()", "awaitPromise": true}, &answer)
	if answer.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s", expression, answer.ExceptionDetails)
	}
	return answer.Result.Value
}

// Press types keys by their DOM names, such as "Tab" or "]".
func (b *Browser) Press(keys ...string) {
	b.t.Helper()
	codes := map[string]int{"Tab": 9, "Enter": 13, " ": 32, "ArrowLeft": 37, "ArrowUp": 38, "ArrowRight": 39, "ArrowDown": 40}
	for _, key := range keys {
		text := map[string]string{"Enter": "\r", " ": " "}[key]
		b.Call("Input.dispatchKeyEvent", map[string]any{"type": "keyDown", "key": key, "text": text, "windowsVirtualKeyCode": codes[key]}, nil)
		b.Call("Input.dispatchKeyEvent", map[string]any{"type": "keyUp", "key": key, "windowsVirtualKeyCode": codes[key]}, nil)
	}
}

// Overflow names what sticks out of the window sideways, outside any box that
// scrolls or clips, or is empty.
func (b *Browser) Overflow() string {
	b.t.Helper()
	return b.Eval(`document.documentElement.scrollWidth <= document.documentElement.clientWidth ? "" : "too wide: " +
		[...document.querySelectorAll("body *")].filter(e => e.getBoundingClientRect().right > document.documentElement.clientWidth)
			.slice(0, 5).map(e => e.tagName + "." + e.getAttribute("class"))`)
}
