global:
  config: {as: {{gobgp.ASN}}, router-id: {{v4 gobgp}}}
neighbors:
{{- range both ribglass}}
  - config: {neighbor-address: "{{.}}", peer-as: 64500}
    transport: {config: {passive-mode: true}}  # it would wait up to ten seconds to dial
{{- end}}
