# A whole cluster on one Docker host. HEARTH_IMAGE=hearth-spark also runs Spark applications.
services:
  master:
    image: ${HEARTH_IMAGE:-hearth}
    command:
      - master
      - --conf=spark.deploy.recoveryMode=FILESYSTEM
      - --conf=spark.deploy.recoveryDirectory=/var/lib/hearth/master
    environment:
      SPARK_MASTER_HOST: master
    ports:
      # Loopback only: without authentication, whoever reaches the master commands the cluster.
      - 127.0.0.1:8080:8080
    volumes:
      - master:/var/lib/hearth
    restart: unless-stopped

  worker:
    image: ${HEARTH_IMAGE:-hearth}
    command:
      - worker
      - spark://master:7077
      - --conf=spark.shuffle.service.enabled=true
    environment:
      SPARK_MASTER_HOST: master
    # Each worker offers what these limits allow.
    cpus: 2
    mem_limit: 3g
    scale: 2
    stop_grace_period: 30s
    restart: on-failure

volumes:
  master:
