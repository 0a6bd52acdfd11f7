# Three hosts that reach only each other, and share /data. See docs/clusters.md.
x-host: &host
  image: ${KERNMPI_IMAGE:-kernmpi}
  command: cluster-host
  networks: [cluster]
  volumes:
    - data:/data
    - keys:/home/kernmpi/.ssh
  cap_drop: [ALL]
  # Ranks on one host talk through /dev/shm.
  shm_size: 512m
  environment:
    # The hosts share one machine's cores, so ranks must neither claim a core nor spin on one.
    OMPI_MCA_hwloc_base_binding_policy: none
    OMPI_MCA_mpi_yield_when_idle: "1"

services:
  host1:
    <<: *host
    hostname: host1
  host2:
    <<: *host
    hostname: host2
  host3:
    <<: *host
    hostname: host3

networks:
  cluster:
    internal: true

volumes:
  data:
  keys:
