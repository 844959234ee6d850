# The routers, RPKI cache and collectors that ribglass is tested against.
ARG BASE
FROM ${BASE}
RUN printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d && chmod +x /usr/sbin/policy-rc.d \
 && printf 'force-unsafe-io\npath-exclude /usr/share/doc/*\npath-exclude /usr/share/locale/*\n' >/etc/dpkg/dpkg.cfg.d/lab \
 && apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      bird2 frr openbgpd gobgpd exabgp stayrtr pmacct tshark systemd-standalone-sysusers \
 && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb
