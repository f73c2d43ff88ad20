apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  replicas: 2
  selector:
    matchLabels: {app: loopplan, part: gateway}
  template:
    metadata:
      labels: {app: loopplan, part: gateway}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          image: nginxinc/nginx-unprivileged:1.28-alpine
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            - {name: LISTEN, value: "8080"}
            # In full, because nginx tries no search domains.
            - {name: INTAKE, value: "intake.$(NAMESPACE).svc.cluster.local:8001"}
            - {name: RESULTS, value: "results.$(NAMESPACE).svc.cluster.local:8002"}
            - {name: NGINX_ENTRYPOINT_LOCAL_RESOLVERS, value: "1"}
          envFrom:
            - configMapRef: {name: settings}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: template, mountPath: /etc/nginx/templates}
            - {name: configuration, mountPath: /etc/nginx/conf.d}
            - {name: tmp, mountPath: /tmp}
          ports:
            - {name: http, containerPort: 8080}
          resources:
            requests: {cpu: 50m, memory: 64Mi}
            limits: {memory: 512Mi}
          readinessProbe:
            tcpSocket: {port: http}
          lifecycle:
            # Calls still arrive for a moment after a pod is told to stop.
            preStop:
              exec: {command: [sleep, "5"]}
      volumes:
        - {name: template, configMap: {name: gateway}}
        - {name: configuration, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: gateway
spec:
  selector: {app: loopplan, part: gateway}
  ports:
    - {name: http, port: 80, targetPort: http}
