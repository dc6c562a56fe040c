"""Uses the generated Python client, and prints what it found. Its arguments are a URL and a key."""

import io
import json
import sys

from ninefold_client import AuthenticatedClient, Client
from ninefold_client import models as m
from ninefold_client.api.analyses import fit, series_sweep
from ninefold_client.api.jobs import get_job, get_job_result
from ninefold_client.api.models import hyperexp, inspection, interrupted, series
from ninefold_client.types import File

url, key = sys.argv[1:]
client = AuthenticatedClient(url, token=key)
found: dict[str, object] = {}


def exponential(mean: float) -> m.ExponentialLaw:
    return m.ExponentialLaw(family="exponential", mean=mean)


one_unit = m.SeriesRequest(units=1, lifetime=exponential(999), repair=exponential(1))
either = m.MixtureLaw(family="mixture", probabilities=[0.5, 0.5], parts=[exponential(1), exponential(3)])
delay = m.DeterministicLaw(family="deterministic", value=60, unit="minute")
nested = m.SequenceLaw(family="sequence", steps=[delay, either])
inspected = m.InspectionRequest(
    lifetime=exponential(20),
    inspection=exponential(0.5),
    type1_probability=0.7,
    type1_repair=exponential(2),
    type2_repair=exponential(8),
    post_repair=exponential(1),
)
pair = m.InterruptedRequest(lifetime=exponential(9), repair=exponential(1))
pool = m.HyperexpRequest(units=1, lifetime=exponential(97), repair=nested)
for answer in (
    series.sync(client=client, body=one_unit, prefer="wait=60"),
    hyperexp.sync(client=client, body=pool, prefer="wait=60"),
    inspection.sync(client=client, body=inspected, prefer="wait=60"),
    interrupted.sync(client=client, body=pair, prefer="wait=60"),
):
    assert not isinstance(answer, m.Job | m.Problem | None), answer
    found[answer.operation] = answer.unavailability

refused = series.sync(
    client=client, body=m.SeriesRequest(units=1, lifetime=exponential(1), repair=exponential(-1))
)
assert isinstance(refused, m.Problem)
found["refused"] = [refused.status, refused.errors[0].pointer]

keyless = series.sync(client=Client(url), body=one_unit)
assert isinstance(keyless, m.Problem)
found["keyless"] = keyless.status

sweep = m.SeriesSweepRequest(base=one_unit, vary=[m.Variation(parameter="repair.mean", values=[1, 111])])
accepted = series_sweep.sync_detailed(client=client, body=sweep, prefer="respond-async")
job = accepted.parsed
assert isinstance(job, m.Job)
assert accepted.headers["Location"] == f"/jobs/{job.id}"
while isinstance(job, m.Job) and job.status in ("queued", "running"):
    job = get_job.sync(job.id, client=client, prefer="wait=10")
assert isinstance(job, m.Job)
result = get_job_result.sync(job.id, client=client)
assert isinstance(result, m.SeriesSweepAnswer), result
found["job"] = [point.result.unavailability for point in result.points if point.result]

records = File(payload=io.BytesIO(b"hours\n100\n200\n600\n"))
fitted = fit.sync(client=client, body=records, family="exponential", prefer="wait=60")
assert isinstance(fitted, m.FitAnswer), fitted
found["fit"] = fitted.fits[0].mean

print(json.dumps(found))
