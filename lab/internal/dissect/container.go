package dissect

import (
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

const ours, passedOn = "Cellproof", "Cellproof, for the UE"

// container goes by the fields' types, so that bytes which it does not know
// become a check value.
func (d *Message) container(group string, encoded []byte) {
	if len(encoded) == 0 {
		return
	}
	c, err := wire.Parse(encoded)
	if err != nil {
		d.add(Field{group, "Malformed", err.Error(), "The receiver goes on as if there were no container.", false})
		return
	}
	for field, value := range reflect.ValueOf(c).Fields() {
		if value.IsZero() || field.Name == "ForUE" {
			continue
		}
		f := Field{Group: group, Name: field.Name, About: fieldPurposes[field.Name]}
		switch v := value.Interface().(type) {
		case policy.Defences:
			f.Value = Defences(v)
		case wire.Features:
			f.Value = bits(uint16(v), "signed answers", "salted retry", "gNB proof", "two links", "fallback", "head start")
		case wire.Cause:
			f.Value = v.String()
		case ident.Cell:
			f.Value = d.cell(v)
		default:
			if value.CanUint() {
				f.Value = fmt.Sprint(value.Uint())
			} else if f.Value = d.summary(field.Name, bytesOf(value)); f.Value == "" {
				f.Value, f.Check = check(bytesOf(value)), true
			}
		}
		d.add(f)
	}
	if group == ours {
		d.container(passedOn, c.ForUE)
	}
}

func bytesOf(value reflect.Value) []byte {
	if value.Kind() == reflect.Slice || value.Kind() == reflect.Array {
		b := make([]byte, value.Len())
		reflect.Copy(reflect.ValueOf(b), value)
		return b
	}
	return fmt.Append(nil, value)
}

// summary returns what is public in a field that has parts, or nothing.
func (d *Message) summary(name string, b []byte) string {
	switch name {
	case "SIB1Signature":
		if chain, stamp, err := hibs.ParseSIB1Signature(b); err == nil {
			return fmt.Sprintf("under root %d and AMF %v, valid for %v", chain.RootSerial, chain.AMF, stamp.Validity)
		}
	case "Issuer":
		if issuer, err := hibs.ParseIssuer(b); err == nil {
			return fmt.Sprintf("AMF %v under root %d, until %s", issuer.AMF, issuer.Root.Serial, issuer.Expiry.Time().Format(time.DateTime+" MST"))
		}
	case "KeyRequests":
		return list(wire.ParseKeyRequests(b))(func(r wire.KeyRequest) string { return d.cell(r.Cell) })
	case "KeyGrants":
		return list(wire.ParseKeyGrants(b))(func(g hibs.Grant) string { return "until " + g.Expiry.Time().Format(time.DateTime+" MST") })
	case "Endorsements":
		return list(wire.ParseEndorsements(b))(func(e hibs.Endorsement) string { return fmt.Sprintf("root %d of %v", e.Root.Serial, e.Root.PLMN) })
	case "XnPayload", "XnTunnels", "Forwarded":
		return fmt.Sprintf("%d bytes", len(b))
	}
	return ""
}

// list takes what a parser returned, of which a malformed field has no records.
func list[T any](records []T, _ error) func(describe func(T) string) string {
	return func(describe func(T) string) string {
		var texts []string
		for _, record := range records {
			texts = append(texts, describe(record))
		}
		return strings.Join(texts, "; ")
	}
}

// Defences spells a set out.
func Defences(set policy.Defences) string {
	return bits(uint16(set), "signed SIB1", "tokens (mechanism 1)", "tokens (mechanism 2)", "nonce T1", "nonce T2", "T1 by registration")
}

func bits(set uint16, names ...string) string {
	var has []string
	for bit := range 16 {
		switch {
		case set&(1<<bit) == 0:
		case bit < len(names):
			has = append(has, names[bit])
		default:
			has = append(has, fmt.Sprint("bit ", bit))
		}
	}
	return strings.Join(has, ", ")
}

// fieldPurposes has a line for each field of [wire.Container], under its name in
// docs/wire-format.md.
var fieldPurposes = map[string]string{
	"Defences":       "The defences that the sender offers, or those that are agreed.",
	"Cell":           "The cell that the token and the keys are bound to: the handover's target, or the cell that the UE has come to.",
	"Sequence":       "It rises with each message of its sender, so that an old one cannot be replayed.",
	"Hop":            "The whole place in the chain of next-hop keys, of which NCC has only three bits.",
	"Challenge":      "A fresh random value. The next token or key request depends on it, so a recorded one is of no use.",
	"Token":          "A one-time value that only the real cell is given. The cell proves itself by showing it to the UE.",
	"Recovery":       "A random value with which the UE can return to the source cell, if the target does not prove itself.",
	"Proof":          "The UE's proof that it holds the recovery token, or the source cell's answer to that.",
	"T1":             "The target gNB's random value. It goes into the new radio key, and the old gNB never sees it.",
	"T2":             "The UE's random value. It goes into the new radio key, and the old gNB never sees it.",
	"Sealed":         "T2 on its way to the AMF, or T1 on its way to the UE, encrypted so that no gNB can read it.",
	"Cause":          "Why the request was refused.",
	"Suspect":        "The cell that a transmitter claimed to be and could not prove. The AMF counts these reports.",
	"SIB1Signature":  "The cell's signature on its broadcast, or on an answer that has no other protection.",
	"ShortSignature": "The cell's signature on further system information.",
	"Issuer":         "The AMF's public key chain, under which the cell's key is issued.",
	"Signature":      "The gNB's signature, by the credential that it was enrolled with.",
	"XnStep":         "The number of this message in the Xn handover.",
	"XnSource":       "The source gNB's number for this handover.",
	"XnKey":          "K_gNB*, the target's first radio key. The source gNB made it, and so knows it.",
	"XnNCC":          aboutNCC,
	"KeyRequests":    "The cells for which the gNB asks a signing key.",
	"KeyGrants":      "The AMF's part of each signing key. Only the gNB that asked can complete it.",
	"Endorsements":   "Further root keys for the UE to trust, each signed by one that it trusts already.",
	"XnPayload":      "The gNBs' own data: the UE's context, the handover command, or the packet counts.",
	"XnTunnels":      "Where the source is to forward the user packets that it still gets.",
	"MAC":            "It protects these fields between the UE and the AMF, so that no gNB can strip or change them.",
	"Features":       "The later additions to the protocol that the sender knows.",
	"Count":          "The whole number of this NAS message, of which NAS itself has only eight bits.",
	"Salt":           "A random value that gives a retried handover a new key.",
	"Forwarded":      "How many downlink packets of each session the source has already sent on to the target.",
	"Key":            "K_gNB, which the AMF gives the gNB ahead of the Initial Context Setup so that the cell can prove itself sooner.",
	"Sent":           "How many user packets the UE sent in the cell that it has left, so that none is lost or doubled.",
}
