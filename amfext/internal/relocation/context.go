package relocation

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/defence"
	"github.com/free5gc/amf/cellproof/amfext/internal/events"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/repair"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/protocol/askey"
	"github.com/free5gc/amf/cellproof/protocol/channel"
	amfcontext "github.com/free5gc/amf/internal/context"
)

// export describes a UE for another AMF. K_AMF goes as it is, which TS 33.501
// §6.9.2.3.3 leaves to the operator. The caller has the UE's turn.
func (m *Mover) export(u *stock.UE) (*models.UeContext, namf.Context) {
	amfUe := u.Context
	standard := &models.UeContext{
		Supi: amfUe.Supi, Pei: amfUe.Pei, PcfId: amfUe.PcfId, PcfAmPolicyUri: amfUe.AmPolicyUri,
		SeafData: &models.SeafData{
			NgKsi: new(amfUe.NgKsi), KeyAmf: &models.KeyAmf{KeyType: models.KeyAmfType_KAMF, KeyVal: amfUe.Kamf},
			Nh: hex.EncodeToString(amfUe.NH), Ncc: int32(amfUe.NCC),
		},
	}
	mobility := models.MmContext{
		AccessType: stock.Access, UeSecurityCapability: base64.StdEncoding.EncodeToString(amfUe.UESecurityCapability.Buffer),
		NasUplinkCount: int32(amfUe.ULCount.Get()), NasDownlinkCount: int32(amfUe.DLCount.Get()),
		NasSecurityMode: &models.NasSecurityMode{
			IntegrityAlgorithm: models.IntegrityAlgorithm(fmt.Sprint("NIA", amfUe.IntegrityAlg)),
			CipheringAlgorithm: models.CipheringAlgorithm(fmt.Sprint("NEA", amfUe.CipheringAlg)),
		},
	}
	for _, allowed := range amfUe.AllowedNssai[stock.Access] {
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
		Hop: u.CountHops(), Counters: counters(u), SUCI: amfUe.Suci, Home: amfUe.PlmnId, SMFs: map[int32]string{},
		PCF: amfUe.PcfUri, PolicyAssociation: amfUe.PolicyAssociationId, AMPolicy: amfUe.AmPolicyAssociation,
		GUTIs: gutisOf(u), Origins: map[int32]string{}, Profile: profileOf(amfUe), Authenticated: u.Authenticated(),
	}
	for session := range u.Sessions {
		ours.SMFs[session.PduSessionID()], ours.Origins[session.PduSessionID()] = session.SmfUri(), originOf(u, session)
		standard.SessionContextList = append(standard.SessionContextList, models.PduSessionContext{
			PduSessionId: session.PduSessionID(), SmContextRef: session.SmContextRef(), SNssai: new(session.Snssai()),
			Dnn: session.Dnn(), AccessType: session.AccessType(), NsInstance: session.NsInstance(),
		})
	}
	moving, capabilities := m.defences.Export(&u.Defence), u.Capabilities()
	ours.Defences, ours.Policy, ours.Capabilities = moving.Defences, moving.Policy, capabilities[:]
	return standard, ours
}

func counters(u *stock.UE) namf.Counters {
	c := u.Defence.Counters()
	return namf.Counters{NASUplink: u.Context.ULCount.Get(), NASDownlink: u.Context.DLCount.Get(), Sent: c.Sent, Accepted: c.Accepted}
}

func setCounters(u *stock.UE, c namf.Counters) {
	u.Context.ULCount.Set(uint16(c.NASUplink>>8), uint8(c.NASUplink))
	u.Context.DLCount.Set(uint16(c.NASDownlink>>8), uint8(c.NASDownlink))
	u.Defence.SetCounters(channel.Counters{Sent: c.Sent, Accepted: c.Accepted})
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
func (m *Mover) adoptContext(standard *models.UeContext, ours *namf.Context) (*stock.UE, error) {
	if err := checkContext(standard); err != nil {
		return nil, err
	}
	moving := defence.Moving{Defences: ours.Defences, Policy: ours.Policy}
	if err := m.defences.AdmitMoving(moving); err != nil {
		return nil, err
	}
	amfUe := amfcontext.GetSelf().NewAmfUe("")
	amfUe.CopyDataFromUeContextModel(standard)
	// That copy zeroes the security capabilities as it sets their length.
	capabilities, _ := base64.StdEncoding.DecodeString(standard.MmContextList[0].UeSecurityCapability)
	copy(amfUe.UESecurityCapability.Buffer, capabilities)
	amfUe.Suci, amfUe.PlmnId, amfUe.SecurityContextAvailable = ours.SUCI, ours.Home, true
	amfUe.PcfUri, amfUe.PolicyAssociationId, amfUe.AmPolicyAssociation = ours.PCF, ours.PolicyAssociation, ours.AMPolicy
	amfUe.DerivateAlgKey()
	if ours.Profile != nil && ours.Profile.Subscription != nil {
		adoptProfile(amfUe, ours.Profile)
	}

	u := m.ues.Add(amfUe)
	u.Backdate(ours.Authenticated)
	u.ContinueChain(ours.Hop, ours.Capabilities)
	m.defences.Import(&u.Defence, amfUe.Supi, amfUe.Kamf, moving)
	setCounters(u, ours.Counters)
	for session := range u.Sessions {
		session.SetSmfUri(ours.SMFs[session.PduSessionID()])
	}
	m.remember(u, ours)
	return u, nil
}

// settleIn makes this AMF the UE's own.
func (m *Mover) settleIn(u *stock.UE) {
	self, amfUe, stale := amfcontext.GetSelf(), u.Context, m.ues.WithSUPI(u.SUPI())
	self.AddAmfUeToUePool(amfUe, amfUe.Supi)
	if stale != nil {
		go m.dropStale(stale)
	}
	pastOf(u).list()
	amfUe.State[stock.Access].Set(amfcontext.Registered)
	amfUe.T3502Value, amfUe.T3512Value = self.T3502Value, self.T3512Value
	u.Index()
	m.events.Count(events.Relocated, 1)
}

// dropStale removes what this AMF still had of an earlier registration of the UE.
func (m *Mover) dropStale(stale *stock.UE) {
	defer m.events.Survive("an old UE context")
	stale.Turn.Lock()
	defer stale.Turn.Unlock()
	if stale.IsFollowed() && !stale.IsCurrent() {
		if repair.TakeOver(stale); stale.IsUnconnected() {
			stale.Discard()
		}
	}
}

// withSUPI returns the record of a UE that this AMF serves, with its turn, or nil.
func (m *Mover) withSUPI(supi string) *stock.UE {
	u := m.ues.WithSUPI(supi)
	if u != nil {
		u.Turn.Lock()
	}
	return u
}
