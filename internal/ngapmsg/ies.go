package ngapmsg

import (
	"encoding/binary"
	"slices"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapConvert"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Bits returns the low n bits of value as a BIT STRING.
func Bits(value uint64, n uint8) aper.BitString {
	return aper.BitString{Bytes: binary.BigEndian.AppendUint64(nil, value<<(64-n))[:(n+7)/8], BitLength: uint64(n)}
}

// Number is the inverse of [Bits].
func Number(bits aper.BitString) uint64 {
	var b [8]byte
	copy(b[:], bits.Bytes)
	return binary.BigEndian.Uint64(b[:]) >> (64 - min(bits.BitLength, 64))
}

// PLMN converts by way of the digits, as NGAP has an order of its own.
func PLMN(p ident.PLMN) ngapType.PLMNIdentity {
	return ngapConvert.PlmnIdToNgap(models.PlmnId{Mcc: p.MCC(), Mnc: p.MNC()})
}

// TAI names a tracking area.
func TAI(p ident.PLMN, tac uint32) ngapType.TAI {
	return ngapType.TAI{PLMNIdentity: PLMN(p), TAC: ngapType.TAC{Value: Bits(uint64(tac), 24).Bytes}}
}

// CGI names a cell.
func CGI(cell ident.Cell) ngapType.NGRANCGI {
	return ngapType.NGRANCGI{Present: ngapType.NGRANCGIPresentNRCGI, NRCGI: &ngapType.NRCGI{
		PLMNIdentity:   PLMN(cell.PLMN),
		NRCellIdentity: ngapType.NRCellIdentity{Value: Bits(cell.NCI, ident.NCIBits)},
	}}
}

// Node names a gNB.
func Node(id ident.GNB) *ngapType.GlobalRANNodeID {
	bits := Bits(uint64(id.ID), id.Bits)
	return &ngapType.GlobalRANNodeID{Present: ngapType.GlobalRANNodeIDPresentGlobalGNBID, GlobalGNBID: &ngapType.GlobalGNBID{
		PLMNIdentity: PLMN(id.PLMN),
		GNBID:        ngapType.GNBID{Present: ngapType.GNBIDPresentGNBID, GNBID: &bits},
	}}
}

// Location is a UE's User Location Information.
func Location(cell ident.Cell, tac uint32) *ngapType.UserLocationInformation {
	return &ngapType.UserLocationInformation{
		Present:                   ngapType.UserLocationInformationPresentUserLocationInformationNR,
		UserLocationInformationNR: &ngapType.UserLocationInformationNR{NRCGI: *CGI(cell).NRCGI, TAI: TAI(cell.PLMN, tac)},
	}
}

// Cause is one of the radio network layer.
func Cause(value aper.Enumerated) *ngapType.Cause {
	return &ngapType.Cause{Present: ngapType.CausePresentRadioNetwork, RadioNetwork: &ngapType.CauseRadioNetwork{Value: value}}
}

// SetupRequest builds the NG Setup Request of a gNB with the lab's slice in
// each tracking area.
func SetupRequest(id ident.GNB, name string, tacs ...uint32) ([]byte, error) {
	slice := ngapType.SliceSupportItem{SNSSAI: ngapConvert.SNssaiToNgap(models.Snssai{Sst: 1, Sd: "010203"})}
	plmn := ngapType.BroadcastPLMNItem{PLMNIdentity: PLMN(id.PLMN)}
	plmn.TAISliceSupportList.List = []ngapType.SliceSupportItem{slice}
	var areas ngapType.SupportedTAList
	for _, tac := range slices.Compact(tacs) {
		area := ngapType.SupportedTAItem{TAC: TAI(id.PLMN, tac).TAC}
		area.BroadcastPLMNList.List = []ngapType.BroadcastPLMNItem{plmn}
		areas.List = append(areas.List, area)
	}
	return Encode[ngapType.NGSetupRequest](ngapType.CriticalityPresentReject,
		Node(id), Ignore(&ngapType.RANNodeName{Value: name}), &areas,
		Ignore(&ngapType.PagingDRX{Value: ngapType.PagingDRXPresentV128}))
}
