package doctor

import (
	"fmt"
	"net"

	"golang.org/x/sys/unix"

	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/pkg/factory"
)

const mendClock = "run chrony or systemd-timesyncd on the hosts of the core, the PKG and the gNBs"

func (f *findings) checkSCTP(n2Socket string) {
	const mend = "run `sudo modprobe sctp`, and name sctp in /etc/modules-load.d/sctp.conf"
	switch err := n2link.CheckSCTP(); {
	case err == nil:
		f.ok("sctp", "the kernel has it")
	case n2Socket != "":
		f.warn("sctp", fmt.Sprintf("%v; N2 is on %s only", err, n2Socket), mend)
	default:
		f.fail("sctp", err, mend+"; or give the AMF --n2-socket PATH")
	}
}

func (f *findings) checkKernelClock() {
	switch state, err := unix.Adjtimex(new(unix.Timex)); {
	case err != nil:
		f.warn("clock", "the kernel does not say whether it is synchronised: "+err.Error(), mendClock)
	case state == unix.TIME_ERROR:
		f.warn("clock", "nothing keeps it synchronised, and keys expire by it", mendClock)
	default:
		f.ok("clock", "the kernel has it synchronised")
	}
}

// checkN2Addresses binds a UDP port of its own, as the AMF may hold N2's.
func (f *findings) checkN2Addresses(config *factory.Config) {
	for _, host := range config.Configuration.NgapIpList {
		probe, err := net.ListenPacket("udp", net.JoinHostPort(host, "0"))
		if err != nil {
			f.fail("n2", fmt.Errorf("cannot bind %s: %w", host, err), "list only this host's addresses in ngapIpList")
			continue
		}
		_ = probe.Close()
		f.ok("n2", "%s is this host's", host)
	}
}
