package differential

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/free5gc/nas"
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/nas/nasType"
	"github.com/free5gc/util/milenage"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/eapaka"
	"github.com/free5gc/amf/cellproof/lab/internal/naskey"
	"github.com/free5gc/amf/cellproof/protocol/snaka"
)

// downlink is one NAS message on its way to a phone.
type downlink struct {
	*nas.GmmMessage
	phone     *phone
	on        *connection
	protected bool
	// context is the one that opened it.
	context *nasContext
}

// receive describes a NAS message, and has the phone act on it if it is there to hear it.
func (p *phone) receive(c *connection, pdu []byte) string {
	d, plain, header := downlink{phone: p, on: c, context: p.context}, pdu, "plain"
	if d.protected = len(pdu) > plainAt && pdu[1] != nas.SecurityHeaderTypePlainNas; d.protected {
		if pdu[1] == nas.SecurityHeaderTypeIntegrityProtectedWithNew5gNasSecurityContext {
			algorithms, ksi := pdu[plainAt+3], pdu[plainAt+4]
			d.context = &nasContext{kamf: p.authenticated, ksi: ksi & 7, ciphering: algorithms >> 4, integrity: algorithms & 7}
		}
		plain, header = d.context.open(c.node.access, pdu), fmt.Sprintf("header %d, COUNT %d", pdu[1], pdu[sequenceAt])
	}
	m := nas.NewMessage()
	if len(plain) == 0 || m.GmmMessageDecode(new(bytes.Clone(plain))) != nil {
		return fmt.Sprintf("%d octets that the phone cannot read (%s)", len(pdu), header)
	}
	d.GmmMessage = m.GmmMessage
	if p.on[c.node.access] == c && !p.indulges(deaf) {
		p.world.later(c.node.name, func() {
			if p.on[c.node.access] == c {
				d.act()
			}
		})
	}
	return fmt.Sprintf("%s (%s) %s", nameOfNAS(m.GmmMessage), header, d.describe(plain))
}

func nameOfNAS(m *nas.GmmMessage) string {
	for kind, value := range reflect.ValueOf(m).Elem().Fields() {
		if value.Kind() == reflect.Pointer && !value.IsNil() {
			return kind.Name
		}
	}
	return "unknown"
}

// describe is the message in hexadecimal, but for what must differ between runs.
func (d downlink) describe(plain []byte) string {
	text := hex.EncodeToString(plain[3:])
	name := func(octets []byte, meaning string) {
		text = strings.Replace(text, hex.EncodeToString(octets), "<"+meaning+">", 1)
	}
	nameIdentity := func(guti *nasType.GUTI5G, areas *nasType.TAIList) {
		if guti != nil {
			name(guti.Octet[:], d.phone.given(guti.Octet[:], d.on.node.amf))
		}
		if areas != nil {
			name(slices.Concat(deploy.PLMN[:], []byte(d.on.node.tai().TAC.Value)), "own area")
		}
	}
	switch {
	case d.AuthenticationRequest != nil:
		if eap := d.AuthenticationRequest.EAPMessage; eap != nil {
			name(eap.Buffer, "EAP-AKA' challenge")
		} else {
			name(d.AuthenticationParameterRAND.Octet[:], "RAND")
			name(d.AuthenticationParameterAUTN.Octet[:], "AUTN")
		}
	case d.RegistrationAccept != nil:
		nameIdentity(d.RegistrationAccept.GUTI5G, d.RegistrationAccept.TAIList)
	case d.ConfigurationUpdateCommand != nil:
		nameIdentity(d.ConfigurationUpdateCommand.GUTI5G, d.ConfigurationUpdateCommand.TAIList)
		if now := d.UniversalTimeAndLocalTimeZone; now != nil {
			name(now.Octet[:], "time")
		}
	}
	return text
}

// reply is protected if the message was.
func (d downlink) reply(note string, plain []byte) {
	if d.protected {
		plain = d.phone.protect(d.on.node.access, plain)
	}
	d.phone.world.uplink(d.on, note, plain)
}

func (d downlink) act() {
	p, a := d.phone, d.on.node.access
	switch {
	case d.IdentityRequest != nil:
		identity := imei
		if d.IdentityRequest.GetTypeOfIdentity() == nasMessage.MobileIdentity5GSTypeSuci {
			identity = p.suci()
		}
		d.reply("Identity Response", message(nas.MsgTypeIdentityResponse, lve(identity)))
	case d.AuthenticationRequest != nil:
		d.authenticate()
	case d.SecurityModeCommand != nil:
		d.secure()
	case d.RegistrationAccept != nil && !p.indulges(missesAccept):
		p.registered[a] = true
		if guti := d.RegistrationAccept.GUTI5G; guti != nil {
			p.guti = guti.Octet[:]
		}
		d.reply("Registration Complete", message(nas.MsgTypeRegistrationComplete))
	case d.ConfigurationUpdateCommand != nil && d.ConfigurationUpdateCommand.GUTI5G != nil:
		p.guti = d.ConfigurationUpdateCommand.GUTI5G.Octet[:]
		d.reply("Configuration Update Complete", message(nas.MsgTypeConfigurationUpdateComplete))
	case d.Notification != nil:
		d.reply("Notification Response", message(nas.MsgTypeNotificationResponse))
	case d.DLNASTransport != nil && d.DLNASTransport.Cause5GMM == nil:
		d.fromSMF(d.DLNASTransport.PayloadContainer.Buffer)
	case d.RegistrationReject != nil || d.ServiceReject != nil || d.AuthenticationReject != nil:
		p.forget()
	}
}

// The phones share one IMEI, 356938035643809, and an IMEISV (TS 24.501 §9.11.3.4).
var (
	imei   = []byte{0x3b, 0x65, 0x39, 0x08, 0x53, 0x46, 0x83, 0x90}
	imeisv = []byte{0x35, 0x65, 0x39, 0x08, 0x53, 0x46, 0x83, 0x00, 0xf1}
)

func (d downlink) fromSMF(sm []byte) {
	switch id, kind := sm[1], sm[3]; kind {
	case nas.MsgTypePDUSessionEstablishmentAccept:
		d.phone.sessions[id] = d.on.node.access
	case nas.MsgTypePDUSessionModificationCommand:
		d.reply("PDU Session Modification Complete", transport(id, nas.MsgTypePDUSessionModificationComplete))
	case nas.MsgTypePDUSessionReleaseCommand:
		delete(d.phone.sessions, id)
		d.reply("PDU Session Release Complete", transport(id, nas.MsgTypePDUSessionReleaseComplete))
	}
}

func (d downlink) authenticate() {
	p, m, network := d.phone, d.AuthenticationRequest, deploy.PLMN.ServingNetworkName()
	respond := d.respondAKA
	if m.EAPMessage != nil {
		respond = d.respondEAP
	}
	kausf, response := respond(network)
	switch {
	case response == nil:
		d.reply("MAC failure", message(nas.MsgTypeAuthenticationFailure, []byte{nasMessage.Cause5GMMMACFailure}))
	case m.EAPMessage == nil && p.indulges(outOfSync):
		sqn := binary.BigEndian.AppendUint64(nil, 1<<20)[2:]
		auts := must(milenage.GenerateAUTS(p.OPc[:], p.K[:], m.AuthenticationParameterRAND.Octet[:], sqn))
		d.reply("synch failure", message(nas.MsgTypeAuthenticationFailure, []byte{nasMessage.Cause5GMMSynchFailure},
			tlv(nasMessage.AuthenticationFailureAuthenticationFailureParameterType, auts)))
	default:
		if p.indulges(wrongResponse) {
			response[len(response)-1] ^= 1
		}
		p.authenticated = naskey.KAMF(naskey.KSEAF(kausf, network), p.SUPI, m.ABBA.Buffer)
		d.reply("Authentication Response", message(nas.MsgTypeAuthenticationResponse, response))
	}
}

// respondAKA and respondEAP return no IE if the challenge is another subscriber's.
func (d downlink) respondAKA(network string) (kausf [32]byte, ie []byte) {
	challenge := d.AuthenticationParameterRAND.Octet
	v, _, err := snaka.Credentials{K: d.phone.K, OPc: d.phone.OPc}.Verify(network, challenge, challenge, d.AuthenticationParameterAUTN.Octet)
	if err != nil {
		return kausf, nil
	}
	return v.KAUSF, tlv(nasMessage.AuthenticationResponseAuthenticationResponseParameterType, v.XRESStar[:])
}

func (d downlink) respondEAP(network string) (kausf [32]byte, ie []byte) {
	packet := d.AuthenticationRequest.EAPMessage.Buffer
	challenge, autn, err := eapaka.ReadRequest(packet)
	check(err)
	_, _, ik, ck, res, err := milenage.GenerateKeysWithAUTN(d.phone.OPc[:], d.phone.K[:], challenge, autn)
	if err != nil {
		return kausf, nil
	}
	ckPrime, ikPrime := eapaka.Prime(ck, ik, network, autn)
	keys := eapaka.Derive(ckPrime, ikPrime, strings.TrimPrefix(d.phone.SUPI, "imsi-"))
	if !keys.Verify(packet) {
		return kausf, nil
	}
	return keys.KAUSF, tlve(nasMessage.AuthenticationResponseEAPMessageType, keys.Response(res))
}

func (d downlink) secure() {
	p := d.phone
	if p.indulges(rejectsSecurity) {
		p.world.uplink(d.on, "Security Mode Reject", message(nas.MsgTypeSecurityModeReject, []byte{nasMessage.Cause5GMMSecurityModeRejectedUnspecified}))
		return
	}
	equipment := tlve(nasMessage.SecurityModeCompleteIMEISVType, imeisv)
	if p.indulges(hidesIMEISV) {
		equipment = nil
	}
	p.context = d.context
	p.world.uplink(d.on, "Security Mode Complete", p.context.seal(d.on.node.access, nas.SecurityHeaderTypeIntegrityProtectedAndCipheredWithNew5gNasSecurityContext,
		message(nas.MsgTypeSecurityModeComplete, equipment, tlve(nasMessage.SecurityModeCompleteNASMessageContainerType, p.request))))
}
