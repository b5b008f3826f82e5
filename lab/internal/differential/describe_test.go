package differential

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/crc32"
	"reflect"
	"slices"
	"strings"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
)

const (
	criticalities          = "criticalities"
	registeredCapabilities = "as registered"
)

// describer turns a PDU into a fact. Every IE counts. What must differ between two
// runs is named by its meaning: an ID by its connection, a key by how the phone
// would derive it, and a NAS message by its plain text.
type describer struct {
	*world
	to *node
	// connection is nil if the PDU names none that the node knows.
	connection *connection
}

func (d describer) message(pdu []byte, m any) fact {
	f := fact{where: d.to.name, name: ngapmsg.Name(pdu)}
	if d.connection != nil {
		f.about = d.connection.phone.name
	}
	ies := reflect.ValueOf(m).Elem().Field(0).Field(0)
	marks := []byte{'0' + pdu[2]>>6}
	for i := range ies.Len() {
		id, choice := ies.Index(i).Field(0).Field(0).Int(), ies.Index(i).Field(2)
		marks = append(marks, '0'+byte(ies.Index(i).Field(1).Field(0).Uint()))
		if present := int(choice.Field(0).Int()); present > 0 {
			f.add(choice.Type().Field(present).Name, d.value(choice.Field(present)))
		} else {
			f.add("unknown IE", fmt.Sprint(id))
		}
	}
	f.add(criticalities, string(marks))
	return f
}

func (d describer) value(v reflect.Value) string {
	if v.Kind() == reflect.Pointer {
		v = v.Elem()
	}
	if text, special := d.byMeaning(v.Addr().Interface()); special {
		return text
	}
	var parts []string
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Field(i); field.Kind() != reflect.Pointer || !field.IsNil() {
				parts = append(parts, d.value(field))
			}
		}
		if len(parts) == 1 {
			return parts[0]
		}
	case reflect.Slice:
		for _, item := range bySession(v) {
			parts = append(parts, d.value(item))
		}
	default:
		return fmt.Sprint(v.Interface())
	}
	return "{" + strings.Join(parts, " ") + "}"
}

// bySession returns a list's items, sorted if they are PDU sessions, which the AMF
// lists in no fixed order.
func bySession(list reflect.Value) (items []reflect.Value) {
	for i := range list.Len() {
		items = append(items, list.Index(i))
	}
	slices.SortStableFunc(items, func(a, b reflect.Value) int { return cmp.Compare(sessionOf(a), sessionOf(b)) })
	return items
}

func sessionOf(item reflect.Value) int64 {
	if item.Kind() == reflect.Struct && item.Field(0).Type() == reflect.TypeFor[ngapType.PDUSessionID]() {
		return item.Field(0).Field(0).Int()
	}
	return 0
}

func (d describer) byMeaning(ie any) (text string, special bool) {
	switch ie := ie.(type) {
	case *aper.OctetString:
		return describeOctets(*ie), true
	case *aper.BitString:
		return fmt.Sprintf("%x/%d", ie.Bytes, ie.BitLength), true
	case *ngapType.AMFUENGAPID:
		if c := d.withAMFID(d.to, ie.Value); c != nil {
			return c.name, true
		}
		return "nobody's", true
	case *ngapType.FiveGSTMSI:
		return d.nameSTMSI(ie), true
	case *ngapType.TAC:
		return "own", bytes.Equal(ie.Value, d.to.tai().TAC.Value)
	case *ngapType.AMFSetID:
		return "own", ngapmsg.Number(ie.Value) == uint64(d.to.amf.ID[1])<<2
	case *ngapType.AMFName:
		return "own", ie.Value == d.to.amf.Name
	}
	if d.connection == nil {
		return "", false
	}
	switch ie := ie.(type) {
	case *ngapType.NASPDU:
		return d.connection.phone.receive(d.connection, ie.Value), true
	case *ngapType.UESecurityCapabilities:
		// NGAP has no bit for the null algorithms (TS 38.413 §9.3.1.86).
		offered := d.connection.phone.capabilities
		return registeredCapabilities, ngapmsg.Number(ie.NRencryptionAlgorithms.Value) == uint64(offered[0]<<1)<<8 &&
			ngapmsg.Number(ie.NRintegrityProtectionAlgorithms.Value) == uint64(offered[1]<<1)<<8 &&
			ngapmsg.Number(ie.EUTRAencryptionAlgorithms.Value)|ngapmsg.Number(ie.EUTRAintegrityProtectionAlgorithms.Value) == 0
	case *ngapType.SecurityKey:
		return d.connection.phone.nameKey(d.to.access, ie.Value.Bytes), true
	case *ngapType.SecurityContext:
		return d.connection.phone.nameNextHop(ie), true
	}
	return "", false
}

func describeOctets(b []byte) string {
	switch {
	case len(b) > 64:
		return fmt.Sprintf("%d octets, CRC %08x", len(b), crc32.ChecksumIEEE(b))
	case len(b) > 3 && !bytes.ContainsFunc(b, func(r rune) bool { return r < ' ' || r > '~' }):
		return string(b)
	}
	return fmt.Sprintf("%x", b)
}
