# From the project's root, after `mvn package`:  docker build -f deploy/Dockerfile -t medallion .
FROM eclipse-temurin:17-jre AS unpacked
COPY packaging/dist/target/medallion-*.tar.gz /archive/
# With two archives, tar fails instead of mixing them.
RUN mkdir /opt/medallion \
    && tar -x -z --no-same-owner --strip-components=1 -C /opt/medallion -f /archive/*.tar.gz

FROM eclipse-temurin:17-jre
# Hadoop asks for the user's name, so a bare number would not do.
RUN groupadd --gid 10001 medallion \
    && useradd --uid 10001 --gid 10001 --home-dir /work --create-home --shell /usr/sbin/nologin medallion
COPY --from=unpacked /opt/medallion /opt/medallion
# A container ends with its run, before an archive of classes could be made.
ENV PATH=/opt/medallion/bin:$PATH MEDALLION_LOG=stderr MEDALLION_CACHE=off
# Kubernetes can tell only from a number that this is not root.
USER 10001:10001
WORKDIR /work
ENTRYPOINT ["medallion"]
CMD ["--help"]
