"""The stored format. A change to it needs a new `FORMAT` and a migration from each older one."""

import sqlalchemy as sa

FORMAT = 1

metadata = sa.MetaData()

store_format = sa.Table("ninefold_format", metadata, sa.Column("version", sa.Integer, nullable=False))

# Times are milliseconds since 1970, on the database's clock.
jobs = sa.Table(
    "ninefold_jobs",
    metadata,
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("parent", sa.ForeignKey("ninefold_jobs.id", ondelete="CASCADE"), index=True),
    sa.Column("operation", sa.Text, nullable=False),
    # Digests of the API key (empty without keys), the Idempotency-Key and the request.
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text),
    sa.Column("request_id", sa.Text),
    sa.Column("status", sa.Text, nullable=False, default="queued"),
    sa.Column("lane", sa.Text, nullable=False),
    # Counts the times that the job was put in a queue. Only the latest turn may write to it.
    sa.Column("turn", sa.Integer, nullable=False, default=0),
    sa.Column("worker", sa.Text),
    sa.Column("progress", sa.Double, nullable=False, default=0.0),
    sa.Column("message", sa.Text, nullable=False, default=""),
    sa.Column("error", sa.Text),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("started_at", sa.BigInteger),
    sa.Column("finished_at", sa.BigInteger),
    sa.Column("expires_at", sa.BigInteger, index=True),
    sa.UniqueConstraint("owner", "idempotency_key"),
    sa.Index("ninefold_jobs_by_owner", "owner", "number"),
    sa.Index("ninefold_jobs_by_status", "status", "owner"),
    sqlite_autoincrement=True,
)

# Apart from the jobs, so that a progress report does not rewrite megabytes.
documents = sa.Table(
    "ninefold_documents",
    metadata,
    sa.Column("job", sa.ForeignKey("ninefold_jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("request", sa.Text, nullable=False),
    sa.Column("result", sa.Text),
)

workers = sa.Table(
    "ninefold_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("alive_until", sa.BigInteger, nullable=False),
)

# Kept here so that any API process can report on workers that run elsewhere.
outcomes = sa.Table(
    "ninefold_outcomes",
    metadata,
    sa.Column("status", sa.Text, primary_key=True),
    sa.Column("total", sa.BigInteger, nullable=False),
)
