# Needs the KubeRay operator, 1.6 or later, and a Secret. See docs/how-to/set-up-a-cluster.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: wsnlab
resources:
  - network.yaml
  - postgres.yaml
  - mlflow.yaml
  - ray.yaml
