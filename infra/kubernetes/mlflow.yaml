apiVersion: v1
kind: Service
metadata:
  name: mlflow
spec:
  selector: { app: mlflow }
  ports:
    - port: 5000
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: artifacts
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 10Gi }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: mlflow
spec:
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: mlflow }
  template:
    metadata:
      labels: { app: mlflow }
    spec:
      automountServiceAccountToken: false
      # The links would set MLFLOW_PORT, which the server reads as an option.
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, fsGroup: 1000 }
      containers:
        - name: mlflow
          image: wsnlab:local
          command:
            - mlflow
            - server
            - --host=0.0.0.0
            - --port=5000
            - --allowed-hosts=mlflow:5000,localhost:*,127.0.0.1:*
            - --artifacts-destination=/data/artifacts
          env:
            - { name: MLFLOW_BACKEND_STORE_URI, value: "postgresql://wsnlab@postgres/mlflow" }
            - name: PGPASSWORD
              valueFrom:
                secretKeyRef: { name: wsnlab-secrets, key: POSTGRES_PASSWORD }
          readinessProbe:
            httpGet: { path: /health, port: 5000 }
          resources:
            requests: { cpu: "1", memory: 2Gi }
          volumeMounts:
            - { name: artifacts, mountPath: /data }
      volumes:
        - name: artifacts
          persistentVolumeClaim: { claimName: artifacts }
