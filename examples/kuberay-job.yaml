# Run one study on Kubernetes, with KubeRay 1.6 or later. docs/clusters.md is the guide.
# This file has never been launched.
#
# Fill in the lines marked EDIT. Then:
#   kubectl apply -f examples/kuberay-job.yaml

apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: sweeps
spec:
  entrypoint: sweeps run /data/study.toml --out /data/cube.zarr --engine ray # EDIT
  backoffLimit: 3 # each retry gets a new cluster, and resumes the cube
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0" # the image's
    authOptions: { mode: token } # without it, any pod could send the dashboard a job
    headGroupSpec:
      rayStartParams: { num-cpus: "0" } # it hands out the work and writes the cube, and solves nothing
      template:
        spec:
          securityContext: { runAsNonRoot: true, fsGroup: 1000 }
          containers:
            - name: head
              image: &image registry.example.com/storage-sweeps:0.3.0 # EDIT: built from the Dockerfile
              resources:
                limits: { cpu: "2", memory: 8Gi }
              volumeMounts:
                - { name: data, mountPath: /data }
          volumes:
            - name: data
              persistentVolumeClaim: { claimName: sweeps-data } # EDIT: it holds the study and its files
    workerGroupSpecs:
      - groupName: workers
        replicas: 4 # EDIT
        minReplicas: 1
        maxReplicas: 64
        rayStartParams: {}
        template:
          spec:
            securityContext: { runAsNonRoot: true }
            containers:
              - name: worker
                image: *image
                resources:
                  limits: { cpu: "8", memory: 16Gi }
