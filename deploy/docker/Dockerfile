# One image for every role. The context is a folder with Hearth installed in its node_modules.
ARG BASE_IMAGE=node:20-bookworm-slim
FROM ${BASE_IMAGE}

COPY node_modules /opt/hearth/node_modules
RUN useradd --system --uid 185 --user-group --home-dir /var/lib/hearth --shell /usr/sbin/nologin hearth \
 && install -d -o hearth -g root -m 771 /var/lib/hearth \
 && node /opt/hearth/node_modules/hearth-cluster/dist/hearth.js init /opt/hearth \
 && ln -s /opt/hearth/bin/hearth /usr/local/bin/hearth \
 && ln -s /opt/hearth/docker/restart.sh /usr/local/bin/hearth-restart

ENV HOME=/var/lib/hearth \
    SPARK_CONF_DIR=/opt/hearth/conf \
    HEARTH_OWN_CONF_DIR=/opt/hearth/conf \
    SPARK_WORKER_DIR=/var/lib/hearth/work
# A number, so that Kubernetes can tell that it is not root.
USER 185
WORKDIR /var/lib/hearth
EXPOSE 6066 7077 7337 8080 8081
HEALTHCHECK --interval=5s --timeout=10s --start-period=60s \
  CMD ["sh", "-c", "exec node /opt/hearth/node_modules/hearth-cluster/dist/health-check.js \"${HEARTH_RUN_DIR:-/tmp}/hearth.ready\""]
ENTRYPOINT ["/opt/hearth/docker/entrypoint.sh"]
CMD ["--help"]
