asn: 64500
router-id: {{v4 ribglass}}
state-dir: /var/lib/ribglass
archive: true
http: {listen: "127.0.0.1:8080"}
{{.Top}}

rpki:
  caches:
    - {address: "{{v4 stayrtr}}:3323", retry: 1s}
  {{.RPKI}}

control-communities:
  peer-stand-ins: {200012: 64912}

blackhole:
  next-hop: [{{v4 blackhole}}, "{{v6 blackhole}}"]
  add-no-export: true

prefix-sets:
  sender: {file: sender.txt}
{{- range members}}
  {{.Name}}: [44.{{.Host}}.0.0/16 le 32, "2a0e:{{.Host}}::/32 le 128", 44.0.0.0/24, "2a0e:100::/48", {{.Host}}0.0.0.0/7 le 8]
{{- end}}

as-sets:
{{- range members}}
  {{.Name}}: [{{.ASN}}, 1100]
{{- end}}

policies:
  to-wholesale:
    - {name: retail-only, match: {community: ["1011:666"{{with .HideFromWholesale}}, "{{.}}"{{end}}]}, action: reject}
    - { {{- with .WholesaleMED}}set: {med: {{.}}}, {{end}}action: accept}
  # It makes a route too long for a message of RFC 4271, and keeps it off the sessions.
  lengthen: [{set: {add-community: [{{range 1020}}"1016:{{.}}", {{end}}no-advertise]}, action: accept}]

groups:
  members:
    type: route-server-client
    passive: true
    control-communities: true
    blackholing: true
    graceful-shutdown: true
    filters: {next-hop: peer, max-communities: 20, block-asns: [1666], block-prefixes: [44.11.253.0/24, 44.12.253.0/24]}
    import: [accept-all]
    export: [accept-all]
    {{.Members}}

peers:
{{- define "member"}}
    asn: {{.ASN}}
    group: members
    description: {{.Name}}
    irr: {prefix-set: [{{.Name}}{{if eq . exabgp}}, sender{{end}}], origin-set: [{{.Name}}]}
{{- end}}
{{- range both bird}}
  - address: "{{.}}"
    {{- template "member" bird}}
    labels: [type=retail, region=west]
    password: lab-password
    role: rs
    add-path: receive
    graceful-restart: {time: 120s, long-lived: 1h}
{{- end}}
{{- range both frr}}
  - address: "{{.}}"
    {{- template "member" frr}}
    labels: [type=wholesale, region=east]
    export: [to-wholesale]
    ttl-security: true
    role: rs
    add-path: {{if eq . (v4 frr)}}both{{else}}send{{end}}
    graceful-restart: {time: 120s}
    {{$.FRR}}
{{- end}}
{{- range both openbgpd}}
  - address: "{{.}}"
    {{- template "member" openbgpd}}
    labels: [type=wholesale]
    export: [to-wholesale]
{{- end}}
{{- range both gobgp}}
  - address: "{{.}}"
    {{- template "member" gobgp}}
    filters: {rpki-invalid: false}
    passive: false
    connect-retry: 1s
{{- end}}
{{- range both exabgp}}
  - address: "{{.}}"
    {{- template "member" exabgp}}
    role: rs
    {{$.Sender}}
{{- end}}
{{- range $i, $keys := .Stranger}}{{if $keys}}
  - {address: "{{index (both stranger) $i}}", asn: {{stranger.ASN}}, group: members, {{$keys}}}
{{- end}}{{end}}

bmp:
  stations:
    - name: witness
      address: "[{{v6 witness}}]:11019"
      stats-interval: 1s
      mirror: [in, out]
      retry: {min: 1s, max: 1s}
    - {name: pmbmpd, address: "{{v4 pmbmpd}}:11019", collector: pmacct, stats-interval: 10s, retry: {min: 1s, max: 1s}}
{{- range presets}}
    - {name: {{.}}, address: "{{v4 witness}}:{{presetPort .}}", collector: {{.}}, retry: {min: 1s, max: 1s}}
{{- end}}
