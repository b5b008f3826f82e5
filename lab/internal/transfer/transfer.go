// Package transfer builds and reads the N2 SM transfers, which the gNB and the
// SMF exchange through the AMF (TS 38.413 §9.3.4), for a session with one QoS
// flow. A function named for a transfer builds it; Read… is its inverse.
package transfer

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"
)

// The session's only QoS flow, and its aggregate bit rate in each direction.
const (
	QFI     = 1
	FiveQI  = 9
	AMBRMbs = 1000
)

// Tunnel is one end of a GTP-U tunnel over IPv4.
type Tunnel struct {
	Addr netip.Addr
	TEID uint32
}

var flow = ngapType.QosFlowIdentifier{Value: QFI}

// extensible tells the codec that the outermost SEQUENCE ends in "...".
const extensible = "valueExt"

func encode(transfer any) ([]byte, error) {
	b, err := aper.MarshalWithParams(transfer, extensible)
	if err != nil {
		return nil, fmt.Errorf("encoding %T: %w", transfer, err)
	}
	return b, nil
}

func decode[T any](b []byte) (transfer T, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the codec trusts some lengths in its input
			err = fmt.Errorf("decoding %T: %v", transfer, cause)
		}
	}()
	if err := aper.UnmarshalWithParams(bytes.Clone(b), &transfer, extensible); err != nil {
		return transfer, fmt.Errorf("decoding %T: %w", transfer, err)
	}
	return transfer, nil
}

// information returns the tunnel's IE. The codec refuses an unset address.
func (t Tunnel) information() ngapType.UPTransportLayerInformation {
	return ngapType.UPTransportLayerInformation{
		Present: ngapType.UPTransportLayerInformationPresentGTPTunnel,
		GTPTunnel: &ngapType.GTPTunnel{
			TransportLayerAddress: ngapType.TransportLayerAddress{
				Value: aper.BitString{Bytes: t.Addr.AsSlice(), BitLength: uint64(t.Addr.BitLen())},
			},
			GTPTEID: ngapType.GTPTEID{Value: binary.BigEndian.AppendUint32(nil, t.TEID)},
		},
	}
}

func readTunnel(information *ngapType.UPTransportLayerInformation) (Tunnel, error) {
	if information == nil || information.GTPTunnel == nil {
		return Tunnel{}, errors.New("the transfer has no GTP tunnel")
	}
	// An address of 160 bits is an IPv4 address, then an IPv6 one (TS 38.414 §5.1).
	address, teid := information.GTPTunnel.TransportLayerAddress.Value, information.GTPTunnel.GTPTEID.Value
	if (address.BitLength != 32 && address.BitLength != 160) || len(address.Bytes) < 4 || len(teid) != 4 {
		return Tunnel{}, fmt.Errorf("the tunnel's address of %d bits is not IPv4", address.BitLength)
	}
	return Tunnel{Addr: netip.AddrFrom4([4]byte(address.Bytes)), TEID: binary.BigEndian.Uint32(teid)}, nil
}
