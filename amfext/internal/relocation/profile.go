package relocation

import (
	"github.com/free5gc/nas/nasMessage"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	amfcontext "github.com/free5gc/amf/internal/context"
	gmmmessage "github.com/free5gc/amf/internal/gmm/message"
	"github.com/free5gc/amf/internal/sbi/consumer"
)

// A UE that stays in its registration area does not register at its new AMF. It
// must still be paged, and get new sessions, as it would have at the old one.

func profileOf(amfUe *amfcontext.AmfUe) *namf.Profile {
	p := &namf.Profile{
		GPSI: amfUe.Gpsi, RAT: amfUe.RatType, Location: amfUe.Location, RegistrationArea: amfUe.RegistrationArea[stock.Access],
		AllowedSlices: amfUe.AllowedNssai[stock.Access], ConfiguredSlices: amfUe.ConfiguredNssai, SubscribedSlices: amfUe.SubscribedNssai,
		Subscription: amfUe.AccessAndMobilitySubscriptionData, SMFSelection: amfUe.SmfSelectionData,
		TimeZone: amfUe.TimeZone, UDM: amfUe.UdmId, UECM: amfUe.NudmUECMUri, SDM: amfUe.NudmSDMUri,
		ReportsLocation: amfUe.RequestTriggerLocationChange, DRX: amfUe.UESpecificDRX, RadioCapability: amfUe.UeRadioCapability,
	}
	capability := amfUe.Capability5GMM
	p.Capability5GMM = capability.Octet[:min(int(capability.Len), len(capability.Octet))]
	if paging := amfUe.UeRadioCapabilityForPaging; paging != nil {
		p.PagingCapabilityNR, p.PagingCapabilityEUTRA = paging.NR, paging.EUTRA
	}
	if waiting := amfUe.N1N2Message; waiting != nil {
		p.Waiting = &namf.Waiting{Request: waiting.Request.JsonData, N1: waiting.Request.BinaryDataN1Message, N2: waiting.Request.BinaryDataN2Information}
	}
	return p
}

func adoptProfile(amfUe *amfcontext.AmfUe, p *namf.Profile) {
	amfUe.Gpsi, amfUe.RatType, amfUe.Location, amfUe.RegistrationArea[stock.Access] = p.GPSI, p.RAT, p.Location, p.RegistrationArea
	amfUe.AllowedNssai[stock.Access], amfUe.ConfiguredNssai, amfUe.SubscribedNssai = p.AllowedSlices, p.ConfiguredSlices, p.SubscribedSlices
	amfUe.AccessAndMobilitySubscriptionData, amfUe.SmfSelectionData = p.Subscription, p.SMFSelection
	amfUe.TimeZone, amfUe.UdmId, amfUe.NudmUECMUri, amfUe.NudmSDMUri = p.TimeZone, p.UDM, p.UECM, p.SDM
	amfUe.RequestTriggerLocationChange, amfUe.UESpecificDRX, amfUe.UeRadioCapability = p.ReportsLocation, p.DRX, p.RadioCapability
	if location := p.Location.NrLocation; location != nil && location.Tai != nil {
		amfUe.Tai = *location.Tai
	}
	if capability := &amfUe.Capability5GMM; len(p.Capability5GMM) > 0 {
		capability.Iei, capability.Len = nasMessage.RegistrationRequestCapability5GMMType, uint8(copy(capability.Octet[:], p.Capability5GMM))
	}
	if p.PagingCapabilityNR != "" || p.PagingCapabilityEUTRA != "" {
		amfUe.UeRadioCapabilityForPaging = &amfcontext.UERadioCapabilityForPaging{NR: p.PagingCapabilityNR, EUTRA: p.PagingCapabilityEUTRA}
	}
	if w := p.Waiting; w != nil && w.Request != nil {
		amfUe.N1N2Message = &amfcontext.N1N2Message{
			Request: models.N1N2MessageTransferRequest{JsonData: w.Request, BinaryDataN1Message: w.N1, BinaryDataN2Information: w.N2},
			Status:  models.N1N2MessageTransferCause_ATTEMPTING_TO_REACH_UE,
		}
	}
}

// standIn does what the UE's registration would have: it tells the UDM of the new
// AMF (TS 23.502 §4.2.2.2.2 step 14), and the UE of its new 5G-GUTI.
func standIn(u *stock.UE) {
	amfUe := u.Context
	if serving := u.Serving(stock.Access); serving != nil && u.IsRegistered() {
		amfUe.Tai, amfUe.Location = serving.Tai, serving.Location
		// The UE is in the area that it knows, and may not have heard of the last one.
		if !amfcontext.InTaiList(amfUe.Tai, amfUe.RegistrationArea[stock.Access]) {
			amfcontext.GetSelf().AllocateRegistrationArea(amfUe, stock.Access)
		}
		gmmmessage.SendConfigurationUpdateCommand(amfUe, stock.Access, &amfcontext.ConfigurationUpdateCommandFlags{NeedGUTI: true})
	}
	if amfUe.ContextValid || amfUe.NudmUECMUri == "" || !u.IsCurrent() {
		return
	}
	problem, err := consumer.GetConsumer().UeCmRegistration(amfUe, stock.Access, false)
	if problem == nil && err == nil {
		problem, err = consumer.GetConsumer().SDMSubscribe(amfUe)
	}
	if amfUe.ContextValid = problem == nil && err == nil; !amfUe.ContextValid {
		amfUe.GmmLog.Errorf("Telling the UDM of the UE's new AMF: %+v %v", problem, err)
	}
}
