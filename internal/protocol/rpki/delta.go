package rpki

import "slices"

// A delta is the payload of one answer.
type delta struct{ announced, withdrawn []vrp }

func (d *delta) add(p pdu) error {
	r, err := p.record()
	if err != nil {
		return err
	}
	list := &d.withdrawn
	if r.announce {
		list = &d.announced
	}
	if len(*list) == maxVRPs {
		return newProtocolError(internalError, nil, "%v", errTooMany)
	}
	*list = append(*list, r.vrp)
	return nil
}

// apply returns a new set with the changes applied to current. A VRP may be withdrawn and
// announced in one response (RFC 8210 §5.3); the two cancel out.
func (d *delta) apply(current []vrp, version uint8) ([]vrp, error) {
	fault := func(code errorCode, v vrp) error {
		return newProtocolError(code, record{v, code == duplicateAnnouncement}.encode(version), "%s", v)
	}
	slices.SortFunc(d.announced, compareVRPs)
	slices.SortFunc(d.withdrawn, compareVRPs)
	added, removed := cancelPairs(d.announced, d.withdrawn)
	for i, v := range added {
		if i > 0 && v == added[i-1] || contains(current, v) {
			return nil, fault(duplicateAnnouncement, v)
		}
	}
	for i, v := range removed {
		if i > 0 && v == removed[i-1] || !contains(current, v) {
			return nil, fault(unknownWithdrawal, v)
		}
	}
	if len(current)+len(added)-len(removed) > maxVRPs {
		return nil, newProtocolError(internalError, nil, "%v", errTooMany)
	}
	if len(removed) > 0 {
		current = subtract(make([]vrp, 0, len(current)-len(removed)), current, removed)
	}
	return union(current, added), nil
}

func contains(set []vrp, v vrp) bool {
	_, found := slices.BinarySearchFunc(set, v, compareVRPs)
	return found
}

// cancelPairs drops from two sorted lists, in place, each pair of equal VRPs.
func cancelPairs(a, b []vrp) (restA, restB []vrp) {
	restA, restB = a[:0], b[:0]
	for len(a) > 0 && len(b) > 0 {
		switch order := compareVRPs(a[0], b[0]); {
		case order < 0:
			restA, a = append(restA, a[0]), a[1:]
		case order > 0:
			restB, b = append(restB, b[0]), b[1:]
		default:
			a, b = a[1:], b[1:]
		}
	}
	return append(restA, a...), append(restB, b...)
}
