# ribglass alone: one static binary, run as an unprivileged user.
# `make image` puts the binary in bin/image and builds this.
FROM scratch
COPY bin/image/ribglass /usr/bin/ribglass
COPY --chown=65532:65532 bin/image/empty /var/lib/ribglass
COPY --chown=65532:65532 bin/image/empty /run/ribglass
USER 65532:65532
EXPOSE 179 3784/udp
ENTRYPOINT ["/usr/bin/ribglass"]
CMD ["serve", "-c", "/etc/ribglass/ribglass.yaml"]
