package peering

import "encoding/binary"

const (
	// openParametersAt is where an OPEN has its optional parameters (RFC 4271 §4.2).
	openParametersAt   = 29
	parametersExtended = 255 // RFC 9072 §2
)

// Capabilities splits up a whole OPEN message that a session has accepted. Each capability has
// its code and its length in front, and points into open. It also returns the number of
// optional parameters that held them. It leaves out whatever overruns its container.
func Capabilities(open []byte) (capabilities [][]byte, parameters int) {
	rest, headSize := open[openParametersAt:], 2
	if len(rest) >= 3 && rest[0] == parametersExtended {
		rest, headSize = rest[3:], 3
	}
	for ; len(rest) >= headSize; parameters++ {
		size := int(rest[1])
		if headSize == 3 {
			size = int(binary.BigEndian.Uint16(rest[1:]))
		}
		if headSize+size > len(rest) {
			break
		}
		for list := rest[headSize:][:size]; len(list) >= 2 && 2+int(list[1]) <= len(list); {
			end := 2 + int(list[1])
			capabilities, list = append(capabilities, list[:end]), list[end:]
		}
		rest = rest[headSize+size:]
	}
	return capabilities, parameters
}
