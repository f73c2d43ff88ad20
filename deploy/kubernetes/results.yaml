apiVersion: apps/v1
kind: Deployment
metadata:
  name: results
spec:
  replicas: 2
  selector:
    matchLabels: {app: loopplan, part: results}
  template:
    metadata:
      labels: {app: loopplan, part: results}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: results
          image: loopplan
          args: [results, --host, 0.0.0.0, --port, "8002"]
          envFrom:
            - configMapRef: {name: settings}
            - secretRef: {name: loopplan}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
          ports:
            - {name: http, containerPort: 8002}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          # Not /readyz: without the database a pod should stay in service, to answer 503 and report the outage.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 10
            failureThreshold: 12
          lifecycle:
            # Calls still arrive for a moment after a pod is told to stop.
            preStop:
              exec: {command: [sleep, "5"]}
      volumes:
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: results
spec:
  selector: {app: loopplan, part: results}
  ports:
    - {name: http, port: 8002, targetPort: http}
