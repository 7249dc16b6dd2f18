# An autoscaling cluster for the KubeRay operator. docs/cluster.md tells how to use it.
# Build cluster/Dockerfile, and put the image's name in both places below.
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: makespan
spec:
  rayVersion: "2.61.0"
  authOptions:
    mode: token # the operator keeps the token in a Secret with the cluster's name
  enableInTreeAutoscaling: true
  autoscalerOptions:
    idleTimeoutSeconds: 120
  headGroupSpec:
    serviceType: ClusterIP
    rayStartParams:
      num-cpus: "0" # the head's cores are for coordinators
      disable-usage-stats: "true"
    template:
      spec:
        containers:
          - name: head
            image: makespan:0.1.0
            env:
              - name: RAY_ADDRESS
                value: 127.0.0.1:6379
              - name: MAKESPAN_DATABASE_URL
                valueFrom:
                  secretKeyRef:
                    name: makespan-database
                    key: url
            resources:
              requests: { cpu: "2", memory: 4Gi }
              limits: { cpu: "2", memory: 4Gi }
  workerGroupSpecs:
    - groupName: solvers
      replicas: 0
      minReplicas: 0
      maxReplicas: 50
      rayStartParams: {}
      template:
        spec:
          containers:
            - name: worker
              image: makespan:0.1.0
              resources:
                requests: { cpu: "8", memory: 6Gi }
                limits: { cpu: "8", memory: 6Gi }
