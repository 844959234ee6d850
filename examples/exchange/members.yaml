# `ribglass import ixf --peers-only` writes a file like this from an IX-F export.
peers:
  - {address: 192.0.2.10, asn: 64510, group: members, description: Member A, max-prefixes: {limit: 1000}, irr: {as-set: [AS-EXAMPLE]}}
  - {address: 192.0.2.11, asn: 64510, group: members, description: Member A, max-prefixes: {limit: 1000}, irr: {as-set: [AS-EXAMPLE]}}
  - {address: "2001:db8::10", asn: 64510, group: members, description: Member A, max-prefixes: {limit: 200}, irr: {as-set: [AS-EXAMPLE]}}
  - {address: 192.0.2.20, asn: 65550, group: members, description: Member B, max-prefixes: {limit: 50}, irr: {as-set: [AS65550]}}
  - {address: "2001:db8::20", asn: 65550, group: members, description: Member B, max-prefixes: {limit: 50}, irr: {as-set: [AS65550]}}
