apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 20Gi }
---
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: wsnlab
spec:
  rayVersion: "2.61.0"
  # The operator draws the token, and gives it to every Ray container.
  authOptions: { mode: token }
  enableInTreeAutoscaling: true
  autoscalerOptions: { idleTimeoutSeconds: 120 }
  headGroupSpec:
    serviceType: ClusterIP
    # The job server is a part of the dashboard. Only `kubectl port-forward` reaches it from outside.
    rayStartParams: { num-cpus: "0", include-dashboard: "true", dashboard-host: 0.0.0.0 }
    template:
      spec:
        securityContext: { runAsNonRoot: true, fsGroup: 1000 }
        containers:
          - name: head
            image: wsnlab:local
            env:
              - { name: MLFLOW_TRACKING_URI, value: "http://mlflow:5000" }
              # Runs go straight into the server's database, and only files through the server.
              - { name: WSNLAB_MLFLOW_SERVER, value: "http://mlflow:5000" }
              - { name: WSNLAB_MLFLOW_DATABASE, value: "postgresql://wsnlab@postgres/mlflow" }
              - { name: OPTUNA_DATABASE, value: "postgresql://wsnlab@postgres/optuna" }
              - name: PGPASSWORD
                valueFrom:
                  secretKeyRef: { name: wsnlab-secrets, key: POSTGRES_PASSWORD }
            resources:
              requests: { cpu: "2", memory: 4Gi }
              limits: { cpu: "2", memory: 4Gi }
            volumeMounts:
              - { name: results, mountPath: /data }
        volumes:
          - name: results
            persistentVolumeClaim: { claimName: results }
  workerGroupSpecs:
    - groupName: workers
      replicas: 0
      minReplicas: 0
      maxReplicas: 16
      rayStartParams: {}
      template:
        spec:
          automountServiceAccountToken: false
          securityContext: { runAsNonRoot: true }
          containers:
            - name: worker
              image: wsnlab:local
              resources:
                requests: { cpu: "4", memory: 4Gi }
                limits: { cpu: "4", memory: 4Gi }
