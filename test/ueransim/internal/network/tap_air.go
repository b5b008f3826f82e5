package network

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net"
	"net/netip"
	"slices"
)

// UERANSIM's radio link simulation: a UDP port, and the types of its datagrams.
const (
	rlsPort         = 4997
	RLSHeartbeat    = 4
	RLSHeartbeatAck = 5
	RLSTransmission = 6

	rlsTypeOffset   = 4
	rlsKindOffset   = 13
	rlsUserData     = 2
	rlsNumberOffset = 18
	rlsLengthOffset = 22
	rlsHeaderSize   = 26

	maxDatagram = 1 << 16
)

// joinAir answers at the site's address for its gNB, which is behind it.
func (t *Tap) joinAir(site int) {
	n := t.network
	n.t.Helper()
	radio := func(address string) *net.UDPAddr {
		return net.UDPAddrFromAddrPort(netip.AddrPortFrom(netip.MustParseAddr(address), rlsPort))
	}
	front, err := net.ListenUDP("udp", radio(Sites[site].Address))
	n.must(err)
	n.t.Cleanup(func() { _ = front.Close() })

	go func() {
		// The gNB sees each terminal at a port of its own.
		terminals := map[netip.AddrPort]*net.UDPConn{}
		receiveAll(front, func(datagram []byte, from netip.AddrPort) {
			back := terminals[from]
			if back == nil {
				if back, err = net.DialUDP("udp", nil, radio(n.behindTap(site))); err != nil {
					return
				}
				terminals[from] = back
				go receiveAll(back, func(datagram []byte, _ netip.AddrPort) {
					t.carryDatagram(Message{Site: site}, datagram, func(b []byte) { _, _ = front.WriteToUDPAddrPort(b, from) })
				})
			}
			t.carryDatagram(Message{Site: site, Uplink: true}, datagram, func(b []byte) { _, _ = back.Write(b) })
		})
		for _, back := range terminals {
			_ = back.Close()
		}
	}()
}

// receiveAll outlasts the errors that a gNB which is down causes.
func receiveAll(socket *net.UDPConn, receive func([]byte, netip.AddrPort)) {
	buffer := make([]byte, maxDatagram)
	for {
		size, from, err := socket.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err == nil {
			receive(bytes.Clone(buffer[:size]), from)
		}
	}
}

// carryDatagram leaves heartbeats alone: they stand for the signal's strength.
func (t *Tap) carryDatagram(m Message, datagram []byte, send func([]byte)) {
	if len(datagram) <= rlsHeaderSize || datagram[rlsTypeOffset] != RLSTransmission {
		send(datagram)
		return
	}
	m.Link, m.Data = Air, datagram[rlsHeaderSize:]
	if number := binary.BigEndian.Uint32(datagram[rlsNumberOffset:]); datagram[rlsKindOffset] == rlsUserData {
		m.Name, m.Bearer = UserPacket, uint8(number)
	} else {
		m.Name = channelName(number, m.Data)
	}
	t.carry(m, func(data []byte) {
		send(slices.Concat(datagram[:rlsLengthOffset], binary.BigEndian.AppendUint32(nil, uint32(len(data))), data))
	})
}

// channelName returns nothing for the dedicated channels, which have many messages.
func channelName(channel uint32, data []byte) string {
	const systemInformation, isSIB1 = 1, 0x40 // the second bit of a BCCH-DL-SCH-Message
	if channel == systemInformation && data[0]&isSIB1 != 0 {
		return SIB1
	}
	return map[uint32]string{
		0: "MIB", systemInformation: OtherSI, 2: "RRCSetup", 4: "Paging", 5: "RRCSetupRequest",
		0x80: "random access", 0x81: "no context",
	}[channel]
}
