#!/usr/bin/env bash
# Installs what the system tests and the linters need, where it is missing. Needs root and Debian.
set -euo pipefail
cd "$(dirname "$0")/.."

declare -A package_of=(
  [bindfs]=bindfs
  [chromium]=chromium
  [curl]=curl
  [debootstrap]=debootstrap
  [docker-compose]=docker-compose
  [dockerd]=docker.io
  [git]=git
  [ip]=iproute2
  [iptables]=iptables
  [javac]=default-jdk-headless
  [nft]=nftables
  [pip3]=python3-pip
  [promtool]=prometheus
  [shellcheck]=shellcheck
  [ssh-keygen]=openssh-client
  [strace]=strace
  [zsh]=zsh
)
missing=()
for command in "${!package_of[@]}"; do
  command -v "$command" >/dev/null || missing+=("${package_of[$command]}")
done
if ((${#missing[@]} > 0)); then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" fonts-dejavu-core
fi

# Fetched here, so that no test spends its time limit on a download.
printf '%s\n' 'spark.java11Home()' spark.sparkHome\(spark.{SPARK_4,SPARK_3,SPARK_3_3,SPARK_2,NEAR_MISS,COMPATIBLE}\) |
  xargs -P 3 -I CALL npx tsx --eval "import * as spark from './tests/support/spark.ts'; CALL"
npx tsx --eval "import { pythonClients } from './tests/system/spark/python-clients.ts'; pythonClients();"
npx tsx --eval "import { previousRelease } from './tests/support/previous-release.ts'; previousRelease();"
