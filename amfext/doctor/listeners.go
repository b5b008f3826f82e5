package doctor

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/unixsock"
	"github.com/free5gc/amf/pkg/factory"
)

// port is one that the AMF listens on, with the keys that set it.
type port struct {
	check, hostKey, portKey, host string
	number                        int
}

func (p port) address() string { return net.JoinHostPort(p.host, strconv.Itoa(p.number)) }

func (p port) clashesWith(other port) bool {
	const everyAddress = "0.0.0.0"
	return p.number == other.number && (p.host == other.host || p.host == everyAddress || other.host == everyAddress)
}

// checkPorts takes nil settings for none. It listens on no port, as the AMF may be
// about to.
func (f *findings) checkPorts(ctx context.Context, config *factory.Config, s *settings.AMF) {
	ports := []port{{"sbi", "sbi.bindingIPv4", "sbi.port", config.GetSbiBindingIP(), config.GetSbiPort()}}
	if config.AreMetricsEnabled() {
		ports = append(ports, port{"metrics", "metrics.bindingIPv4", "metrics.port", config.GetMetricsBindingIP(), config.GetMetricsPort()})
	}
	if s != nil && s.InterAMF.Enable && s.InterAMF.Port != 0 {
		ports = append(ports, port{"sbi", "sbi.bindingIPv4", "interAmf.port", config.GetSbiBindingIP(), int(s.InterAMF.Port)})
	}
	running := s != nil && isOpen(ctx, "unix", s.StatusSocket) || answersAsAMF(ctx, config)
	for i, p := range ports {
		for _, earlier := range ports[:i] {
			if p.clashesWith(earlier) {
				f.fail("agreement", fmt.Errorf("%s and %s are both %d", p.portKey, earlier.portKey, p.number), "give "+p.portKey+" a port of its own")
			}
		}
		// UDP has the same rules for addresses and low ports.
		probe, err := net.ListenPacket("udp", p.address())
		if err == nil {
			_ = probe.Close()
		}
		switch {
		case errors.Is(err, fs.ErrPermission):
			f.fail(p.check, fmt.Errorf("this user may not listen on %s", p.address()), "set "+p.portKey+" to 1024 or above")
		case err != nil && !errors.Is(err, syscall.EADDRINUSE):
			f.fail(p.check, fmt.Errorf("cannot bind %s: %w", p.address(), err), "set "+p.hostKey+" to an address of this host")
		case !running && isOpen(ctx, "tcp", p.address()):
			f.fail(p.check, fmt.Errorf("another program listens on %s", p.address()), "stop it, or change "+p.portKey)
		case p.check == "sbi":
			f.ok(p.check, "the AMF can listen on %s", p.address())
		}
	}
}

func isOpen(ctx context.Context, network, address string) bool {
	conn, err := (&net.Dialer{Timeout: peerTimeout}).DialContext(ctx, network, address)
	return err == nil && conn.Close() == nil
}

// answersAsAMF tells an AMF that runs already, stock or not, from another program.
func answersAsAMF(ctx context.Context, config *factory.Config) bool {
	if probe, err := net.ListenPacket("udp", net.JoinHostPort(config.GetSbiBindingIP(), "0")); err != nil || probe.Close() != nil {
		return false // and another host is not asked
	}
	root := config.GetSbiScheme() + "://" + config.GetSbiBindingAddr()
	a, err := get(ctx, root+factory.AmfCommResUriPrefix+"/", &tls.Config{InsecureSkipVerify: true}) // it sends no secret
	return err == nil && a.status != http.StatusNotFound
}

// checkSockets takes nil settings for none.
func (f *findings) checkSockets(n2Socket string, s *settings.AMF) {
	if n2Socket != "" {
		f.checkSocket("n2", "--n2-socket", n2Socket)
	}
	if s == nil {
		return
	}
	n2, _ := filepath.Abs(n2Socket)
	switch status, _ := filepath.Abs(s.StatusSocket); {
	case s.StatusSocket == "":
		f.warn("status", "there is no status socket", "set statusSocket, for `cellproof status`")
	case status == n2:
		f.fail("status", fmt.Errorf("statusSocket and --n2-socket are both %s", status), "give each a path of its own")
	default:
		f.checkSocket("status", "statusSocket", s.StatusSocket)
	}
}

func (f *findings) checkSocket(check, key, path string) {
	if err := unixsock.CheckPath(path); err != nil {
		f.fail(check, err, "give "+key+" another path")
		return
	}
	// Only trying tells: root passes every test of permission.
	dir := filepath.Dir(path)
	trial, err := os.CreateTemp(dir, ".cellproof-*.tmp")
	if failure, failed := errors.AsType[*fs.PathError](err); failed {
		detail := fmt.Errorf("this user cannot make a socket in %s: %w", dir, failure.Err)
		if errors.Is(err, fs.ErrNotExist) && strings.HasPrefix(dir, "/run/cellproof") {
			f.warn(check, detail.Error(), "make that directory for the AMF's user, unless its systemd unit does")
		} else {
			f.fail(check, detail, "make that directory, writable by the AMF's user, or give "+key+" another path")
		}
	} else if err == nil {
		_, _ = trial.Close(), os.Remove(trial.Name())
	}
}
