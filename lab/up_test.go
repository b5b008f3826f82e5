package lab

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/netip"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/sys/unix"

	"github.com/free5gc/amf/cellproof/internal/testtool"
	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }

// runUp returns what `lab up` prints, and ends it at the line that starts with last.
func runUp(t *testing.T, last string, flags ...string) (string, error) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	reader, writer := io.Pipe()
	ended := make(chan error, 1)
	go func() {
		app := &cli.App{Commands: []*cli.Command{upCommand()}, Writer: writer, ErrWriter: io.Discard}
		ended <- app.RunContext(ctx, append([]string{"lab", "up", "--ues", "2"}, flags...))
		_ = writer.Close()
	}()
	var printed strings.Builder
	for lines := bufio.NewScanner(reader); lines.Scan(); {
		if printed.WriteString(lines.Text() + "\n"); strings.HasPrefix(lines.Text(), last) {
			stop()
		}
	}
	return printed.String(), <-ended
}

func TestSubscribersShareAKeyOnlyWhenAsked(t *testing.T) {
	const k, opc = "8baf473f2f8fd09487cccbd7097c6862", "8e27b6af0e692e750f32667a3b14605d"
	for flag, shared := range map[string]bool{"--shared-key": true, "--shared-key=false": false} {
		printed, err := runUp(t, "{", "--json", flag)
		var n network
		if err != nil || json.Unmarshal([]byte(printed), &n) != nil || len(n.Subscribers) != 2 {
			t.Fatal(err, printed)
		}
		for _, s := range n.Subscribers {
			if (s.K == k) != shared || (s.OPc == opc) != shared {
				t.Errorf("with %s: %+v", flag, s)
			}
		}
	}
}

func TestUpSaysWhereItListensAndWhatItLacks(t *testing.T) {
	printed, err := runUp(t, "The network is up")
	if err != nil || !regexp.MustCompile(`(?s)SCTP +127\.[.\d]+:38412\n.*Data network +none`).MatchString(printed) {
		t.Error(err, printed)
	}
	for flag, want := range map[string]string{
		"--addr=0.0.0.0": "one IPv4 address of this host", "--addr=::1": "one IPv4 address of this host",
		"--tun=": "1 to 15 bytes", "--tun=sixteen-letters-": "1 to 15 bytes",
	} {
		if _, err := runUp(t, "The network is up", flag); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", flag, err)
		}
	}
}

func TestADropForWantOfADataNetworkIsExplained(t *testing.T) {
	var said bytes.Buffer
	explainDrops(cli.NewContext(&cli.App{ErrWriter: &said}, nil, nil))(core.DropNoDataNetwork, 1)
	if !strings.Contains(said.String(), "--tun") {
		t.Errorf("the lab said %q", said.String())
	}
}

func TestTheTUNDeviceCarriesPacketsBothWays(t *testing.T) {
	ip := testtool.Need(t, "ip", "iproute2")
	runtime.LockOSThread() // for good: the thread ends with the test, and its namespace too
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		t.Skipf("a network namespace needs root: %v", err)
	}
	var tun tunDevice
	open := &cli.App{Flags: []cli.Flag{tunFlag()}, Action: func(c *cli.Context) (err error) {
		tun, err = openTUN(c)
		return err
	}}
	if err := open.Run([]string{"lab", "--tun", "dn0"}); err != nil {
		t.Fatal(err)
	}
	defer tun.close()
	testtool.Run(t, ip, "link", "set", "lo", "up")
	testtool.Run(t, ip, "address", "add", "192.0.2.1/24", "dev", "dn0")
	testtool.Run(t, ip, "route", "add", core.Pool.String(), "dev", "dn0")

	upf, err := core.Start(core.Config{Addr: core.Local(netip.Addr{}), PLMN: deploy.PLMN})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = upf.Close() }()
	tun.connect(upf)
	// The SYN goes out through the device, and the UPF's ICMP error comes back in.
	_, err = net.DialTimeout("tcp4", netip.AddrPortFrom(core.Pool.Addr().Next(), 9).String(), 30*time.Second)
	if !errors.Is(err, unix.EHOSTUNREACH) || upf.Traffic().Dropped[core.DropNoSession] == 0 {
		t.Errorf("got %v, and the UPF counts %+v", err, upf.Traffic())
	}
}
