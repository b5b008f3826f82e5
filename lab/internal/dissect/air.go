package dissect

import (
	"fmt"
	"strings"

	"github.com/free5gc/amf/cellproof/lab/internal/rrc"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/pdcp"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

func (d *Message) air(m *sim.Message) {
	add := func(name, value, about string) { d.add(Field{"Radio", name, value, about, false}) }
	if m.RNTI != 0 {
		add("RNTI", fmt.Sprint(m.RNTI), "The UE's number in this cell.")
	}
	if m.RNTI == 0 || len(m.Data) == 0 {
		return // it is not on a bearer
	}
	message, protection := m.Plain, "none"
	if pdcp.IsProtected(m.Data) {
		protection = "under a key from K_gNB"
	} else {
		message, _ = rrc.Decode(m.Data) // which an attacker's frame needs
	}
	add("Protection", protection, "Anyone can read or forge a frame that has none.")

	switch message.Kind {
	case prim.RRCMeasurementReport:
		var heard []string
		for _, measured := range rrc.Unpack[rrc.Measurement](message.Body) {
			cell := ident.CellFromBytes(measured.Cell)
			name, known := d.cells[cell]
			if !known {
				name = cell.String()
			}
			heard = append(heard, fmt.Sprintf("%s %d dBm", name, measured.Level))
		}
		add("Cells heard", strings.Join(heard, ", "), "The strongest first, each by the identity that it claims.")
	case prim.RRCReconfiguration:
		for _, command := range rrc.Unpack[rrc.Command](message.Body) {
			add("Target PCI", fmt.Sprint(command.PCI), "The physical cell identity to move to. Any transmitter can copy it.")
			add("NCC", fmt.Sprint(command.NCC), aboutNCC)
		}
	case prim.RRCSetupComplete, prim.RRCInformation:
		d.nas(message.Body)
	}
	d.container(ours, message.Container)
}
