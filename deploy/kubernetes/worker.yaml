apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  selector:
    matchLabels: {app: loopplan, part: worker}
  template:
    metadata:
      labels: {app: loopplan, part: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pod's first process then reaps a solver whose parent has died.
      shareProcessNamespace: true
      # A little over LOOPPLAN_DRAIN_SECONDS, after which the worker hands its job on with the plan that it has saved.
      terminationGracePeriodSeconds: 3600
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: loopplan
          args: [worker]
          envFrom:
            - configMapRef: {name: settings}
            - secretRef: {name: loopplan}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 7Gi}
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker
spec:
  scaleTargetRef: {name: worker}
  # Never none, because workers also send the callbacks and recover lost jobs.
  minReplicaCount: 1
  maxReplicaCount: 20
  triggers:
    # The database is the truth about the queue. Running jobs count too, or busy workers would be scaled away.
    - type: postgresql
      authenticationRef: {name: database}
      metadata:
        query: SELECT count(*) FROM jobs WHERE state IN ('queued', 'running')
        targetQueryValue: "1"
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: database
spec:
  secretTargetRef:
    - {parameter: connection, name: loopplan, key: LOOPPLAN_DATABASE_URL}
