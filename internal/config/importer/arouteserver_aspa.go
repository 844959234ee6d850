package importer

func (a *arsConversion) verifiesPaths() bool {
	return a.general.get("filtering.rpki_aspa_verification.enabled").flag(false)
}

func (a *arsConversion) readASPASource() {
	if !a.verifiesPaths() {
		return
	}
	if len(a.options.RPKICaches)+len(a.options.RPKIFiles) == 0 {
		a.warn(nil, "no route is ASPA-invalid until there is a source of ASPA records: use --rpki-cache or --rpki-file")
	}
	const ours = "ASPA records come from --rpki-cache and --rpki-file"
	a.noteIfGiven(a.general.get("rpki_aspas.source"), ours)
	a.noteIfGiven(a.general.get("rpki_aspas.json_url"), "not downloaded: "+ours)
	if anchors := a.general.get("rpki_aspas.allowed_trust_anchors"); !anchors.isEmpty() {
		a.warn(anchors, "every ASPA record of a source counts, so choose the trust anchors in your validator")
	}
}

func (a *arsConversion) rejectsASPAInvalid(c arsClient) bool {
	if !a.verifiesPaths() {
		return false
	}
	setting := c.get("filtering.rpki_aspa_verification.reject_invalid")
	rejects := setting.flag(true)
	if !rejects {
		a.warn(setting, "ASPA-invalid routes are accepted and sent on; an export policy that rejects `aspa: invalid` holds them back")
	}
	return rejects
}
