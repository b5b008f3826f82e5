package repair

import "github.com/free5gc/amf/cellproof/amfext/internal/stock"

// At a Service Request on a live connection, and at anything over non-3GPP access,
// the AMF starts a new NH chain that neither the gNB nor the UE hears of. Its next
// NH would mean nothing to the UE (TS 33.501 §6.9.2.1.1).

// Chain is the AMF's place in a UE's key chain.
type Chain struct {
	kamf     string
	kgnb, nh []byte
	ncc      uint8
}

// ChainOf is to be called before the AMF handles a NAS message.
func ChainOf(u *stock.UE) Chain {
	return Chain{u.Context.Kamf, u.Context.Kgnb, u.Context.NH, u.Context.NCC}
}

// KeepChain puts the chain back if the gNB has it, and so was sent no other.
func KeepChain(u *stock.UE, before Chain) {
	if ranUe := u.Serving(stock.Access); ranUe != nil && ranUe.InitialContextSetup && u.Context.Kamf == before.kamf {
		u.Context.Kgnb, u.Context.NH, u.Context.NCC = before.kgnb, before.nh, before.ncc
	}
}
