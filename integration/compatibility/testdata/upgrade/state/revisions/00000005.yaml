# ribglass revision {"format":1,"number":5,"time":"2026-12-24T11:11:00.970351036Z","caller":"user root (pid 14141)","summary":"roll back to revision 3","comment":"not needed after all","file_digest":"3a36c8554fa6353a10b5e7d2fd0f1a71025eb59ca516522fe09981761d365bc0","sha256":"e073133d4ef8c9bc0f443b5bbda3ac913ec9d80a749bc4c24446501069c38c8a"}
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
  - {address: 127.0.1.2, asn: 64520, group: members, description: "Birch"}
  - address: 127.0.1.3
    asn: 64530
    group: members
