# The names and types of those fields of KubeRay's RayJob that the job uses, laid out as its CRD is.
# To check the job against a whole ray.io_rayjobs.yaml instead, put that file's path in KUBERAY_CRD.
spec:
  versions:
    - name: v1
      schema:
        openAPIV3Schema:
          properties:
            apiVersion: { type: string }
            kind: { type: string }
            metadata: { type: object }
            spec:
              properties:
                entrypoint: { type: string }
                backoffLimit: { type: integer }
                shutdownAfterJobFinishes: { type: boolean }
                rayClusterSpec:
                  required: [headGroupSpec]
                  properties:
                    rayVersion: { type: string }
                    authOptions:
                      properties:
                        mode: { enum: [disabled, token] }
                    headGroupSpec:
                      required: [rayStartParams, template]
                      properties:
                        rayStartParams: &flags { type: object, additionalProperties: { type: string } }
                        template: { type: object }
                    workerGroupSpecs:
                      type: array
                      items:
                        required: [groupName, minReplicas, maxReplicas, rayStartParams, template]
                        properties:
                          groupName: { type: string }
                          replicas: { type: integer }
                          minReplicas: { type: integer }
                          maxReplicas: { type: integer }
                          rayStartParams: *flags
                          template: { type: object }
