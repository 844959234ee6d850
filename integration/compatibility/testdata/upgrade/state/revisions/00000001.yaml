# ribglass revision {"format":1,"number":1,"time":"2026-12-24T11:11:00.632388543Z","caller":"start-up","summary":"load the file","file_digest":"3a36c8554fa6353a10b5e7d2fd0f1a71025eb59ca516522fe09981761d365bc0","sha256":"3a36c8554fa6353a10b5e7d2fd0f1a71025eb59ca516522fe09981761d365bc0"}
# The revisions in state/ hold this file's checksum. After any edit, record them again.
asn: 64500
router-id: 192.0.2.1
listen: ["127.0.0.1:0"]
state-dir: state
api: {listen: ./api.sock}
http: {listen: "127.0.0.1:0"}
groups:
  members: {type: route-server-client, passive: true, graceful-restart: true, import: [accept-all], export: [accept-all]}
peers:
  - {address: 127.0.1.1, asn: 64510, group: members}
  - {address: 127.0.1.2, asn: 64520, group: members}
