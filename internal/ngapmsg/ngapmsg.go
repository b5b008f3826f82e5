// Package ngapmsg fills and reads free5GC's NGAP types without the ten lines
// that each IE takes by hand. free5GC's codec does the encoding.
package ngapmsg

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapType"
)

type ignorable struct{ value any }

// Ignore gives an IE the criticality ignore in place of reject.
func Ignore(ie any) any { return ignorable{ie} }

// choose sets the alternative of an open type that has value's type, and
// returns its ID, or false if it has no such alternative.
func choose(choice, value reflect.Value) (id int64, ok bool) {
	for i := 1; i < choice.NumField(); i++ {
		if choice.Field(i).Type() != value.Type() {
			continue
		}
		choice.Field(0).SetInt(int64(i))
		choice.Field(i).Set(value)
		_, tag, _ := strings.Cut(choice.Type().Field(i).Tag.Get("aper"), "referenceFieldValue:")
		tag, _, _ = strings.Cut(tag, ",")
		id, err := strconv.ParseInt(tag, 10, 64)
		return id, err == nil
	}
	return 0, false
}

// Encode builds a message of type M, such as ngapType.HandoverNotify, from
// pointers to its IEs. Nil pointers are left out. criticality is the procedure's.
func Encode[M any](criticality aper.Enumerated, ies ...any) ([]byte, error) {
	message := reflect.ValueOf(new(M))
	list := message.Elem().Field(0).Field(0)
	for _, ie := range ies {
		entry := reflect.New(list.Type().Elem()).Elem()
		if marked, ok := ie.(ignorable); ok {
			ie = marked.value
			entry.Field(1).Set(reflect.ValueOf(ngapType.Criticality{Value: ngapType.CriticalityPresentIgnore}))
		}
		if reflect.ValueOf(ie).IsNil() {
			continue
		}
		id, ok := choose(entry.Field(2), reflect.ValueOf(ie))
		if !ok {
			return nil, fmt.Errorf("%v has no IE of type %T", message.Type(), ie)
		}
		entry.Field(0).Field(0).SetInt(id)
		list.Set(reflect.Append(list, entry))
	}

	var pdu ngapType.NGAPPDU
	outcomes := reflect.ValueOf(&pdu).Elem()
	for i := ngapType.NGAPPDUPresentInitiatingMessage; i <= ngapType.NGAPPDUPresentUnsuccessfulOutcome; i++ {
		outcome := reflect.New(outcomes.Field(i).Type().Elem())
		if code, ok := choose(outcome.Elem().Field(2), message); ok {
			outcome.Elem().Field(0).Field(0).SetInt(code)
			outcome.Elem().Field(1).Set(reflect.ValueOf(ngapType.Criticality{Value: criticality}))
			outcomes.Field(i).Set(outcome)
			pdu.Present = i
			return ngap.Encoder(pdu)
		}
	}
	return nil, fmt.Errorf("%v is not an NGAP message", message.Type())
}

// Decode returns a pointer to the message in a PDU, such as *ngapType.Paging.
func Decode(encoded []byte) (message any, err error) {
	defer func() {
		if p := recover(); p != nil { // the codec trusts some lengths in its input
			err = fmt.Errorf("malformed NGAP PDU: %v", p)
		}
	}()
	pdu, err := ngap.Decoder(encoded)
	if err != nil {
		return nil, err
	}
	choice := reflect.ValueOf(pdu).Elem().Field(pdu.Present).Elem().Field(2)
	if present := int(choice.Field(0).Int()); present > 0 {
		return choice.Field(present).Interface(), nil
	}
	return nil, fmt.Errorf("unknown NGAP procedure %d", encoded[1])
}

// Get returns a decoded message's IE of type T, or nil.
func Get[T any](message any) *T {
	list := reflect.ValueOf(message).Elem().Field(0).Field(0)
	for i := range list.Len() {
		choice := list.Index(i).Field(2)
		if ie, ok := choice.Field(int(choice.Field(0).Int())).Interface().(*T); ok {
			return ie
		}
	}
	return nil
}

// Name returns the name of the message in a PDU, from its header alone.
func Name(pdu []byte) string {
	if len(pdu) < 2 || names[[2]byte(pdu)] == "" {
		return "unknown NGAP message"
	}
	return names[[2]byte(pdu)]
}

var names = func() map[[2]byte]string {
	names := map[[2]byte]string{}
	for outcome, choice := range []any{&ngapType.InitiatingMessageValue{}, &ngapType.SuccessfulOutcomeValue{}, &ngapType.UnsuccessfulOutcomeValue{}} {
		v := reflect.ValueOf(choice).Elem()
		for i := 1; i < v.NumField(); i++ {
			// The codec has no procedure code for Secondary RAT Data Usage Report.
			if code, ok := choose(v, v.Field(i)); ok {
				names[[2]byte{byte(outcome << 5), byte(code)}] = v.Type().Field(i).Name
			}
		}
	}
	return names
}()
