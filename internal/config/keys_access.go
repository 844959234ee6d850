package config

import (
	"os"
	"slices"
	"strings"
)

var apiSection = feature(object(
	inline("listen", "A socket path, an address and port, or off. Default: a Unix socket.", orOff(reader[API]{stringSchema, readAPIListener})),
	field("tls", "Serve over TLS.", pointerTo(object(
		required(field("cert", "Our certificate chain, in PEM.", pemFile, func(t *ServerTLS) *string { return &t.Cert })),
		required(field("key", "Our private key, in PEM.", pemFile, func(t *ServerTLS) *string { return &t.Key })),
		field("client-ca", "The authorities whose client certificates are accepted.", pemFile, func(t *ServerTLS) *string { return &t.ClientCA }),
	)), func(a *API) **ServerTLS { return &a.TLS }),
	inline("tokens", "Bearer tokens.", adding(listOf(tokenKeys, 0, maxText), setTokens)),
	field("certificates", "Roles for client certificates, by name.", listOf(certificateKeys, 0, maxText),
		func(a *API) *[]CertificateRole { return &a.Certificates }),
	field("certificate-role", "The role of any other verified client certificate. Default: read-only.",
		enum[Access](accessNames), func(a *API) *Access { return &a.CertificateRole }),
	field("insecure", "Allow a listener beyond loopback without TLS or authentication.", boolean, func(a *API) *bool { return &a.Insecure }),
).then(checkAPI), API{CertificateRole: ReadOnly}).then(dropIfNotListening[API])

func dropIfNotListening[T any](v value, into **T) {
	if on, ok := v.at("listen").switched(); ok && !on {
		*into = nil
	}
}

func readAPIListener(v value, a *API) {
	text, ok := v.text()
	path, isSocket := strings.CutPrefix(text, "unix:")
	switch {
	case !ok:
	case !isSocket && !strings.Contains(text, "/") && !strings.HasSuffix(text, ".sock"):
		ownListener.read(v, &a.Address)
	case !isPath(path) || !isSocket && strings.Contains(text, "://"):
		v.fail("%v", invalid(text, "a socket path, or an address and port"))
	default:
		a.Socket = absolute(v.d.cfg.Dir, path)
	}
}

func checkAPI(v value, a *API) {
	clientCA := v.at("tls").has("client-ca")
	if !clientCA && len(a.Certificates) > 0 {
		v.at("certificates").fail("needs tls.client-ca, which verifies them")
	}
	secured := a.TLS != nil && (clientCA || len(v.at("tokens").node.Content) > 0)
	switch {
	case !a.Address.IsValid() || a.Address.Addr().IsLoopback() || secured:
	case a.Insecure:
		v.at("insecure").warn("the API on %s is not protected by both TLS and authentication", a.Address)
	default:
		v.at("listen").fail("%s is not a loopback address: add tls with client-ca or tokens, or say insecure: true", a.Address)
	}
}

var tokenKeys = object(
	required(field("name", "Who holds the token, for the log.", uniqueName("the token"), func(t *Token) *string { return &t.Name })),
	field("token", "The token itself.", secretText(checkToken), func(t *Token) *Secret { return &t.Secret }),
	field("token-file", "A file that holds the token.", secretFile(tokenInFile), func(t *Token) *Secret { return &t.Secret }),
	field("role", "What the holder may do. Default: read-only.", enum[Access](accessNames), func(t *Token) *Access { return &t.Role }),
).from(Token{Role: ReadOnly}).then(func(v value, t *Token) {
	v.needsOneOf("token", "token-file")
	v.excludes("token", "token-file")
	const guessable = 16
	if t.Secret.IsSet() && len(t.Secret.Reveal()) < guessable {
		v.warn("a token of under %d characters is easy to guess", guessable)
	}
})

func setTokens(v value, a *API, tokens []Token) {
	a.Tokens = tokens
	for i, t := range tokens {
		if first := slices.IndexFunc(tokens, func(other Token) bool { return other.Secret == t.Secret }); first < i && t.Secret.IsSet() {
			v.fail("%s and %s have the same token", quote(tokens[first].Name), quote(t.Name))
		}
	}
}

var certificateKeys = object(
	required(field("name", "The certificate's common name, or one of its DNS names.",
		uniqueName("the certificate"), func(c *CertificateRole) *string { return &c.Name })),
	required(field("role", "What its holder may do.", enum[Access](accessNames), func(c *CertificateRole) *Access { return &c.Role })),
)

func uniqueName(kind string) reader[string] {
	return adding(identifier, func(v value, into *string, name string) {
		*into = name
		v.claimUnique(kind, name)
	})
}

var pemFile = adding(filePath, func(v value, into *string, path string) {
	*into = path
	if v.d.outline {
		return
	}
	if _, err := os.Stat(path); err != nil {
		v.fail("%s", fileProblem(path, err))
	}
})
