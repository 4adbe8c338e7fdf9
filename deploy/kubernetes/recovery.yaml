# Never scheduled. It keeps a job ready that has the stream's image and files:
#   kubectl create job recovery --from=cronjob/medallion-recovery
apiVersion: batch/v1
kind: CronJob
metadata:
  name: medallion-recovery
spec:
  suspend: true
  schedule: "@yearly"
  jobTemplate:
    spec:
      # What it cannot restore needs a person, not another attempt.
      backoffLimit: 0
      template:
        metadata:
          labels: {app.kubernetes.io/name: medallion, app.kubernetes.io/component: recovery}
        spec:
          restartPolicy: Never
          # A batch gets 20 s to finish. The rest is for releasing the lock, or for its 60 s lease to run out.
          terminationGracePeriodSeconds: 90
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: medallion
              image: medallion
              args: [recover, /etc/medallion/orders.conf]
              envFrom:
                - configMapRef: {name: medallion-environment}
                - secretRef: {name: medallion}
              # The heap takes half of the memory limit.
              resources:
                requests: {cpu: "2", memory: 4Gi}
                limits: {memory: 4Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: pipelines, mountPath: /etc/medallion, readOnly: true}
                - {name: scratch, mountPath: /tmp}
          volumes:
            - {name: pipelines, configMap: {name: medallion-pipelines}}
            - {name: scratch, emptyDir: {}}
