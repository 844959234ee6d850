package route

import "fmt"

const pathIDSize = 4

func prefixBytes(bits uint8) int { return (int(bits) + 7) / 8 }

func nlriSize(p *Prefix, addPath bool) int {
	if addPath {
		return pathIDSize + 1 + prefixBytes(p.Bits)
	}
	return 1 + prefixBytes(p.Bits)
}

func appendNLRI(dst []byte, routes []NLRI, addPath bool) []byte {
	for i := range routes {
		r := &routes[i]
		if addPath {
			dst = be.AppendUint32(dst, r.PathID)
		}
		bits, addr := r.Prefix.Bits, &r.Prefix.Addr
		if size := prefixBytes(bits); size == 3 { // most of the IPv4 table; spares a call to copy
			dst = append(dst, bits, addr[0], addr[1], addr[2])
		} else {
			dst = append(append(dst, bits), addr[:size]...)
		}
	}
	return dst
}

// scanNLRI appends the routes of an NLRI field to dst and clears their host
// bits. It fails on a field that RFC 7606 §5.3 calls incorrect.
func scanNLRI(dst []NLRI, field []byte, f Family, addPath bool) ([]NLRI, error) {
	maxBits := f.MaxBits()
	for at := 0; at < len(field); {
		var id uint32
		if addPath {
			if len(field)-at <= pathIDSize {
				return dst, fmt.Errorf("route at byte %d is cut short", at)
			}
			id = be.Uint32(field[at:])
			at += pathIDSize
		}
		bits := field[at]
		size := prefixBytes(bits)
		if int(bits) > maxBits {
			return dst, fmt.Errorf("prefix at byte %d has length %d, above %d", at, bits, maxBits)
		}
		if size >= len(field)-at {
			return dst, fmt.Errorf("prefix at byte %d is cut short", at)
		}
		at++
		dst = append(dst, NLRI{})
		r := &dst[len(dst)-1]
		r.Prefix.Bits, r.Prefix.Family, r.PathID = bits, f, id
		if bits <= 64 && len(field)-at >= 8 { // one load and one store, not a call to copy
			be.PutUint64(r.Prefix.Addr[:], be.Uint64(field[at:])&^(^uint64(0)>>bits))
		} else if size > 0 {
			copy(r.Prefix.Addr[:], field[at:at+size])
			r.Prefix.Addr[size-1] &= 0xff << (-bits & 7)
		}
		at += size
	}
	return dst, nil
}
