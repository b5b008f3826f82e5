package hooks

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// export describes a UE for another AMF. K_AMF goes as it is, which TS 33.501
// §6.9.2.3.3 leaves to the operator. The caller has the UE's turn.
func (u *ue) export() (*models.UeContext, namf.Context) {
	amfUe := u.amfUe
	standard := &models.UeContext{
		Supi: amfUe.Supi, Pei: amfUe.Pei, PcfId: amfUe.PcfId, PcfAmPolicyUri: amfUe.AmPolicyUri,
		SeafData: &models.SeafData{
			NgKsi: new(amfUe.NgKsi), KeyAmf: &models.KeyAmf{KeyType: models.KeyAmfType_KAMF, KeyVal: amfUe.Kamf},
			Nh: hex.EncodeToString(amfUe.NH), Ncc: int32(amfUe.NCC),
		},
	}
	mobility := models.MmContext{
		AccessType: access, UeSecurityCapability: base64.StdEncoding.EncodeToString(amfUe.UESecurityCapability.Buffer),
		NasUplinkCount: int32(amfUe.ULCount.Get()), NasDownlinkCount: int32(amfUe.DLCount.Get()),
		NasSecurityMode: &models.NasSecurityMode{
			IntegrityAlgorithm: models.IntegrityAlgorithm(fmt.Sprint("NIA", amfUe.IntegrityAlg)),
			CipheringAlgorithm: models.CipheringAlgorithm(fmt.Sprint("NEA", amfUe.CipheringAlg)),
		},
	}
	for _, allowed := range amfUe.AllowedNssai[access] {
		mobility.AllowedNssai = append(mobility.AllowedNssai, *allowed.AllowedSnssai)
	}
	standard.MmContextList = []models.MmContext{mobility}
	if data := amfUe.AccessAndMobilitySubscriptionData; data != nil {
		standard.RestrictedRatList, standard.ForbiddenAreaList = data.RatRestrictions, data.ForbiddenAreas
		if ambr := data.SubscribedUeAmbr; ambr != nil {
			standard.SubUeAmbr = &models.Ambr{Uplink: ambr.Uplink, Downlink: ambr.Downlink}
		}
	}

	ours := namf.Context{
		Hop: u.countHops(), Counters: u.counters(), SUCI: amfUe.Suci, Home: amfUe.PlmnId, SMFs: map[int32]string{},
		PCF: amfUe.PcfUri, PolicyAssociation: amfUe.PolicyAssociationId, AMPolicy: amfUe.AmPolicyAssociation,
	}
	for session := range u.sessions {
		ours.SMFs[session.PduSessionID()] = session.SmfUri()
		standard.SessionContextList = append(standard.SessionContextList, models.PduSessionContext{
			PduSessionId: session.PduSessionID(), SmContextRef: session.SmContextRef(), SNssai: new(session.Snssai()),
			Dnn: session.Dnn(), AccessType: session.AccessType(), NsInstance: session.NsInstance(),
		})
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	ours.Defences, ours.Policy, ours.Capabilities = u.session.defences, u.session.policy, bytes.Clone(u.chain.capabilities[:])
	return standard, ours
}

// sessions yields the UE's PDU sessions.
func (u *ue) sessions(yield func(*amfcontext.SmContext) bool) {
	u.amfUe.SmContextList.Range(func(_, session any) bool { return yield(session.(*amfcontext.SmContext)) })
}

func (u *ue) counters() namf.Counters {
	u.mu.Lock()
	defer u.mu.Unlock()
	c := u.session.channel.Counters
	return namf.Counters{NASUplink: u.amfUe.ULCount.Get(), NASDownlink: u.amfUe.DLCount.Get(), Sent: c.Sent, Accepted: c.Accepted}
}

func (u *ue) setCounters(c namf.Counters) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.amfUe.ULCount.Set(uint16(c.NASUplink>>8), uint8(c.NASUplink))
	u.amfUe.DLCount.Set(uint16(c.NASDownlink>>8), uint8(c.NASDownlink))
	u.session.channel.Counters = channel.Counters{Sent: c.Sent, Accepted: c.Accepted}
}

func checkContext(c *models.UeContext) error {
	isKey := func(text string) bool {
		key, err := hex.DecodeString(text)
		return err == nil && len(key) == len(askey.KAMF{})
	}
	switch {
	case c == nil || c.Supi == "" || c.SubUeAmbr == nil || len(c.MmContextList) == 0:
		return errors.New("the UE context lacks its SUPI, bit rate or mobility context")
	case c.SeafData == nil || c.SeafData.NgKsi == nil || c.SeafData.KeyAmf == nil || !isKey(c.SeafData.KeyAmf.KeyVal) || !isKey(c.SeafData.Nh):
		return errors.New("the UE context lacks its keys")
	}
	for i := range c.SessionContextList {
		if c.SessionContextList[i].SNssai == nil {
			return errors.New("a PDU session lacks its slice")
		}
	}
	return nil
}

// adoptContext makes a record of another AMF's UE, which this AMF does not serve
// until settleIn. The caller gets the UE's turn.
func (h *Hooks) adoptContext(standard *models.UeContext, ours *namf.Context) (*ue, error) {
	if err := checkContext(standard); err != nil {
		return nil, err
	}
	if missing, refuse := h.policy.Lacking(h.chosen, ours.Defences); refuse {
		h.events.count(eventDowngradeRefused)
		return nil, fmt.Errorf("the UE lacks %v, which this AMF requires", missing)
	}
	amfUe := amfcontext.GetSelf().NewAmfUe("")
	amfUe.CopyDataFromUeContextModel(standard)
	// That copy zeroes the security capabilities as it sets their length.
	capabilities, _ := base64.StdEncoding.DecodeString(standard.MmContextList[0].UeSecurityCapability)
	copy(amfUe.UESecurityCapability.Buffer, capabilities)
	amfUe.Suci, amfUe.PlmnId, amfUe.SecurityContextAvailable = ours.SUCI, ours.Home, true
	amfUe.PcfUri, amfUe.PolicyAssociationId, amfUe.AmPolicyAssociation = ours.PCF, ours.PolicyAssociation, ours.AMPolicy
	amfUe.DerivateAlgKey()
	// The chain's first key stayed with the old AMF. This only marks the chain.
	amfUe.Kgnb = amfUe.NH

	u := &ue{amfUe: amfUe, chain: chain{kamf: amfUe.Kamf, start: [8]byte(amfUe.Kgnb), hop: ours.Hop}}
	copy(u.chain.capabilities[:], ours.Capabilities)
	// Moving to another AMF never weakens a UE's policy.
	u.rekey(policy.Policy{
		SIB1: max(h.policy.SIB1, ours.Policy.SIB1), Tokens: max(h.policy.Tokens, ours.Policy.Tokens), Nonces: max(h.policy.Nonces, ours.Policy.Nonces),
	})
	u.session.defences = ours.Defences
	u.setCounters(ours.Counters)
	for session := range u.sessions {
		session.SetSmfUri(ours.SMFs[session.PduSessionID()])
	}
	u.turn.Lock()
	h.ues.add(u)
	return u, nil
}

// settleIn makes this AMF the UE's own. The UDM hears of that at the UE's next
// registration, which a new tracking area brings about at once.
func (h *Hooks) settleIn(u *ue) {
	self, amfUe := amfcontext.GetSelf(), u.amfUe
	self.AddAmfUeToUePool(amfUe, amfUe.Supi)
	amfUe.State[access].Set(amfcontext.Registered)
	amfUe.T3502Value, amfUe.T3512Value = self.T3502Value, self.T3512Value
	h.ues.index(u)
	h.events.count(eventRelocated)
}

// discard removes a UE that is another AMF's, and leaves its sessions and its
// policy association alone. The caller has its turn.
func (h *Hooks) discard(u *ue) {
	amfUe := u.amfUe
	if amfUe.SdmSubscriptionId != "" {
		subscriber := &amfcontext.AmfUe{Supi: amfUe.Supi, NudmSDMUri: amfUe.NudmSDMUri, SdmSubscriptionId: amfUe.SdmSubscriptionId}
		go func() {
			defer n2server.Survive("the UDM")
			if problem, err := consumer.GetConsumer().SDMUnsubscribe(subscriber); problem != nil || err != nil {
				log.Warnf("Ending the UDM subscription of %q: %+v %v", subscriber.Supi, problem, err)
			}
		}()
	}
	// Remove would take whichever context has this SUPI out of the pool.
	if current, _ := amfcontext.GetSelf().AmfUeFindBySupi(amfUe.Supi); current != amfUe {
		amfUe.Supi = ""
	}
	amfUe.Remove()
	h.ues.drop(u)
}

// withSUPI returns the record of a UE that this AMF serves, with its turn, or nil.
func (h *Hooks) withSUPI(supi string) *ue {
	amfUe, _ := amfcontext.GetSelf().AmfUeFindBySupi(supi)
	u := h.ues.withAmfUe(amfUe)
	if u != nil {
		u.turn.Lock()
	}
	return u
}
