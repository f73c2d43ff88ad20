# kubectl apply -k deploy. It needs KEDA and the Secret "loopplan": see docs/deployment.md.
# This file lies above the manifests because kustomize reads nothing outside its own folder, and the gateway's
# configuration is shared with compose.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: loopplan

resources:
  - kubernetes/gateway.yaml
  - kubernetes/intake.yaml
  - kubernetes/migrate.yaml
  - kubernetes/results.yaml
  - kubernetes/worker.yaml

images:
  - name: loopplan
    newName: registry.example.com/loopplan
    newTag: 0.2.0

configMapGenerator:
  # Any LOOPPLAN_* setting that is not a secret. A change restarts the pods.
  - name: settings
    literals:
      - LOOPPLAN_MAX_BODY_BYTES=33554432
      # Below a worker's memory limit by what it takes to store the largest plan, so that a model too large fails its job and not the pod.
      - LOOPPLAN_SOLVER_MEMORY_MB=4096
      - LOOPPLAN_DRAIN_SECONDS=3540
  - name: gateway
    files: [gateway/default.conf.template]
