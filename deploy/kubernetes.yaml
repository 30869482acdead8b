# Put in your image, brokers and topics, then: kubectl apply -f deploy/kubernetes.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: loopwatch
data:
  config.yaml: |
    kafka:
      brokers: kafka:9092
    source:
      topics: [ztf_%Y%m%d_programid1]
    stream:
      state_directory: /var/lib/loopwatch
---
apiVersion: v1
kind: Service
metadata:
  name: loopwatch
spec:
  selector: {app.kubernetes.io/name: loopwatch}
  ports: [{name: http, port: 9464, targetPort: http}]
---
# A pod keeps its volume, so that a restart reads only what is new from Kafka. It keeps its name too,
# so that after a crash it ends its own open transaction at once.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: loopwatch
spec:
  serviceName: loopwatch
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: loopwatch}
  template:
    metadata:
      labels: {app.kubernetes.io/name: loopwatch}
      # The rules need a Prometheus job whose name begins with `loopwatch`.
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: config
          configMap: {name: loopwatch}
      containers:
        - name: loopwatch
          image: loopwatch:0.1.0
          args: [run, --config, /etc/loopwatch/config.yaml]
          ports: [{name: http, containerPort: 9464}]
          env:
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            # Loopwatch puts the brackets around an IPv6 address.
            - name: LOOPWATCH_HTTP_ADVERTISED_URL
              value: http://$(POD_IP):9464
            # Every address, of IPv4 and of IPv6.
            - name: LOOPWATCH_HTTP_LISTEN
              value: "[::]:9464"
          # For LOOPWATCH_KAFKA_PASSWORD and LOOPWATCH_SOURCE_KAFKA_PASSWORD.
          envFrom:
            - secretRef: {name: loopwatch, optional: true}
          volumeMounts:
            - {name: config, mountPath: /etc/loopwatch, readOnly: true}
            - {name: state, mountPath: /var/lib/loopwatch}
          # A restore makes a pod unready, and never makes it fail the liveness probe.
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
  # One pod may have to hold every partition: docs/performance.md has the sizes.
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 100Gi}
