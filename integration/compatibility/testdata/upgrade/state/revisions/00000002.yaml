# ribglass revision {"format":1,"number":2,"time":"2026-12-24T11:11:00.705068497Z","caller":"user root (pid 14109)","summary":"add peer 127.0.1.3","comment":"a new member","file_digest":"3a36c8554fa6353a10b5e7d2fd0f1a71025eb59ca516522fe09981761d365bc0","sha256":"e3aabcbaf0fc67a1bce70a753dd85dc8d585ad02ac0c0d27702e5c42f66fa679"}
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
  - address: 127.0.1.3
    asn: 64530
    group: members
