// Package pcap writes N2 traffic as SCTP over IPv4, for Wireshark. The PDUs are
// the real ones; the IP and SCTP headers are made up, as the lab has none.
package pcap

import (
	"bufio"
	"encoding/binary"
	"hash/crc32"
	"io"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/sim"
)

const (
	linkTypeIPv4 = 228
	protocolSCTP = 132
	ngapPort     = 38412 // TS 38.412 §7
	ngapPPID     = 60

	ipHeaderSize    = 20
	chunkHeaderSize = 16
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Writer writes one capture.
type Writer struct {
	out   *bufio.Writer
	hosts map[string]uint32
	// sent numbers the chunks from one host to another, or Wireshark would
	// skip them as retransmissions.
	sent map[[2]uint32]uint32
}

// NewWriter starts a capture on w.
func NewWriter(w io.Writer) *Writer {
	p := &Writer{out: bufio.NewWriter(w), hosts: map[string]uint32{}, sent: map[[2]uint32]uint32{}}
	const magic, version, snapLength = 0xa1b2c3d4, 2<<16 | 4, 1 << 18
	p.write(words(nil, magic, version, 0, 0, snapLength, linkTypeIPv4))
	return p
}

// write leaves any error to Flush, for which bufio keeps it.
func (p *Writer) write(b []byte) { _, _ = p.out.Write(b) }

// Flush writes what is buffered, and reports the first error of any write.
func (p *Writer) Flush() error { return p.out.Flush() }

func words(b []byte, values ...uint32) []byte {
	for _, v := range values {
		b = binary.BigEndian.AppendUint32(b, v)
	}
	return b
}

func (p *Writer) address(name string) uint32 {
	if p.hosts[name] == 0 {
		p.hosts[name] = 127<<24 + uint32(len(p.hosts)) + 1
	}
	return p.hosts[name]
}

// Observe records m if it is on N2.
func (p *Writer) Observe(m sim.Message) {
	if m.Link != sim.N2 {
		return
	}
	from, to := p.address(m.From), p.address(m.To)
	p.sent[[2]uint32{from, to}]++
	sequence := p.sent[[2]uint32{from, to}]

	// Each association has its own port, and each direction its own tag.
	ports := (32768+from&0x3fff)<<16 | ngapPort
	if !m.Uplink {
		ports = ngapPort<<16 | (32768 + to&0x3fff)
	}
	const wholeMessage = 0x0003 << 16 // DATA, first and last fragment (RFC 9260 §3.3.1)
	sctp := words(nil, ports, from<<16^to, 0, wholeMessage|uint32(chunkHeaderSize+len(m.Data)), sequence, (sequence-1)&0xffff, ngapPPID)
	sctp = append(append(sctp, m.Data...), make([]byte, -len(m.Data)&3)...)
	binary.LittleEndian.PutUint32(sctp[8:], crc32.Checksum(sctp, castagnoli))

	size := uint32(ipHeaderSize + len(sctp))
	ip := words(nil, 0x4500<<16|size, 0, 64<<24|protocolSCTP<<16, from, to)
	binary.BigEndian.PutUint16(ip[10:], checksum(ip))
	now := time.Now()
	p.write(append(append(words(nil, uint32(now.Unix()), uint32(now.Nanosecond()/1000), size, size), ip...), sctp...))
}

func checksum(header []byte) uint16 {
	var sum uint32
	for i := 0; i < len(header); i += 2 {
		sum += uint32(binary.BigEndian.Uint16(header[i:]))
	}
	sum = sum&0xffff + sum>>16
	return ^uint16(sum + sum>>16)
}
