BEGIN TRANSACTION;
CREATE TABLE application_versions (
    version_id TEXT NOT NULL PRIMARY KEY,
    version_name TEXT NOT NULL UNIQUE,
    version_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL);
CREATE TABLE dbos_migrations (version INTEGER NOT NULL PRIMARY KEY);
INSERT INTO "dbos_migrations" VALUES(142);
CREATE TABLE "durable_object_state" (
    "application_name" TEXT NOT NULL,
    "object_name" TEXT NOT NULL,
    "object_id" TEXT NOT NULL,
    "key" TEXT NOT NULL,
    "value" TEXT NOT NULL,
    "serialization" TEXT,
    "updated_at" INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY ("application_name", "object_name", "object_id", "key")
);
CREATE TABLE "external_objects" (
    "object_key" TEXT NOT NULL,
    "store_id" TEXT NOT NULL,
    "workflow_uuid" TEXT NOT NULL,
    "created_at" INTEGER NOT NULL,
    PRIMARY KEY ("store_id", "object_key")
);
CREATE TABLE ninefold_documents (
	job TEXT NOT NULL, 
	request TEXT NOT NULL, 
	result TEXT, 
	PRIMARY KEY (job), 
	FOREIGN KEY(job) REFERENCES ninefold_jobs (id) ON DELETE CASCADE
);
INSERT INTO "ninefold_documents" VALUES('e4cf1eee9eec81d50980151d5201f8f8','{"units":1,"lifetime":{"family":"exponential","mean":9.0},"repair":{"family":"exponential","mean":1.0}}','{"operation":"series","time_unit":"hour","availability":0.9,"unavailability":0.09999999999999998,"nines":1.0,"downtime_minutes_per_year":52560.0,"mean_up_time":9.000000000000002,"mean_down_time":1.0,"mean_cycle_time":10.000000000000002,"failure_frequency":0.09999999999999998,"solution":{"method":"birth_death","error_estimate":4.972566615062943e-15,"converged":true,"seconds":0.00020155400034127524,"version":"1.0.0"},"warnings":[],"mttf":9.000000000000002,"log10_mttf":0.9542425094393249,"mean_failed_units":0.09999999999999998,"mean_queue_length":0.0,"mean_waiting_time":0.0,"throughput":0.09999999999999998,"repairer_utilization":0.09999999999999998,"fill_rate":0.0,"wait_probability":0.0,"state_probabilities":[0.8999999999999999,0.09999999999999999],"transient":null,"time_to_failure_from":[9.0],"time_to_recovery_from":[1.0]}');
INSERT INTO "ninefold_documents" VALUES('1513bb04b7453fdf5802f206dfe6d2ac','{"units":1,"lifetime":{"family":"exponential","mean":9.0},"repair":{"family":"exponential","mean":1.0}}',NULL);
INSERT INTO "ninefold_documents" VALUES('037969fdb795239b8a323b56fc89717d','{"units":1,"lifetime":{"family":"exponential","mean":9.0},"repair":{"family":"exponential","mean":1.0}}',NULL);
INSERT INTO "ninefold_documents" VALUES('f464ae8a2b2d9ade2f8b1e7f3c695cec','{"units":1,"lifetime":{"family":"exponential","mean":9.0},"repair":{"family":"exponential","mean":1.0}}',NULL);
INSERT INTO "ninefold_documents" VALUES('87ea2d83d3b7ba110d5e0b4ae0c2fb6e','{"base":{"units":1,"lifetime":{"family":"exponential","mean":9.0},"repair":{"family":"exponential","mean":1.0}},"vary":[{"parameter":"spares","values":[0,1]}]}',NULL);
INSERT INTO "ninefold_documents" VALUES('87ea2d83d3b7ba110d5e0b4ae0c2fb6e-0','{"base":{"units":1,"lifetime":{"family":"exponential","mean":9.0},"repair":{"family":"exponential","mean":1.0}},"vary":[{"parameter":"spares","values":[0]}]}','{"operation":"series.sweep","warnings":[],"points":[{"parameters":{"spares":0},"result":{"operation":"series","time_unit":"hour","availability":0.9,"unavailability":0.09999999999999998,"nines":1.0,"downtime_minutes_per_year":52560.0,"mean_up_time":9.000000000000002,"mean_down_time":1.0,"mean_cycle_time":10.000000000000002,"failure_frequency":0.09999999999999998,"solution":{"method":"birth_death","error_estimate":4.972566615062943e-15,"converged":true,"seconds":0.00018043099998976686,"version":"1.0.0"},"warnings":[],"mttf":9.000000000000002,"log10_mttf":0.9542425094393249,"mean_failed_units":0.09999999999999998,"mean_queue_length":0.0,"mean_waiting_time":0.0,"throughput":0.09999999999999998,"repairer_utilization":0.09999999999999998,"fill_rate":0.0,"wait_probability":0.0,"state_probabilities":[0.8999999999999999,0.09999999999999999],"transient":null,"time_to_failure_from":[9.0],"time_to_recovery_from":[1.0]},"problem":null}],"failed":0}');
INSERT INTO "ninefold_documents" VALUES('87ea2d83d3b7ba110d5e0b4ae0c2fb6e-1','{"base":{"units":1,"lifetime":{"family":"exponential","mean":9.0},"repair":{"family":"exponential","mean":1.0}},"vary":[{"parameter":"spares","values":[1]}]}',NULL);
INSERT INTO "ninefold_documents" VALUES('187dfa4dc54c4d5b87bfee6b86666aa6','{"units":1,"lifetime":{"family":"exponential","mean":9.0},"repair":{"family":"exponential","mean":1.0}}',NULL);
CREATE TABLE ninefold_format (
	version INTEGER NOT NULL
);
INSERT INTO "ninefold_format" VALUES(1);
CREATE TABLE ninefold_jobs (
	number INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	id TEXT NOT NULL, 
	parent TEXT, 
	operation TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	idempotency_key TEXT, 
	fingerprint TEXT, 
	request_id TEXT, 
	status TEXT NOT NULL, 
	lane TEXT NOT NULL, 
	turn INTEGER NOT NULL, 
	worker TEXT, 
	progress DOUBLE NOT NULL, 
	message TEXT NOT NULL, 
	error TEXT, 
	created_at BIGINT NOT NULL, 
	started_at BIGINT, 
	finished_at BIGINT, 
	expires_at BIGINT, 
	UNIQUE (owner, idempotency_key), 
	UNIQUE (id), 
	FOREIGN KEY(parent) REFERENCES ninefold_jobs (id) ON DELETE CASCADE
);
INSERT INTO "ninefold_jobs" VALUES(1,'e4cf1eee9eec81d50980151d5201f8f8',NULL,'series','2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683','a7937b64b8caa58f03721bb6bacf5c78cb235febe0e70b1b84cd99541461a08e','c149c5ffb8a3a70d5071d1ec3cd0c18c885ed0ee18c937e6cfdcc911465b88a4',NULL,'succeeded','short',0,NULL,1.0,'',NULL,1798165518651,1798165518696,1798165518718,4951765518718);
INSERT INTO "ninefold_jobs" VALUES(2,'1513bb04b7453fdf5802f206dfe6d2ac',NULL,'series','2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683',NULL,NULL,NULL,'failed','short',0,NULL,0.0,'','{"type":"/problems/time-limit","title":"The job ran out of time","status":422,"detail":"The solve took too long.","errors":[{"pointer":"","detail":"The solve took too long."}]}',1798165518728,1798165518744,1798165518760,4951765518760);
INSERT INTO "ninefold_jobs" VALUES(3,'037969fdb795239b8a323b56fc89717d',NULL,'series','2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683',NULL,NULL,NULL,'cancelled','short',0,NULL,0.0,'',NULL,1798165518767,NULL,1798165518791,4951765518791);
INSERT INTO "ninefold_jobs" VALUES(4,'f464ae8a2b2d9ade2f8b1e7f3c695cec',NULL,'series','2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683',NULL,NULL,NULL,'running','short',0,'gone',0.0,'',NULL,1798165518819,1798165518835,NULL,NULL);
INSERT INTO "ninefold_jobs" VALUES(5,'87ea2d83d3b7ba110d5e0b4ae0c2fb6e',NULL,'series.sweep','2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683',NULL,NULL,NULL,'running','long',0,NULL,0.0,'',NULL,1798165518847,1798165518868,NULL,NULL);
INSERT INTO "ninefold_jobs" VALUES(6,'87ea2d83d3b7ba110d5e0b4ae0c2fb6e-0','87ea2d83d3b7ba110d5e0b4ae0c2fb6e','series.sweep','2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683',NULL,NULL,NULL,'succeeded','long',0,NULL,1.0,'',NULL,1798165518847,1798165518875,NULL,NULL);
INSERT INTO "ninefold_jobs" VALUES(7,'87ea2d83d3b7ba110d5e0b4ae0c2fb6e-1','87ea2d83d3b7ba110d5e0b4ae0c2fb6e','series.sweep','2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683',NULL,NULL,NULL,'queued','long',0,NULL,0.0,'',NULL,1798165518856,NULL,NULL,NULL);
INSERT INTO "ninefold_jobs" VALUES(8,'187dfa4dc54c4d5b87bfee6b86666aa6',NULL,'series','2c70e12b7a0646f92279f427c7b38e7334d8e5389cff167a1dc30e73f826b683',NULL,NULL,NULL,'queued','short',0,NULL,0.0,'',NULL,1798165518908,NULL,NULL,NULL);
CREATE TABLE ninefold_outcomes (
	status TEXT NOT NULL, 
	total BIGINT NOT NULL, 
	PRIMARY KEY (status)
);
INSERT INTO "ninefold_outcomes" VALUES('succeeded',1);
INSERT INTO "ninefold_outcomes" VALUES('failed',1);
INSERT INTO "ninefold_outcomes" VALUES('cancelled',1);
CREATE TABLE ninefold_workers (
	id TEXT NOT NULL, 
	alive_until BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE notifications (
    message_uuid TEXT NOT NULL DEFAULT (hex(randomblob(16))) PRIMARY KEY,
    destination_uuid TEXT NOT NULL,
    topic TEXT,
    message TEXT NOT NULL,
    created_at_epoch_ms INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000), "serialization" TEXT DEFAULT NULL, "consumed" BOOLEAN NOT NULL DEFAULT FALSE, consumed_by_function_id INTEGER,
    FOREIGN KEY (destination_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE "operation_outputs" (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    function_name TEXT NOT NULL DEFAULT '',
    output TEXT,
    error TEXT,
    child_workflow_id TEXT,
    started_at_epoch_ms INTEGER,
    completed_at_epoch_ms INTEGER,
    serialization TEXT,
    application_name TEXT DEFAULT NULL,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    PRIMARY KEY (workflow_uuid, function_id)
);
CREATE TABLE queues (
    queue_id TEXT PRIMARY KEY DEFAULT (hex(randomblob(16))),
    name TEXT NOT NULL UNIQUE,
    concurrency INTEGER,
    worker_concurrency INTEGER,
    rate_limit_max INTEGER,
    rate_limit_period_sec REAL,
    priority_enabled BOOLEAN NOT NULL DEFAULT FALSE,
    partition_queue BOOLEAN NOT NULL DEFAULT FALSE,
    polling_interval_sec REAL NOT NULL DEFAULT 1.0,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
, "application_name" TEXT DEFAULT NULL, "partition_concurrency" INTEGER DEFAULT NULL, "partition_worker_concurrency" INTEGER DEFAULT NULL, "partition_rate_limit_max" INTEGER DEFAULT NULL, "partition_rate_limit_period_sec" REAL DEFAULT NULL);
CREATE TABLE streams (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL,
    "offset" INTEGER NOT NULL, function_id INTEGER NOT NULL DEFAULT 0, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key, "offset"),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events (
    workflow_uuid TEXT NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid) 
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_events_history (
    workflow_uuid TEXT NOT NULL,
    function_id INTEGER NOT NULL,
    key TEXT NOT NULL,
    value TEXT NOT NULL, "serialization" TEXT DEFAULT NULL,
    PRIMARY KEY (workflow_uuid, function_id, key),
    FOREIGN KEY (workflow_uuid) REFERENCES workflow_status(workflow_uuid)
        ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE TABLE workflow_input (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    inputs TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
INSERT INTO "workflow_input" VALUES('e4cf1eee9eec81d50980151d5201f8f8.0','{"namedArgs":{},"positionalArgs":["e4cf1eee9eec81d50980151d5201f8f8",0]}',1798165518000);
INSERT INTO "workflow_input" VALUES('1513bb04b7453fdf5802f206dfe6d2ac.0','{"namedArgs":{},"positionalArgs":["1513bb04b7453fdf5802f206dfe6d2ac",0]}',1798165518000);
INSERT INTO "workflow_input" VALUES('037969fdb795239b8a323b56fc89717d.0','{"namedArgs":{},"positionalArgs":["037969fdb795239b8a323b56fc89717d",0]}',1798165518000);
INSERT INTO "workflow_input" VALUES('f464ae8a2b2d9ade2f8b1e7f3c695cec.0','{"namedArgs":{},"positionalArgs":["f464ae8a2b2d9ade2f8b1e7f3c695cec",0]}',1798165518000);
INSERT INTO "workflow_input" VALUES('87ea2d83d3b7ba110d5e0b4ae0c2fb6e-0.0','{"namedArgs":{},"positionalArgs":["87ea2d83d3b7ba110d5e0b4ae0c2fb6e-0",0]}',1798165518000);
INSERT INTO "workflow_input" VALUES('87ea2d83d3b7ba110d5e0b4ae0c2fb6e-1.0','{"namedArgs":{},"positionalArgs":["87ea2d83d3b7ba110d5e0b4ae0c2fb6e-1",0]}',1798165518000);
INSERT INTO "workflow_input" VALUES('187dfa4dc54c4d5b87bfee6b86666aa6.0','{"namedArgs":{},"positionalArgs":["187dfa4dc54c4d5b87bfee6b86666aa6",0]}',1798165518000);
CREATE TABLE workflow_output (
    workflow_uuid TEXT NOT NULL PRIMARY KEY,
    output TEXT,
    error TEXT,
    retention_timestamp INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000)
);
CREATE TABLE workflow_schedules (
    schedule_id TEXT PRIMARY KEY,
    schedule_name TEXT NOT NULL UNIQUE,
    workflow_name TEXT NOT NULL,
    workflow_class_name TEXT,
    schedule TEXT NOT NULL,
    status TEXT NOT NULL DEFAULT 'ACTIVE',
    context TEXT NOT NULL
, "last_fired_at" TEXT DEFAULT NULL, "automatic_backfill" BOOLEAN NOT NULL DEFAULT FALSE, "cron_timezone" TEXT DEFAULT NULL, "queue_name" TEXT DEFAULT NULL, "application_name" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL, "queue_partition_key" TEXT DEFAULT NULL);
CREATE TABLE workflow_status (
    workflow_uuid TEXT PRIMARY KEY,
    status TEXT,
    name TEXT,
    authenticated_user TEXT,
    assumed_role TEXT,
    authenticated_roles TEXT,
    request TEXT,
    output TEXT,
    error TEXT,
    executor_id TEXT,
    created_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    updated_at INTEGER NOT NULL DEFAULT (strftime('%s','now') * 1000),
    application_version TEXT,
    application_id TEXT,
    class_name TEXT DEFAULT NULL,
    config_name TEXT DEFAULT NULL,
    recovery_attempts INTEGER DEFAULT 0,
    queue_name TEXT,
    workflow_timeout_ms INTEGER,
    workflow_deadline_epoch_ms INTEGER,
    inputs TEXT,
    started_at_epoch_ms INTEGER,
    deduplication_id TEXT,
    priority INTEGER NOT NULL DEFAULT 0
, queue_partition_key TEXT, forked_from TEXT, "owner_xid" TEXT DEFAULT NULL, "parent_workflow_id" TEXT DEFAULT NULL, "serialization" TEXT DEFAULT NULL, "delay_until_epoch_ms" BIGINT DEFAULT NULL, "was_forked_from" BOOLEAN NOT NULL DEFAULT FALSE, "rate_limited" BOOLEAN NOT NULL DEFAULT FALSE, "completed_at" BIGINT, "attributes" TEXT, "schedule_name" TEXT, "debounce_deadline_epoch_ms" BIGINT DEFAULT NULL, "is_debounced" BOOLEAN NOT NULL DEFAULT FALSE, "application_name" TEXT DEFAULT NULL, "creator_xid" TEXT DEFAULT NULL, "suspend_key" TEXT DEFAULT NULL, "archive_pending" BOOLEAN DEFAULT NULL, "result_waiter_ids" TEXT DEFAULT NULL, "object_name" TEXT DEFAULT NULL, "object_id" TEXT DEFAULT NULL);
INSERT INTO "workflow_status" VALUES('f464ae8a2b2d9ade2f8b1e7f3c695cec.0','PENDING','ninefold.turn',NULL,NULL,NULL,NULL,NULL,NULL,'gone',1798165518000,1798165518000,'1',NULL,NULL,NULL,0,'short',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'ninefold','f965dac8-ca00-477c-bddd-01258d174ba5',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('87ea2d83d3b7ba110d5e0b4ae0c2fb6e-1.0','ENQUEUED','ninefold.turn',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1798165518000,1798165518000,'1',NULL,NULL,NULL,0,'long',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'ninefold','9b4fc86a-dab8-46b1-9ef3-38ea2e638e75',NULL,NULL,NULL,NULL,NULL);
INSERT INTO "workflow_status" VALUES('187dfa4dc54c4d5b87bfee6b86666aa6.0','ENQUEUED','ninefold.turn',NULL,NULL,NULL,NULL,NULL,NULL,NULL,1798165518000,1798165518000,'1',NULL,NULL,NULL,0,'short',NULL,NULL,NULL,NULL,NULL,0,NULL,NULL,NULL,NULL,'portable_json',NULL,0,0,NULL,'null',NULL,NULL,0,'ninefold','0ac1483a-9371-4848-bb25-2c74ecccb56d',NULL,NULL,NULL,NULL,NULL);
CREATE INDEX ix_ninefold_jobs_parent ON ninefold_jobs (parent);
CREATE INDEX ninefold_jobs_by_status ON ninefold_jobs (status, owner);
CREATE INDEX ix_ninefold_jobs_expires_at ON ninefold_jobs (expires_at);
CREATE INDEX ninefold_jobs_by_owner ON ninefold_jobs (owner, number);
CREATE INDEX workflow_status_created_at_index ON workflow_status (created_at);
CREATE INDEX idx_workflow_topic ON notifications (destination_uuid, topic);
CREATE INDEX "idx_workflow_status_delayed" ON "workflow_status" ("delay_until_epoch_ms") WHERE status = 'DELAYED';
CREATE INDEX "idx_workflow_status_forked_from" ON "workflow_status" ("forked_from") WHERE "forked_from" IS NOT NULL;
CREATE INDEX "idx_workflow_status_parent_workflow_id" ON "workflow_status" ("parent_workflow_id") WHERE "parent_workflow_id" IS NOT NULL;
CREATE UNIQUE INDEX "uq_workflow_status_dedup_id" ON "workflow_status" ("queue_name", "deduplication_id") WHERE "deduplication_id" IS NOT NULL;
CREATE INDEX "idx_workflow_status_pending" ON "workflow_status" ("created_at") WHERE "status" = 'PENDING';
CREATE INDEX "idx_workflow_status_failed" ON "workflow_status" ("status", "created_at") WHERE "status" IN ('ERROR', 'CANCELLED', 'MAX_RECOVERY_ATTEMPTS_EXCEEDED');
CREATE INDEX "idx_workflow_status_rate_limited" ON "workflow_status" ("queue_name", "started_at_epoch_ms") WHERE "rate_limited" = TRUE;
CREATE INDEX "idx_workflow_status_completed_at" ON "workflow_status" ("completed_at") WHERE "completed_at" IS NOT NULL;
CREATE INDEX "idx_workflow_status_started_at" ON "workflow_status" ("started_at_epoch_ms") WHERE "started_at_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_workflow_status_schedule_name" ON "workflow_status" ("schedule_name") WHERE "schedule_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_owner_version"
    ON application_versions ("application_name", "version_name")
    WHERE "application_name" IS NOT NULL;
CREATE UNIQUE INDEX "uq_application_versions_unclaimed_version"
    ON application_versions ("version_name")
    WHERE "application_name" IS NULL;
CREATE INDEX idx_workflow_input_retention
    ON workflow_input (retention_timestamp);
CREATE INDEX idx_workflow_output_retention
    ON workflow_output (retention_timestamp);
CREATE INDEX idx_operation_outputs_retention
    ON operation_outputs (retention_timestamp);
CREATE INDEX "idx_workflow_status_in_flight_v2" ON "workflow_status" ("queue_name", "status", "priority", "created_at", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING');
CREATE INDEX "idx_workflow_status_partition_dequeue_v3" ON "workflow_status" ("queue_name", "status", "queue_partition_key", "priority", "created_at", "workflow_uuid", "application_name") WHERE "status" IN ('ENQUEUED', 'PENDING') AND "queue_partition_key" IS NOT NULL;
CREATE INDEX "idx_operation_outputs_completed_at_function_name_v2" ON "operation_outputs" ("completed_at_epoch_ms", "function_name", "application_name");
CREATE INDEX "idx_application_versions_timestamp" ON "application_versions" ("version_timestamp" DESC);
CREATE INDEX "idx_application_versions_owner_timestamp" ON "application_versions" ("application_name", "version_timestamp" DESC);
CREATE INDEX "idx_workflow_status_suspended" ON "workflow_status" ("delay_until_epoch_ms") WHERE "status" = 'SUSPENDED';
CREATE INDEX "idx_workflow_status_deadline_v2" ON "workflow_status" ("workflow_deadline_epoch_ms") WHERE "status" IN ('ENQUEUED', 'PENDING', 'DELAYED', 'SUSPENDED') AND "workflow_deadline_epoch_ms" IS NOT NULL;
CREATE INDEX "idx_external_objects_store_created_at" ON "external_objects" ("store_id", "created_at");
CREATE INDEX "idx_workflow_status_archive_pending" ON "workflow_status" ("application_name", "completed_at", "workflow_uuid") WHERE "archive_pending" IS TRUE;
CREATE INDEX "idx_workflow_status_object" ON "workflow_status" ("object_name", "created_at", "application_name") WHERE "object_name" IS NOT NULL;
CREATE INDEX "idx_workflow_status_object_id" ON "workflow_status" ("object_id", "created_at", "application_name") WHERE "object_id" IS NOT NULL;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('ninefold_jobs',8);
COMMIT;
