package dissect

import (
	"fmt"
	"reflect"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
)

const aboutNCC = "The next-hop chaining count: which key of the AMF's chain the new radio key comes from."

func (d *Message) ngap(pdu []byte) {
	stripped, container, err := ngapie.Lift(pdu)
	if err == nil && stripped != nil { // a Private Message has only the container
		var message any
		if message, err = ngapmsg.Decode(stripped); err == nil {
			var nas [][]byte
			d.walk(reflect.ValueOf(message), &nas)
			for _, pdu := range nas {
				d.nas(pdu)
			}
		}
	}
	if err != nil {
		d.add(Field{"NGAP", "Malformed", err.Error(), "The message does not decode.", false})
	}
	d.container(ours, container)
}

// walk finds the IEs of interest at any depth, as some are in lists of sessions.
func (d *Message) walk(v reflect.Value, nas *[][]byte) {
	add := func(name string, value any, about string) {
		d.add(Field{"NGAP", name, fmt.Sprint(value), about, false})
	}
	switch v.Kind() {
	case reflect.Pointer:
		d.walk(v.Elem(), nas)
	case reflect.Slice:
		for i := 0; i < v.Len() && v.Type().Elem().Kind() == reflect.Struct; i++ {
			d.walk(v.Index(i), nas)
		}
	case reflect.Struct:
		switch ie := v.Interface().(type) {
		case ngapType.NASPDU:
			*nas = append(*nas, ie.Value)
		case ngapType.AMFUENGAPID:
			add("AMF UE NGAP ID", ie.Value, "The AMF's number for this connection.")
		case ngapType.RANUENGAPID:
			add("RAN UE NGAP ID", ie.Value, "The gNB's number for it.")
		case ngapType.PDUSessionID:
			add("PDU session", ie.Value, "A session that the message is about.")
		case ngapType.Cause:
			add("Cause", ngapCause(ie), "The sender's reason (TS 38.413 §9.3.1.2).")
		case ngapType.SecurityContext:
			add("NCC", ie.NextHopChainingCount.Value, aboutNCC)
			d.add(Field{"NGAP", "NH", check(ie.NextHopNH.Value.Bytes), "The next-hop key, from which the gNB derives a radio key at a handover.", true})
		case ngapType.SecurityKey:
			d.add(Field{"NGAP", "K_gNB", check(ie.Value.Bytes), "The radio key, which the UE derives for itself.", true})
		default:
			for _, field := range v.Fields() {
				d.walk(field, nas)
			}
		}
	}
}

var radioCauses = map[int]string{
	0: "unspecified", 2: "successful handover", 3: "released by the gNB", 4: "released by the core", 5: "handover cancelled",
	7: "handover failed in the target", 8: "target not allowed", 12: "unknown target", 13: "no radio resources in the target cell",
	14: "unknown UE NGAP ID", 15: "inconsistent UE NGAP ID", 16: "handover desirable for radio reasons", 20: "user inactivity",
	21: "radio connection lost", 25: "interaction with another procedure", 26: "unknown PDU session",
}

var nasCauses = map[int]string{0: "normal release", 1: "authentication failure", 2: "deregistration", 3: "unspecified"}

// ngapCause names those that the lab and the AMF use, and numbers any other.
func ngapCause(cause ngapType.Cause) string {
	named := func(group string, value int, names map[int]string) string {
		if name := names[value]; name != "" {
			return fmt.Sprintf("%s (%s %d)", name, group, value)
		}
		return fmt.Sprintf("%s %d", group, value)
	}
	switch {
	case cause.RadioNetwork != nil:
		return named("radio network", int(cause.RadioNetwork.Value), radioCauses)
	case cause.Nas != nil:
		return named("NAS", int(cause.Nas.Value), nasCauses)
	case cause.Transport != nil:
		return named("transport", int(cause.Transport.Value), nil)
	case cause.Protocol != nil:
		return named("protocol", int(cause.Protocol.Value), nil)
	case cause.Misc != nil:
		return named("miscellaneous", int(cause.Misc.Value), nil)
	}
	return "an extension"
}
