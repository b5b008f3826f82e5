package gtpu

import (
	"net"
	"net/netip"
	"syscall"
)

// socketBuffer takes what a gNB has kept through a handover and sends at once.
const socketBuffer = 16 << 20

// Listen opens GTP-U's port on addr, with a large receive buffer.
func Listen(addr netip.Addr) (*net.UDPConn, error) {
	conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, Port)))
	if err != nil {
		return nil, err
	}
	// A smaller buffer only loses more of a burst. Only root may go beyond
	// net.core.rmem_max.
	_ = conn.SetReadBuffer(socketBuffer)
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUFFORCE, socketBuffer)
		})
	}
	return conn, nil
}
