"""The stored format. A change to it needs a new `FORMAT` and a migration from each older one."""

from typing import Literal

import sqlalchemy as sa

FORMAT = 2

Lane = Literal["short", "long"]
LANES: tuple[Lane, ...] = ("short", "long")

metadata = sa.MetaData()

store_format = sa.Table("ninefold_format", metadata, sa.Column("version", sa.Integer, nullable=False))

# A row is a job, or a part of its `parent`. Times are milliseconds since 1970, on the database's clock.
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
    # Written once, with the outcome. Until then DBOS knows whether the job is queued or running.
    sa.Column("status", sa.Text, nullable=False, default="unfinished"),
    sa.Column("lane", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False, default=0.0),
    sa.Column("message", sa.Text, nullable=False, default=""),
    sa.Column("error", sa.Text),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("started_at", sa.BigInteger),
    sa.Column("finished_at", sa.BigInteger),
    sa.Column("expires_at", sa.BigInteger, index=True),
    # The format in which the job was accepted.
    sa.Column("format", sa.Integer, nullable=False, default=FORMAT),
    sa.UniqueConstraint("owner", "idempotency_key"),
    sa.Index("ninefold_jobs_by_owner", "owner", "number"),
    sa.Index("ninefold_jobs_by_status", "status", "owner"),
    sqlite_autoincrement=True,
)
is_unfinished = jobs.c.status == "unfinished"

# A job's `request` and `result`: JSON of `size` bytes, of which a row holds those from `start`.
chunks = sa.Table(
    "ninefold_chunks",
    metadata,
    sa.Column("job", sa.ForeignKey("ninefold_jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("start", sa.BigInteger, primary_key=True),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("data", sa.LargeBinary, nullable=False),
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
