// Package dissect says in words what is in a message of the lab's: its NAS message,
// the standard fields that matter to security, and every field of our container.
//
// Bytes are never shown. A key, token or nonce appears as a check value, which is
// the same wherever the value is, and tells nothing else of it.
package dissect

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Message is what there is to say of one.
type Message struct {
	Name string
	// NAS names the NAS message inside, if there is one.
	NAS string
	// About says what the message is for.
	About  string
	Fields []Field
	// Replayed is a rogue's recording, whoever seems to have sent it.
	Replayed bool

	cells map[ident.Cell]string
}

// Field is one line of a message.
type Field struct {
	// Group is the layer that it belongs to.
	Group, Name, Value, About string
	// Check is set if Value is a check value.
	Check bool
}

// Describe takes any bytes. cells has the names of those that are known.
func Describe(m *sim.Message, cells map[ident.Cell]string) Message {
	// The lab's RRC names end with their content, which is found here anyway.
	name, _, _ := strings.Cut(m.Name, " (")
	d := Message{Name: m.Name, About: messagePurposes[name], cells: cells}
	if d.Replayed = strings.HasPrefix(name, "replayed "); d.Replayed && d.About == "" {
		d.About = "The rogue repeats a frame that it has recorded from the UE, as itself or under the UE's number."
	}
	switch {
	case m.Link == sim.N2:
		d.ngap(m.Data)
	case m.Link == sim.Xn:
		d.container(ours, m.Data)
	case m.Bearer != prim.Signalling:
		d.add(Field{"Radio", "PDU session", fmt.Sprint(m.Bearer), "The session that the packet belongs to.", false})
	default:
		d.air(m)
	}
	if d.NAS != "" {
		d.Name = strings.Replace(strings.Replace(d.Name, " (NAS)", "", 1), "(NAS, ", "(", 1)
	}
	return d
}

func (d *Message) add(f Field) { d.Fields = append(d.Fields, f) }

func (d *Message) cell(cell ident.Cell) string {
	if name := d.cells[cell]; name != "" {
		return fmt.Sprintf("%s (%v)", name, cell)
	}
	return cell.String()
}

// check has 48 bits, like [askey.Check]. Each secret has at least 128 random ones.
// A key gets the value that `nr-cli` and the UE's own status show for it.
func check(secret []byte) string {
	if len(secret) == len(askey.KGNB{}) {
		return askey.Check(askey.KGNB(secret))
	}
	sum := sha256.Sum256(append([]byte("cellproof/v1 report check\x00"), secret...))
	return fmt.Sprintf("%x", sum[:6])
}
