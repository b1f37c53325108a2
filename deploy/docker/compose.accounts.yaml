# On top of compose.yaml: each user's work runs under that user's account in the workers' image.
# HEARTH_SECRET_FILE names a file with the cluster's secret, of owner 185 and mode 600.
services:
  master:
    environment:
      SPARK_JAVA_OPTS: &authentication >-
        -Dspark.authenticate=true
        -Dspark.authenticate.secret.file=/run/secrets/hearth
    secrets: [hearth]

  worker:
    # Docker gives capabilities to no other user.
    user: '0'
    cap_drop: [ALL]
    cap_add: [CHOWN, DAC_OVERRIDE, FOWNER, KILL, SETGID, SETUID]
    security_opt: ['no-new-privileges:true']
    environment:
      SPARK_JAVA_OPTS: *authentication
      SPARK_WORKER_OPTS: -Dspark.hearth.worker.runAsUser=true
      # Not /tmp, where children can write.
      HEARTH_RUN_DIR: /run
    secrets: [hearth]

secrets:
  hearth:
    file: ${HEARTH_SECRET_FILE:?name the file with the secret}
