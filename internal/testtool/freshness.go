package testtool

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/free5gc/amf/cellproof/protocol/wire"
)

// Freshness remembers the values that may be sent only once.
type Freshness map[string]bool

// Container fails if an earlier message of that name had one of this
// container's nonces or tokens.
func (f Freshness) Container(message string, container []byte) (err error) {
	fields, _ := wire.Parse(container) // a message may have none
	for name, value := range map[string][16]byte{"T1": fields.T1, "T2": fields.T2, "the token": fields.Token, "the recovery token": fields.Recovery} {
		if value != [16]byte{} {
			err = errors.Join(err, f.once(name+" of "+message, value[:]))
		}
	}
	return err
}

// KeyStream fails if a ciphered packet has an earlier one's key stream. That shows
// in an equal COUNT and ciphertext, as the packets' first bytes are alike.
func (f Freshness) KeyStream(uplink bool, frame []byte, alike int) error {
	const headerSize = 5
	return f.once("the key stream with uplink "+strconv.FormatBool(uplink), frame[:headerSize+alike])
}

func (f Freshness) once(what string, value []byte) error {
	if f[what+string(value)] {
		return fmt.Errorf("%s repeats", what)
	}
	f[what+string(value)] = true
	return nil
}
