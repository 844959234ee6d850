asn: 64500
router-id: 192.0.2.1
http:
  listen: "127.0.0.1:8080"
  public: true
  private-listen: "127.0.0.1:9179"
  hosts: [lg.example.net, localhost, "::1"]
