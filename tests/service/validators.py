from functools import cache

from jsonschema_rs import Draft202012Validator

from ninefold_service.http.spec import openapi_document


@cache
def validator(name):
    """Checks a document against the spec's schema of this name."""
    schema = {"$ref": f"#/components/schemas/{name}", "components": openapi_document()["components"]}
    return Draft202012Validator(schema)
