# A Job and not an init container, so that a pod can restart while the database is away or ahead of its release.
apiVersion: batch/v1
kind: Job
metadata:
  name: migrate
spec:
  # A Job cannot be changed. Once this one is gone, the next `kubectl apply` makes it anew with the new image.
  ttlSecondsAfterFinished: 30
  backoffLimit: 20
  template:
    metadata:
      labels: {app: loopplan, part: migrate}
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: migrate
          image: loopplan
          args: [migrate]
          envFrom:
            - configMapRef: {name: settings}
            - secretRef: {name: loopplan}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 512Mi}
