global:
  config: {as: {{gobgp.ASN}}, router-id: {{v4 gobgp}}}
neighbors:
{{- range both ribglass}}
  - config: {neighbor-address: "{{.}}", peer-as: 64500}
    timers: {config: {connect-retry: 1}}
{{- end}}
