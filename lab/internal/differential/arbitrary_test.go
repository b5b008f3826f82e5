package differential

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapConvert"
	"github.com/free5gc/ngap/ngapType"
)

type criticality = aper.Enumerated

// kind is one message of NGAP, as its place in free5GC's types.
type kind struct {
	name           string
	outcome, field int
	procedure      byte
	// undecodable is set for a message whose procedure code the codec lacks.
	undecodable bool
}

// kinds has every message that free5GC's codec knows.
var kinds = func() (all []kind) {
	for outcome := ngapType.NGAPPDUPresentInitiatingMessage; outcome <= ngapType.NGAPPDUPresentUnsuccessfulOutcome; outcome++ {
		choice := reflect.TypeFor[ngapType.NGAPPDU]().Field(outcome).Type.Elem().Field(2).Type
		for i := 1; i < choice.NumField(); i++ {
			k := kind{name: choice.Field(i).Name, outcome: outcome, field: i, procedure: byte(bound(choice.Field(i).Tag, idTag))}
			if k.name == "SecondaryRATDataUsageReport" {
				k.procedure, k.undecodable = byte(ngapType.ProcedureCodeSecondaryRATDataUsageReport), true
			}
			all = append(all, k)
		}
	}
	return all
}()

func (k kind) header() []byte { return []byte{byte(k.outcome-1) << 5, k.procedure} }

func nameOf(pdu []byte) string {
	if i := slices.IndexFunc(kinds, func(k kind) bool { return bytes.HasPrefix(pdu, k.header()) }); i >= 0 {
		return kinds[i].name
	}
	return "unknown message"
}

// changesConnections is true of the messages that other steps send in their place.
// Out of place, they would leave the nodes' records wrong.
func (k kind) changesConnections() bool {
	return slices.Contains([]string{
		"NGSetupRequest", "NGReset", "InitialUEMessage", "UEContextReleaseComplete", "PathSwitchRequest",
		"HandoverRequired", "HandoverRequestAcknowledge", "HandoverFailure", "HandoverNotify", "HandoverCancel",
	}, k.name)
}

const idTag = "referenceFieldValue"

// bound reads a number in a field's ASN.1 tag, or 0.
func bound(tag reflect.StructTag, name string) int64 {
	_, rest, _ := strings.Cut(tag.Get("aper"), name+":")
	rest, _, _ = strings.Cut(rest, ",")
	n, _ := strconv.ParseInt(rest, 10, 64)
	return n
}

// arbitrary builds a message with every IE that it can have, for c.
func (w *world) arbitrary(k kind, c *connection) []byte {
	switch {
	case k.undecodable:
		return append(k.header(), 0x40, 3, 0, 0, 0) // no IEs
	case k.name == "PrivateMessage":
		return append(k.header(), 0x40, 9, 0, 0, 0, 0, 0, 1, 0x40, 1, 0) // another vendor's IE
	}
	pdu := ngapType.NGAPPDU{Present: k.outcome}
	outcome := allocate(reflect.ValueOf(&pdu).Elem().Field(k.outcome))
	ies := choose(outcome, k.field).Field(0).Field(0)
	entry := ies.Type().Elem()
	for i := 1; i < entry.Field(2).Type.NumField(); i++ {
		if !strings.Contains(string(entry.Field(2).Type.Field(i).Tag), idTag) {
			continue // the codec lacks this IE's ID
		}
		ie := reflect.New(entry).Elem()
		w.fill(choose(ie, i), "", c)
		ies.Set(reflect.Append(ies, ie))
	}
	encoded := must(ngap.Encoder(pdu))
	must(ngap.Decoder(bytes.Clone(encoded))) // or it would never reach its handler
	return encoded
}

func allocate(pointer reflect.Value) reflect.Value {
	pointer.Set(reflect.New(pointer.Type().Elem()))
	return pointer.Elem()
}

// choose sets the ID of an outcome or an IE to that of an alternative of its value,
// and returns the alternative.
func choose(field reflect.Value, alternative int) reflect.Value {
	choice := field.Field(2)
	field.Field(0).Field(0).SetInt(bound(choice.Type().Field(alternative).Tag, idTag))
	choice.Field(0).SetInt(int64(alternative))
	return allocate(choice.Field(alternative))
}

// extension wraps an IE in the container by which a later release extends a CHOICE.
func extension[C any](id int64, ie any) *C {
	container := new(C)
	field := allocate(reflect.ValueOf(container).Elem().Field(0))
	for i := 1; i < field.Field(2).NumField(); i++ {
		if bound(field.Field(2).Type().Field(i).Tag, idTag) == id {
			choose(field, i).Set(reflect.ValueOf(ie).Elem())
		}
	}
	return container
}

func filled[T any](w *world, c *connection) *T {
	ie := new(T)
	w.fill(reflect.ValueOf(ie).Elem(), "", c)
	return ie
}

// fill gives v the smallest value that its tag allows, with any enumerated value,
// and with c's own IDs and location.
func (w *world) fill(v reflect.Value, tag reflect.StructTag, c *connection) {
	size := int(max(bound(tag, "sizeLB"), 1))
	switch ie := v.Addr().Interface().(type) {
	case *ngapType.AMFUENGAPID:
		ie.Value = c.amfID
	case *ngapType.RANUENGAPID:
		ie.Value = c.ranID
	case *ngapType.PDUSessionID:
		ie.Value = 1
	case *ngapType.UserLocationInformation:
		*ie = *c.node.location
	case *ngapType.TAI:
		*ie = c.node.tai()
	case *ngapType.PLMNIdentity:
		*ie = c.node.tai().PLMNIdentity
	case *ngapType.TransportLayerAddress:
		*ie = ngapConvert.IPAddressToNgap("192.0.2.2", "")
	case *aper.OctetString:
		*ie = make([]byte, size)
	case *aper.BitString:
		*ie = aper.BitString{Bytes: make([]byte, (size+7)/8), BitLength: uint64(size)}
	case *aper.Enumerated:
		*ie = aper.Enumerated(w.Int64N(bound(tag, "valueUB") + 1))
	case *int64:
		*ie = bound(tag, "valueLB")
	case *string:
		*ie = strings.Repeat("x", size)
	default:
		w.fillParts(v, size, c)
	}
}

func (w *world) fillParts(v reflect.Value, size int, c *connection) {
	switch {
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), size, size))
		for i := range size {
			w.fill(v.Index(i), "", c)
		}
	case v.Type().Field(0).Name == "Present":
		v.Field(0).SetInt(1)
		w.fill(allocate(v.Field(1)), v.Type().Field(1).Tag, c)
	default:
		for field, value := range v.Fields() {
			if value.Kind() != reflect.Pointer {
				w.fill(value, field.Tag, c)
			}
		}
	}
}

// sayAnything sends a message that is in place on any connection, or on none.
func (w *world) sayAnything(p *phone) bool {
	c, k := w.anyConnection(p), pick(w, kinds...)
	if c == nil || k.changesConnections() && !w.mishap(50) || k.name == "NGSetupRequest" {
		return false
	}
	w.send(c.node, p, arbitraryNote, w.arbitrary(k, c))
	return true
}

// sayEverything sends each such message once.
func (w *world) sayEverything(p *phone) bool {
	for _, k := range kinds {
		if k.changesConnections() {
			continue
		}
		// The AMF takes a few for messages with wrong IDs, and drops the connection.
		if p.on[cellular] == nil && !w.requestData(p) {
			return false
		}
		w.settle(math.MaxInt)
		if c := p.on[cellular]; c != nil {
			w.send(c.node, p, arbitraryNote, w.arbitrary(k, c))
			w.settle(math.MaxInt)
		}
	}
	return true
}

const (
	arbitraryNote = "arbitrary"

	wrongRANID  = "wrong RAN UE NGAP ID"
	wrongAMFID  = "wrong AMF UE NGAP ID"
	wrongNode   = "from the wrong node"
	releasedIDs = "IDs of a released connection"
)

// confuse sends any message with IDs that are wrong (TS 38.413 §10.6).
func (w *world) confuse(p *phone) bool {
	c, k := w.anyConnection(p), pick(w, kinds...)
	if c == nil || k.name == "NGSetupRequest" || k.name == "NGReset" {
		return false
	}
	const unused = 1<<32 - 2
	wrong, note := *c, pick(w, wrongRANID, wrongAMFID, wrongNode, releasedIDs)
	switch note {
	case wrongRANID:
		wrong.ranID = unused
	case wrongAMFID:
		wrong.amfID = unused
	case wrongNode:
		wrong.node = w.neighbour(c.node, false)
	case releasedIDs:
		i := slices.IndexFunc(w.connections, func(c *connection) bool { return c.phone == p && c.released && c.amfID >= 0 })
		if i < 0 {
			return false
		}
		wrong = *w.connections[i]
	}
	w.send(wrong.node, p, note, w.arbitrary(k, &wrong))
	return true
}
